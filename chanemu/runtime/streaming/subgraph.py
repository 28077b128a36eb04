"""Turns a connected topology with known formats into readers, branches and sums."""

from chanemu.blocks.base import Block
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.graph.base import Formats
from chanemu.graph.pipeline import Pipeline, compiled_row
from chanemu.graph.topology import Topology
from chanemu.io.base import Sink, Source
from chanemu.runtime.meters import BusyClock
from chanemu.runtime.scheduler import Halt
from chanemu.runtime.streaming.branch import Branch
from chanemu.runtime.streaming.consumers import BlockRunner, SinkWriter
from chanemu.runtime.streaming.source_reader import SourceReader, SourceSynchronizer
from chanemu.runtime.streaming.sums import Sum, SumInput


class Subgraph:
    """The working parts of one connected piece of a flowgraph."""

    def __init__(
        self,
        topology: Topology,
        formats: Formats,
        clock: BusyClock,
        halt: Halt,
        *,
        realtime: bool,
    ) -> None:
        self.readers: dict[Source, SourceReader] = {}
        self.writers: dict[Sink, SinkWriter] = {}
        self._sums: list[Sum] = []
        self._topology = topology
        self._halt = halt
        self._formats: dict[Node, StreamFormat] = {n: f for n, f in formats.items() if f}
        # Where each node's output is found: a branch, and a slot in it.
        self._places: dict[Node, tuple[Branch, int]] = {}
        for node in topology.order:
            if node in self._places:  # it is in a row that an earlier block began
                continue
            name, outgoing = topology.names[node], self._formats[node]
            if isinstance(node, Source):
                self.readers[node] = SourceReader(
                    name, node, outgoing, clock, halt, realtime=realtime
                )
                self._places[node] = self.readers[node].branch, 0
                continue
            branch, slot = self._input_of(node)
            if isinstance(node, Sink):
                self.writers[node] = SinkWriter(name, node, outgoing, clock)
                branch.add(self.writers[node], slot)
            elif isinstance(node, Block):
                row = compiled_row(topology, node, topology.blocks)
                incoming = self._formats[topology.inputs[node][0]]
                runner = BlockRunner(Pipeline(topology, row, incoming, formats), clock)
                self._places |= dict.fromkeys(row, (branch, branch.add(runner, slot)))
        synchronizer = (
            SourceSynchronizer(list(self.readers.values())) if len(self.readers) > 1 else None
        )
        for source, reader in self.readers.items():
            reader.writers = [self.writers[sink] for sink in topology.downstream(source).sinks]
            reader.synchronizer = synchronizer

    def count_losses(self, *, stopped: bool) -> None:
        """Count, once the run is over, what was read and reached no sink."""
        for addition in self._sums:
            addition.count_unused(stopped=stopped)
        for writer in self.writers.values() if stopped else ():
            readers = [reader for reader in self.readers.values() if writer in reader.writers]
            if not writer.finished and writer.waiting_since_s is None:
                due = round(min(reader.time_s for reader in readers) * writer.meter.sample_rate_hz)
                writer.sink.counters["dropped_samples"] += max(due - writer.samples, 0)

    def _input_of(self, node: Node) -> tuple[Branch, int]:
        feeders = self._topology.inputs[node]
        if len(feeders) == 1:
            return self._places[feeders[0]]
        onward = Branch(self._halt)
        self._sums.append(Sum(onward, node.counters))
        tagged: set[Source] = set()
        for feeder in feeders:
            sources = self._topology.upstream(feeder).sources
            addend = SumInput(
                self._topology.names[node],
                self._sums[-1],
                # Branches of one split carry the same tags, and one copy is enough.
                keeps_tags=not tagged.issuperset(sources),
                live=any(source.live for source in sources),
                total_samples=self._length(sources, self._formats[feeder].sample_rate_hz),
            )
            tagged.update(sources)
            branch, slot = self._places[feeder]
            branch.add(addend, slot)
        return onward, 0

    def _length(self, sources: list[Source], sample_rate_hz: float) -> int | None:
        """Return the length, at this rate, of the shortest source whose length is known."""
        lengths = (
            round(source.total_samples * (sample_rate_hz / self._formats[source].sample_rate_hz))
            for source in sources
            if source.total_samples is not None
        )
        return min(lengths, default=None)
