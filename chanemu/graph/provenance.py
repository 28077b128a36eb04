"""The record of a run that sinks keep with their output."""

from typing import Any

from chanemu.blocks.timeline.change import Change
from chanemu.core.node import Node
from chanemu.core.plain import plain
from chanemu.core.version import __version__
from chanemu.graph.topology import Topology, kind_of
from chanemu.io.base import Sink

# A replayed log may be far longer, and a recording's metadata must stay readable.
_MAX_TIMELINE_CHANGES = 10_000


def provenance(topology: Topology, sink: Sink, seed: int) -> list[dict[str, Any]]:
    """Return the records that the inputs of `sink` carry, and then one for this run."""
    upstream = topology.upstream(sink)
    names = topology.names

    def describe(node: Node) -> dict[str, Any]:
        return {"name": names[node], "type": kind_of(node), "settings": plain(node.settings)}

    record: dict[str, Any] = {
        "version": __version__,
        "seed": seed,
        "sources": [describe(source) for source in upstream.sources],
        "blocks": [describe(block) for block in upstream.blocks],
        # Without the sink, so that the record does not depend on where it is kept.
        "edges": [[names[a], names[b]] for a, b in upstream.edges if b is not sink],
    }
    changes = [
        (b, c) for b in upstream.blocks if "_schedule" in vars(b) for c in b._scheduled().timeline
    ]
    if changes:
        record["timeline"] = [_entry(names[b], c) for b, c in changes[:_MAX_TIMELINE_CHANGES]]
    if len(changes) > _MAX_TIMELINE_CHANGES:
        record["timeline_changes_left_out"] = len(changes) - _MAX_TIMELINE_CHANGES
    return [*(old for source in upstream.sources for old in source.history()), record]


def _entry(name: str, change: Change) -> dict[str, Any]:
    time = {"at_sample": change.at_sample or 0} if change.at_s is None else {"at_s": change.at_s}
    ramp = {"ramp_s": change.ramp_s} if change.ramp_s else {}
    return {"node": name, **time, **ramp, **plain(change.settings)}
