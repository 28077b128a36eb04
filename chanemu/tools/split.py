"""One long recording, cut into pieces that workers reach by `seek`."""

import contextlib
import dataclasses
import functools
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from chanemu.blocks.base import Block, FunctionBlock, timeline_of, unprepared_copy
from chanemu.config.flowgraph_file import load_flowgraph
from chanemu.core.errors import InputError, error_context
from chanemu.core.node import Node
from chanemu.core.stream import Chunk, Samples, StreamFormat, Tag
from chanemu.graph.base import Formats
from chanemu.graph.checks import propagate
from chanemu.graph.pipeline import Pipeline
from chanemu.graph.provenance import provenance
from chanemu.graph.seeds import settle_seed
from chanemu.graph.topology import Topology
from chanemu.io.base import Sink
from chanemu.io.files.encoding import CHUNK_SAMPLES
from chanemu.io.files.faults import reported_as
from chanemu.io.files.readers import SpanReader
from chanemu.io.files.recording import Recording, Span
from chanemu.io.files.source import FileSource, recording_of
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.meters import Meter
from chanemu.runtime.runnable import graph_of
from chanemu.runtime.statistics import Statistics
from chanemu.workers.pool import check_workers, open_workers

# Pieces do not depend on the number of workers, so neither does the rounding.
PIECE_VALUES = 2**21
_LEAST_PIECE_IN_LEAD_INS = 8
_MAX_PIECE_VALUES = 2**26


class _Piece(NamedTuple):
    streams: list[Samples]
    counters: dict[str, Counter[str]]
    input_energy: float


@dataclasses.dataclass
class _Cutter:
    """Makes any piece of the outputs, in a worker."""

    name: str
    recording: Recording
    topology: Topology
    """Copies of the blocks, between plain nodes that stand for the source and the sinks."""
    entering: StreamFormat
    lead_in_samples: int

    def __call__(self, span: range) -> _Piece:
        first = max(span.start - self.lead_in_samples, 0)
        pipeline, names = self._pipeline, self.topology.names
        for block in filter(timeline_of, pipeline.blocks):  # or it would go on from the last piece
            with error_context(names[block]):
                block.reset()
        pipeline.seek(first)
        for x in self._read(first, span.start, Counter()):
            pipeline.outputs(np.where(np.isfinite(x), x, np.complex64(0)))
        for block in pipeline.blocks:  # the piece before has counted the lead-in
            block.counters.clear()
        counters = {names[block]: block.counters for block in pipeline.blocks}
        meter = Meter(pipeline.entering, counters.setdefault(self.name, Counter()))
        streams, done = list[Samples](), 0
        for x in self._read(span.start, span.stop, counters[self.name]):
            ys = pipeline.outputs(meter.measure(x))
            streams = streams or [np.empty((*y.shape[:-1], len(span)), np.complex64) for y in ys]
            for stream, y in zip(streams, ys, strict=True):
                stream[..., done : done + x.shape[-1]] = y
            done += x.shape[-1]
        return _Piece(streams, counters, len(span) * 10 ** (meter.level_dbfs(recent=False) / 10))

    def _read(self, start: int, stop: int, counters: Counter[str]) -> Iterator[Samples]:
        frame_bytes, spans, position = self.recording.frame_bytes, [], 0
        for offset_bytes, size_bytes in self.recording.spans:
            count = size_bytes // frame_bytes
            low, high = max(start - position, 0), min(stop - position, count)
            if low < high:
                spans.append(Span(offset_bytes + low * frame_bytes, (high - low) * frame_bytes))
            position += count
        if not self.recording.path.is_file():
            raise InputError(
                f"a worker cannot see {self.recording.path}; put it on a shared file system"
            )
        part = dataclasses.replace(self.recording, spans=spans)
        with (
            reported_as(InputError, "read", self.name),
            contextlib.closing(SpanReader(part, counters)) as reader,
        ):
            while (parts := reader.read(CHUNK_SAMPLES)) is not None:
                rows = np.ascontiguousarray(parts.view(np.complex64).T)
                yield rows[0] if len(rows) == 1 else rows

    @functools.cached_property
    def _pipeline(self) -> Pipeline:
        topology, entering = self.topology, self.entering
        formats = propagate(topology, {topology.order[0]: entering})
        ends = [topology.inputs[node] for node in topology.order if not topology.outputs[node]]
        return Pipeline(topology, topology.blocks, entering, formats, ends)


