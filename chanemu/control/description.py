"""Nodes and statistics in the types of strict JSON."""

import dataclasses
import math
from typing import Any

from chanemu.blocks.base import Block
from chanemu.core.node import Node
from chanemu.core.parameters import REQUIRED, Parameter, parameters_of
from chanemu.core.plain import plain
from chanemu.graph.topology import kind_of
from chanemu.io.base import Sink, Source
from chanemu.runtime.directory import Graph, live_blocks
from chanemu.runtime.flowgraph import Flowgraph

STATISTICS_VERSION = 1

_TYPES = {float: "number", int: "integer", bool: "boolean", str: "text", tuple[float, ...]: "list"}
# A map is too large to send with every look at its block.
_SUMMARISED = frozenset({"scene"})


def steerable(node: Node) -> list[str]:
    """Return the live parameters whose values can be neither a file nor code.

    What a block of another package does with text, a path or an object cannot be known.
    """
    parameters = parameters_of(type(node))
    return [name for name in live_blocks(node) if _is_inert(parameters[name])]


def _is_inert(parameter: Parameter) -> bool:
    kind = parameter.kinds[0]
    if parameter.choices or kind in (float, int, bool, complex, tuple[float, ...]):
        return str not in parameter.kinds
    return hasattr(kind, "__from_setting__") and kind.__from_setting__.__module__.startswith(
        "chanemu."
    )


def describe_node(node: Node, name: str) -> dict[str, Any]:
    live = steerable(node)
    roles = ((Source, "source"), (Sink, "sink"), (Block, "block"))
    parameters = parameters_of(type(node))
    return {
        "name": name,
        "type": kind_of(node),
        "role": next((role for kind, role in roles if isinstance(node, kind)), None)
        or kind_of(node).lower(),
        **position_of(node),
        "parameters": {
            key: _describe_parameter(parameters[key], value, key in live)
            for key, value in node.settings.items()
        },
    }


def position_of(node: Node) -> dict[str, Any]:
    """Return the earliest sample that a change can still land on, and the rate of those samples."""
    blocks = [node] if isinstance(node, Block) else live_blocks(node).values()
    # Without `_scheduled()`, which would create one outside the stream's lock.
    schedules = [vars(block).get("_schedule") for block in blocks]
    return {
        "sample": max((schedule.position for schedule in schedules if schedule), default=None),
        "sample_rate_hz": max((block.sample_rate_hz for block in blocks), default=0) or None,
    }


def _describe_parameter(parameter: Parameter, value: Any, live: bool) -> dict[str, Any]:
    spec, kind = parameter.spec, parameter.kinds[0]
    summarised = parameter.name in _SUMMARISED and value is not None
    return {
        "value": repr(value)[:200] if summarised else plain(value),
        "type": "choice" if parameter.choices else _TYPES.get(kind, "other"),
        "unit": spec.unit,
        "minimum": _finite(spec.minimum),
        "maximum": _finite(spec.maximum),
        "choices": plain(parameter.choices),
        "optional": parameter.optional,
        "default": None if parameter.default is REQUIRED else plain(parameter.default),
        "live": live,
        "help": spec.help,
    }


def describe_edges(graph: Graph, names: dict[Node, str]) -> list[list[str]]:
    """Return the pairs of a node and one that it feeds. A link feeds its own first blocks."""
    if isinstance(graph, Flowgraph):
        return [[names[a], names[b]] for a, b in graph._topology.edges]
    edges: list[tuple[Node, Node]] = []
    for link in graph.links.values():
        inside = link._topology
        edges += [(link.sender, link), *((link, head) for head in inside.open_inputs)]
        edges += [*inside.edges, *((tail, link.receiver) for tail in inside.open_outputs or [link])]
    return [[names[a], names[b]] for a, b in edges]


def describe_statistics(graph: Graph) -> dict[str, Any]:
    """Return the fields of `Statistics`. The level of silence, which JSON cannot hold, is None."""
    running = graph._running  # first, so that figures marked as final are final
    figures = {"version": STATISTICS_VERSION, "running": running, **_fields(graph.statistics())}
    if not isinstance(graph, Flowgraph):
        figures["radios"] = {name: _fields(r) for name, r in graph.radio_statistics().items()}
    return figures


def _fields(record: Any) -> dict[str, Any]:
    items = dataclasses.asdict(record).items()
    return {key: _finite(value) if isinstance(value, float) else value for key, value in items}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
