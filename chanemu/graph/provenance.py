"""The record of a run that sinks keep with their output."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from chanemu.blocks.base import timeline_of
from chanemu.blocks.timeline.change import Change
from chanemu.core.node import Node
from chanemu.core.plain import plain
from chanemu.core.version import __version__
from chanemu.graph.radio import ENDPOINT_KEYS, Radio, appliers_of
from chanemu.graph.topology import Topology, kind_of
from chanemu.io.base import Sink, Source

if TYPE_CHECKING:  # a flowgraph need not load ZeroMQ
    from chanemu.graph.network import RadioGraph

# A replayed log may be far longer, and a recording's metadata must stay readable.
_MAX_TIMELINE_CHANGES = 10_000


def provenance(topology: Topology, sink: Sink, seed: int) -> list[dict[str, Any]]:
    """Return the records that the inputs of `sink` carry, and then one for this run."""
    upstream = topology.upstream(sink)
    # Without the sink, so that the record does not depend on where it is kept.
    edges = [edge for edge in upstream.edges if edge[1] is not sink]
    return _records(topology.names, upstream.sources, upstream.blocks, edges, seed)


def radio_provenance(graph: "RadioGraph", radio: Radio, seed: int) -> list[dict[str, Any]]:
    """The same for what a radio hears. Radios and links stand among the blocks."""
    arriving = [each for each in graph.directions if each.receiver is radio]
    sources = [source for each in arriving if (source := graph.ports[each.sender].source)]
    nodes = [node for each in arriving for node in (each.sender, each.link, *each.link.blocks)]
    known = {*sources, *nodes, radio}
    edges = [edge for edge in graph.edges() if known.issuperset(edge)]
    return _records(graph.names, sources, [*nodes, radio], edges, seed)


def _records(
    names: Mapping[Node, str],
    sources: Sequence[Source],
    blocks: Sequence[Node],
    edges: Sequence[tuple[Node, Node]],
    seed: int,
) -> list[dict[str, Any]]:
    def describe(node: Node) -> dict[str, Any]:
        settings = node.settings
        for key in ENDPOINT_KEYS if isinstance(node, Radio) else ():
            del settings[key]
        return {"name": names[node], "type": kind_of(node), "settings": plain(settings)}

    record: dict[str, Any] = {
        "version": __version__,
        "seed": seed,
        "sources": [describe(source) for source in sources],
        "blocks": [describe(block) for block in blocks],
        "edges": [[names[a], names[b]] for a, b in edges],
    }
    changes = [(node, c) for node in blocks for b in appliers_of(node) for c in timeline_of(b)]
    if changes:
        record["timeline"] = [_entry(names[b], c) for b, c in changes[:_MAX_TIMELINE_CHANGES]]
    if len(changes) > _MAX_TIMELINE_CHANGES:
        record["timeline_changes_left_out"] = len(changes) - _MAX_TIMELINE_CHANGES
    return [*(old for source in sources for old in source.history()), record]


def _entry(name: str, change: Change) -> dict[str, Any]:
    time = {"at_sample": change.at_sample or 0} if change.at_s is None else {"at_s": change.at_s}
    ramp = {"ramp_s": change.ramp_s} if change.ramp_s else {}
    return {"node": name, **time, **ramp, **plain(change.settings)}