class _Outlet:
    """Writes the pieces to one sink, with the input's tags moved as the blocks would move them."""

    def __init__(
        self, topology: Topology, sink: Sink, tags: list[Tag], stream: StreamFormat
    ) -> None:
        self.name, self.sink = topology.names[sink], sink
        self.meter = Meter(stream, sink.counters)
        node: Node = sink
        shift = 0
        while topology.inputs[node]:  # a sum keeps the tags of its first branch
            node = topology.inputs[node][0]
            shift += round(getattr(node, "latency_samples", 0))
        self._tags = deque(tag._replace(index=tag.index + shift) for tag in tags)

    def write(self, samples: Samples, stop: int) -> None:
        tags = []
        while self._tags and self._tags[0].index < stop:
            tags.append(self._tags.popleft())
        with error_context(self.name):
            self.sink.write(Chunk(self.meter.measure(samples), tuple(tags)))

    def finish(self) -> None:
        self.sink.counters["dropped_tags"] += len(self._tags)
        with error_context(self.name):
            self.sink.finish()


class _Plan(NamedTuple):
    seed: int
    source: FileSource
    formats: Formats
    cutter: _Cutter
    piece_samples: int


def plan_split(
    graph: Flowgraph, seed: int | None, scheduler: str | None, workers: int | None
) -> _Plan:
    """Raise InputError for any mistake, opening nothing and starting no worker."""
    check_workers(scheduler, workers)
    if not isinstance(graph, Flowgraph):
        raise _refusal("it needs a flowgraph with a file as input")
    origin, topology = graph_of(graph).origin, graph_of(graph).topology
    if origin.realtime:
        raise _refusal("realtime paces it sample by sample")
    seed = settle_seed(origin.seed if seed is None else seed)
    source = _only_source(topology)
    formats = dict(graph.check(seed))
    cutter = _cutter_of(topology, source, formats)
    return _Plan(seed, source, formats, cutter, _piece_samples(cutter, formats))


def run_split(
    flowgraph: Flowgraph | str | os.PathLike[str],
    seed: int | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    on_progress: Callable[[Statistics], object] | None = None,
) -> Statistics:
    """Do what `run` does to one recording, with the work shared between workers.

    Workers read the input themselves. This process writes the outputs, in order.
    """
    graph = load_flowgraph(flowgraph) if isinstance(flowgraph, str | os.PathLike) else flowgraph
    seed, source, formats, cutter, length = plan_split(graph, seed, scheduler, workers)
    topology = graph_of(graph).topology
    total, rate_hz = source.total_samples or 0, graph_of(graph).sample_rate_hz or 1.0
    spans = (range(start, min(start + length, total)) for start in range(0, total, length))
    for node in topology.order:
        node.counters.clear()
    _count_damage(source, cutter.recording)
    tags = found.tags if (found := recording_of(source)) else []
    outlets = [_Outlet(topology, s, tags, own) for s in topology.sinks if (own := formats[s])]
    nodes = {name: node for node, name in topology.names.items()}
    started_s, done, energy = time.monotonic(), 0, 0.0

    def statistics() -> Statistics:
        elapsed_s = max(time.monotonic() - started_s, 1e-9)
        return Statistics(
            samples_in=done,
            samples_out=done,
            total_samples=total,
            sample_rate_hz=rate_hz,
            elapsed_s=elapsed_s,
            busy_s=elapsed_s,
            realtime_margin=done / rate_hz / elapsed_s,
            input_level_dbfs=10 * float(np.log10(energy / done)) if energy else -np.inf,
            output_level_dbfs=outlets[-1].meter.level_dbfs(recent=False),
            counters={name: dict(+n.counters) for name, n in nodes.items() if +n.counters},
            seed=seed,
        )

    with open_workers(scheduler, workers) as pool, contextlib.ExitStack() as stack:
        pieces = pool.map(cutter, spans)
        # No output is replaced until the workers have shown that they can do the work.
        piece = next(pieces, None)
        for outlet in outlets:
            stack.callback(outlet.sink.close)
            incoming = formats[outlet.sink]
            assert incoming
            outlet.sink.cancelled.clear()
            with error_context(outlet.name):
                outlet.sink.open(incoming, provenance(topology, outlet.sink, seed))
        while piece:
            done, energy = done + piece.streams[0].shape[-1], energy + piece.input_energy
            for outlet, samples in zip(outlets, piece.streams, strict=True):
                outlet.write(samples, done)
            for name, counts in piece.counters.items():
                nodes[name].counters.update(counts)
            if on_progress:
                on_progress(statistics())
            piece = next(pieces, None)
        for outlet in outlets:
            outlet.finish()
    return statistics()


