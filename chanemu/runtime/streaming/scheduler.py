"""Runs a flowgraph: threads read each source, and take its buffers through to the sinks."""

import contextlib
import functools
import time
from typing import Any

from chanemu.blocks.base import driver_of
from chanemu.core.errors import error_context
from chanemu.core.node import Node
from chanemu.graph import checks
from chanemu.graph.base import Graph
from chanemu.graph.provenance import provenance
from chanemu.graph.topology import Topology
from chanemu.io.base import Source
from chanemu.runtime.scheduler import STALL_S, Abandoned, Scheduler, Work
from chanemu.runtime.streaming.subgraph import Subgraph


class StreamingScheduler(Scheduler):
    def __init__(self, graph: Graph, seed: int, realtime: bool) -> None:
        super().__init__(graph, seed, realtime)
        self._topology, self._formats = graph.topology, graph.formats
        self._subgraphs: list[Subgraph] = []
        self._awaited_since_s: dict[Source, float] = {}

    def _open(self) -> list[Work]:
        # Sources first: one that cannot open must not cost an existing output its contents.
        for source in self._topology.sources:
            with error_context(self._names[source]):
                source.open()
        work: list[Work] = []
        for part in self._topology.parts():
            if all(self._formats[source] for source in part.sources):
                work += self._open_part(part)
            else:
                work.append(functools.partial(self._await_part, part))
        return work

    def _open_part(self, part: Topology) -> list[Work]:
        """Open the sinks of a part whose formats are known, and return its workers."""
        subgraph = Subgraph(part, self._formats, self._clock, self._halt, realtime=self.realtime)
        # Files last, for the same reason as sources come first.
        for sink in sorted(part.sinks, key=lambda sink: bool(sink.files())):
            incoming = self._formats[sink]
            assert incoming is not None
            if self._halt.set:
                raise Abandoned
            with error_context(self._names[sink]):
                sink.open(incoming, provenance(part, sink, self.seed))
            self.output_meters[sink] = subgraph.writers[sink].meter
        for source, reader in subgraph.readers.items():
            reader.meter.listener = self.overheard.get(source)
            self.input_meters[source] = reader.meter
        self._subgraphs.append(subgraph)
        return [
            work for reader in subgraph.readers.values() for work in (reader.lead, reader.assist)
        ]

    def _await_part(self, part: Topology) -> None:
        for source in part.sources:
            if self._formats[source] is None:
                self._awaited_since_s[source] = time.monotonic()
                with error_context(self._names[source]):
                    self._formats[source] = source.await_format()
                del self._awaited_since_s[source]
                if self._formats[source] is None:
                    return
        with contextlib.ExitStack() as held:  # a `set` must not land inside `prepare`
            for block in part.blocks:
                held.enter_context(driver_of(block).updating())
            self._formats.update(checks.propagate(part, self._formats))
        for work in self._open_part(part):
            self._spawn(work)

    def _after_closing(self, stopped: bool) -> None:
        for subgraph in self._subgraphs:
            subgraph.count_losses(stopped=stopped)

    def _reported_ends(self) -> tuple[Node, Node]:
        return self._topology.sources[0], self._topology.sinks[-1]

    def _progress(self, running: bool) -> dict[str, Any]:
        first, last = self._topology.sources[0], self._topology.sinks[-1]
        readers = {s: r for each in self._subgraphs for s, r in each.readers.items()}
        writers = {s: w for each in self._subgraphs for s, w in each.writers.items()}
        # The output first, so that it never seems to be ahead of the input.
        progress: dict[str, Any] = {
            "samples_out": writers[last].samples if last in writers else 0,
            "samples_in": readers[first].samples if first in readers else 0,
            "total_samples": first.total_samples,
        }
        if not running:
            return progress
        queues_s = [
            reader.time_s - writer.samples / writer.meter.sample_rate_hz
            for reader in readers.values()
            for writer in reader.writers
            if not writer.finished
        ]
        sinks = [(writer.waiting_since_s, sink.label) for sink, writer in writers.items()]
        sources = [(reader.waiting_since_s, source.label) for source, reader in readers.items()]
        sources += [(s, source.label) for source, s in self._awaited_since_s.copy().items()]
        # A full sink explains an idle source in a closed loop, and never the other way round.
        waiting_for = _longest_stall(sinks) or _longest_stall(sources)
        return progress | {"queue_s": max([0.0, *queues_s]), "waiting_for": waiting_for}


def _longest_stall(waits: list[tuple[float | None, str]]) -> str | None:
    stalled_before_s = time.monotonic() - STALL_S
    stalls = [(s, label) for s, label in waits if s is not None and s < stalled_before_s]
    return min(stalls)[1] if stalls else None
