"""The record of a run that sinks keep with their output."""

from typing import Any

from chanemu.core.node import Node
from chanemu.core.version import __version__
from chanemu.endpoints.base import Sink
from chanemu.runtime.plain import plain
from chanemu.runtime.topology import Topology, kind_of


def provenance(topology: Topology, sink: Sink, seed: int) -> list[dict[str, Any]]:
    """Return the records that the inputs of `sink` carry, and then one for this run."""
    upstream = topology.upstream(sink)
    names = topology.names

    def describe(node: Node) -> dict[str, Any]:
        return {"name": names[node], "type": kind_of(node), "settings": plain(node.settings)}

    record = {
        "version": __version__,
        "seed": seed,
        "sources": [describe(source) for source in upstream.sources],
        "blocks": [describe(block) for block in upstream.blocks],
        # Without the sink, so that the record does not depend on where it is kept.
        "edges": [[names[a], names[b]] for a, b in upstream.edges if b is not sink],
    }
    return [*(old for source in upstream.sources for old in source.history()), record]
