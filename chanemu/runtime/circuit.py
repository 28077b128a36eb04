"""Turns a connected topology with known formats into feeds, routes and sums."""

from collections.abc import Mapping

from chanemu.blocks.base import Block
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.graph.checks import Formats
from chanemu.graph.topology import Topology
from chanemu.io.base import Sink, Source
from chanemu.runtime.feeds import Convoy, Feed
from chanemu.runtime.meters import BusyClock
from chanemu.runtime.route import Halt, Route
from chanemu.runtime.steps import BlockStep, SetGuard, SinkStep
from chanemu.runtime.sums import Sum, SumInput


class Circuit:
    """The working parts of one connected piece of a flowgraph."""

    def __init__(
        self,
        topology: Topology,
        formats: Formats,
        guards: Mapping[Node, SetGuard],
        clock: BusyClock,
        halt: Halt,
        *,
        realtime: bool,
    ) -> None:
        self.feeds: dict[Source, Feed] = {}
        self.sinks: dict[Sink, SinkStep] = {}
        self._sums: list[Sum] = []
        self._topology = topology
        self._halt = halt
        self._formats: dict[Node, StreamFormat] = {n: f for n, f in formats.items() if f}
        # Where each node's output is found: a route, and a slot in it.
        self._places: dict[Node, tuple[Route, int]] = {}
        for node in topology.order:
            name, outgoing = topology.names[node], self._formats[node]
            if isinstance(node, Source):
                self.feeds[node] = Feed(name, node, outgoing, clock, halt, realtime=realtime)
                self._places[node] = self.feeds[node].route, 0
                continue
            route, slot = self._input_of(node)
            if isinstance(node, Sink):
                self.sinks[node] = SinkStep(name, node, outgoing, clock)
                route.add(self.sinks[node], slot)
            elif isinstance(node, Block):
                incoming = self._formats[topology.inputs[node][0]]
                step = BlockStep(name, node, incoming, outgoing, clock, guards[node])
                self._places[node] = route, route.add(step, slot)
        convoy = Convoy(list(self.feeds.values())) if len(self.feeds) > 1 else None
        for source, feed in self.feeds.items():
            feed.sinks = [self.sinks[sink] for sink in topology.downstream(source).sinks]
            feed.convoy = convoy

    def count_losses(self, *, stopped: bool) -> None:
        """Count, once the run is over, what was read and reached no sink."""
        for addition in self._sums:
            addition.count_unused(stopped=stopped)
        for step in self.sinks.values() if stopped else ():
            feeds = [feed for feed in self.feeds.values() if step in feed.sinks]
            if not step.finished and step.waiting_since_s is None:
                due = round(min(feed.time_s for feed in feeds) * step.meter.sample_rate_hz)
                step.sink.counters["dropped_samples"] += max(due - step.samples, 0)

    def _input_of(self, node: Node) -> tuple[Route, int]:
        feeders = self._topology.inputs[node]
        if len(feeders) == 1:
            return self._places[feeders[0]]
        onward = Route(self._halt)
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
            route, slot = self._places[feeder]
            route.add(addend, slot)
        return onward, 0

    def _length(self, sources: list[Source], sample_rate_hz: float) -> int | None:
        """Return the length, at this rate, of the shortest source whose length is known."""
        lengths = (
            round(source.total_samples * (sample_rate_hz / self._formats[source].sample_rate_hz))
            for source in sources
            if source.total_samples is not None
        )
        return min(lengths, default=None)
