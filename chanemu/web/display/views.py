"""The ways to look at a graph: from one input, through at most one channel, to one output."""

import dataclasses
from typing import Any, NamedTuple

from chanemu.blocks.channels.channel import Channel
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.graph.topology import Topology
from chanemu.runtime.meters import Meter
from chanemu.runtime.runnable import Runnable, graph_of, inside_of


class Point(NamedTuple):
    """A place where a running stream is measured."""

    meter: Meter
    format: StreamFormat


class Parts(NamedTuple):
    """What a view reads during one run."""

    before: Point
    after: Point


@dataclasses.dataclass(frozen=True, eq=False)
class View:
    label: str
    first: Node
    last: Node
    channel: Channel | None
    topology: Topology
    """All that shapes the stream at `last`, as far as this view goes."""
    link: Node | None = None
    is_reversed: bool = False

    def parts(self, graph: Runnable) -> Parts | None:
        """Return None until the stream's formats are known."""
        run = inside_of(graph).scheduler
        if not (run and self.first in run.input_meters and self.last in run.output_meters):
            return None
        meters = run.input_meters[self.first], run.output_meters[self.last]
        return Parts(*(Point(meter, meter.format) for meter in meters))


def views_of(graph: Runnable) -> list[View]:
    """Return a view for each channel that leads to each output, or one if none does."""
    names, views = graph_of(graph).names, []
    for topology, last, link, is_reversed in graph_of(graph).signal_paths():
        channels = _channels(topology)
        for channel in channels:
            first = topology.upstream(channel or last).order[0]
            label = " → ".join(
                names[node] for node in (first, None if link else channel, last) if node
            )
            if link and channel and len(channels) > 1:
                label += f" ({names[channel].removeprefix(f'{names[link]}.')})"
            views.append(View(label, first, last, channel, topology, link, is_reversed))
    return views


def _channels(topology: Topology) -> list[Channel | None]:
    """One that only weakens the signal has little to show, and goes last. None stands for none."""
    channels = [block for block in topology.blocks if isinstance(block, Channel)]
    channels.sort(key=lambda channel: bool(getattr(channel, "loss_only", False)))
    return [*channels] or [None]


def diagram(graph: Runnable, view: View) -> dict[str, Any]:
    """Return the boxes and arrows to draw: a whole flowgraph, or one direction of a link."""
    names = graph_of(graph).names
    topology = view.topology if view.link else graph_of(graph).topology
    return {
        "nodes": [names[node] for node in topology.order],
        "edges": [[names[tail], names[head]] for tail, head in topology.edges],
    }
