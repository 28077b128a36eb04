"""The ways to look at a graph: from one input, through at most one channel, to one output."""

import dataclasses
import itertools
from typing import Any, NamedTuple

from chanemu.blocks.channels.channel import Channel
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.graph.topology import Topology
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.meters import Meter
from chanemu.runtime.network.network import Network
from chanemu.runtime.network.parts import Link, Radio

Graph = Flowgraph | Network


class Point(NamedTuple):
    """A place where a running stream is measured."""

    meter: Meter
    format: StreamFormat


class Parts(NamedTuple):
    """What a view reads during one run."""

    before: Point
    after: Point
    channel: Channel | None


@dataclasses.dataclass(frozen=True, eq=False)
class View:
    label: str
    first: Node
    last: Node
    channel: Channel | None
    topology: Topology
    """All that shapes the stream at `last`, as far as this view goes."""
    link: Link | None = None

    def parts(self, graph: Graph) -> Parts | None:
        """Return None until the stream's formats are known."""
        return self._of_network(graph) if isinstance(graph, Network) else self._of_flowgraph(graph)

    def _of_flowgraph(self, graph: Flowgraph) -> Parts | None:
        if (run := graph._run) is None:
            return None
        meters: dict[Node, Meter] = {}
        for circuit in run.circuits:
            meters |= {source: feed.meter for source, feed in circuit.feeds.items()}
            meters |= {sink: step.meter for sink, step in circuit.sinks.items()}
        before, after = run.formats.get(self.first), run.formats.get(self.last)
        if not (before and after and self.first in meters and self.last in meters):
            return None
        return Parts(
            Point(meters[self.first], before), Point(meters[self.last], after), self.channel
        )

    def _of_network(self, network: Network) -> Parts | None:
        assert isinstance(self.first, Radio) and isinstance(self.last, Radio)
        stations = network._run.broker.stations if network._run else {}
        if self.first not in stations or self.last not in stations:
            return None
        mixer, rate_hz = stations[self.last].mixer, network.sample_rate_hz
        hop = next((hop for hop, _ in mixer.inputs if hop.link is self.link), None)
        if hop is None:
            return None
        channel = self.channel and hop.twins.get(self.channel, self.channel)
        return Parts(
            Point(
                stations[self.first].tx_meter, StreamFormat(rate_hz, len(self.first.tx_port or ()))
            ),
            Point(mixer.meter, StreamFormat(rate_hz, len(self.last.rx_port or ()))),
            channel if isinstance(channel, Channel) else None,
        )


def names_of(graph: Graph) -> dict[Node, str]:
    return graph._names() if isinstance(graph, Network) else graph._topology.names


def views_of(graph: Graph) -> list[View]:
    """Return a view for each channel that leads to each output, or one if none does."""
    names, views = names_of(graph), []
    if isinstance(graph, Network):
        for link in graph.links.values():
            channels = _channels(link._topology)
            for sender, receiver in link._directions():
                path = [sender, link, *link.blocks, receiver]
                chain = Topology(path, itertools.pairwise(path))
                for channel in channels:
                    label = f"{sender.name} → {receiver.name}"
                    if channel and len(channels) > 1:
                        label += f" ({link._topology.names[channel]})"
                    views.append(View(label, sender, receiver, channel, chain, link))
        return views
    whole = graph._topology
    for sink in whole.sinks:
        upstream = whole.upstream(sink)
        for channel in _channels(upstream):
            for source in whole.upstream(channel or sink).sources[:1]:
                label = " → ".join(names[node] for node in (source, channel, sink) if node)
                views.append(View(label, source, sink, channel, upstream))
    return views


def _channels(topology: Topology) -> list[Channel | None]:
    """One that only weakens the signal has little to show, and goes last. None stands for none."""
    channels = [block for block in topology.blocks if isinstance(block, Channel)]
    channels.sort(key=lambda channel: bool(getattr(channel, "loss_only", False)))
    return [*channels] or [None]


def diagram(graph: Graph, view: View) -> dict[str, Any]:
    """Return the boxes and arrows to draw: a whole flowgraph, or one direction of a link."""
    names = names_of(graph)
    topology = view.topology if isinstance(graph, Network) else graph._topology
    return {
        "nodes": [names[node] for node in topology.order],
        "edges": [[names[tail], names[head]] for tail, head in topology.edges],
    }
