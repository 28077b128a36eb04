"""The record of a run that sinks keep with their output."""

import dataclasses
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from chanemu.core.node import Node
from chanemu.core.version import __version__
from chanemu.endpoints.base import Sink
from chanemu.runtime.topology import Topology, kind_of

_MAX_ARRAY_ITEMS = 4096


def provenance(topology: Topology, sink: Sink, seed: int) -> list[dict[str, Any]]:
    """Return the records that the inputs of `sink` carry, and then one for this run."""
    upstream = topology.upstream(sink)
    names = topology.names

    def describe(node: Node) -> dict[str, Any]:
        return {"name": names[node], "type": kind_of(node), "settings": _plain(node.settings)}

    record = {
        "version": __version__,
        "seed": seed,
        "sources": [describe(source) for source in upstream.sources],
        "blocks": [describe(block) for block in upstream.blocks],
        # Without the sink, so that the record does not depend on where it is kept.
        "edges": [[names[a], names[b]] for a, b in upstream.edges if b is not sink],
    }
    return [*(old for source in upstream.sources for old in source.history()), record]


def _plain(value: Any) -> Any:
    """Return `value` in the types of strict JSON."""
    if isinstance(value, type):
        return value.__qualname__
    if hasattr(value, "to_setting"):
        return _plain(value.to_setting())
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _MAX_ARRAY_ITEMS:
            return f"{value.dtype} array shaped {value.shape}"
        items = value.tolist()
        return str(items) if isinstance(items, np.generic) else _plain(items)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, float | complex | os.PathLike):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    # Not repr: it may hold a memory address, and equal runs should leave equal records.
    return getattr(value, "__qualname__", type(value).__qualname__)