def _refusal(reason: str) -> InputError:
    return InputError(f"this cannot be split between workers: {reason}; run it in one piece")


def _only_source(topology: Topology) -> FileSource:
    for endpoint in topology.endpoints:
        if endpoint.live:
            raise _refusal(f"{endpoint.label} is a live stream")
    if len(topology.sources) != 1:
        raise _refusal(f"it has {len(topology.sources)} inputs, not one")
    if not isinstance(source := topology.sources[0], FileSource):
        raise _refusal(f"{source.label} is not a recording")
    return source


def _cutter_of(topology: Topology, source: FileSource, formats: Formats) -> _Cutter:
    recording, entering = recording_of(source), formats[source]
    if source.repeat != 1:
        raise _refusal(f"{source.label} is played in a loop by repeat={source.repeat}")
    if recording is None or entering is None or recording.total_samples is None:
        raise _refusal(f"{source.label} can only be read from its start")
    if recording.compressed or entering.real:
        raise _refusal(f"{source.label} is audio, which is decoded and filtered from its start")
    whole = Pipeline(topology, topology.blocks, entering, formats)
    reach: dict[Node, int] = {source: 0}
    for block in topology.blocks:
        name, feeders = topology.names[block], topology.inputs[block]
        if whole.resamples(block):
            raise _refusal(f"{name} changes the number of samples")
        reach[block] = max(reach[node] for node in feeders) + _memory_samples(name, block)
    copies = {n: unprepared_copy(n) if isinstance(n, Block) else Node() for n in topology.order}
    copied = Topology(copies.values(), [(copies[a], copies[b]) for a, b in topology.edges])
    copied.names = {copies[node]: name for node, name in topology.names.items()}
    return _Cutter(
        topology.names[source],
        dataclasses.replace(recording, path=recording.path.absolute(), tags=[], history=[]),
        copied,
        entering,
        max(reach.values()),
    )


def _memory_samples(name: str, block: Block) -> int:
    """Return how far back the block looks, which must hold for the whole stream."""
    if isinstance(block, FunctionBlock):
        raise _refusal(f"{name} is a plain function, which may count or remember; make it a Block")
    before = block.memory_samples, block.latency_samples
    changes = (change.sample_at(block.sample_rate_hz) for change in timeline_of(block))
    try:
        for index in sorted({0, *changes}):
            block.seek(index + 1)
            if (block.memory_samples, block.latency_samples) != before:
                raise InputError(f"a timed change alters the delays of {name}")
    except InputError as error:
        raise _refusal(str(error)) from None
    finally:
        block.reset()
    return before[0]


def _piece_samples(cutter: _Cutter, formats: Formats) -> int:
    antennas = max(found.antennas for found in formats.values() if found)
    length = max(PIECE_VALUES // antennas, _LEAST_PIECE_IN_LEAD_INS * cutter.lead_in_samples)
    if length * antennas > _MAX_PIECE_VALUES:
        raise _refusal(f"its blocks look back {cutter.lead_in_samples:,} samples, which is too far")
    return length


def _count_damage(source: FileSource, recording: Recording) -> None:
    source.counters["missing_samples"] += recording.missing_samples
    source.counters["truncated_bytes"] += sum(
        span.size_bytes % recording.frame_bytes for span in recording.spans
    )
