"""Nodes and statistics in the types of strict JSON."""

import dataclasses
import math
from typing import Any

from chanemu.blocks.base import Block, driver_of
from chanemu.core.node import Node
from chanemu.core.parameters import REQUIRED, Parameter, parameters_of
from chanemu.core.plain import plain
from chanemu.graph.radio import live_blocks
from chanemu.graph.topology import kind_of
from chanemu.io.base import Sink, Source
from chanemu.io.port import Port
from chanemu.runtime.runnable import Runnable, inside_of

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
    roles = ((Source, "source"), (Sink, "sink"), (Port, "port"), (Block, "block"))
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
    positions = [driver_of(block).position for block in blocks if block.sample_rate_hz]
    return {
        "sample": max(positions, default=None),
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


def describe_statistics(graph: Runnable) -> dict[str, Any]:
    """Return the fields of `Statistics`. The level of silence, which JSON cannot hold, is None."""
    running = inside_of(graph).running  # first, so that figures marked as final are final
    figures = {"version": STATISTICS_VERSION, "running": running, **_fields(graph.statistics())}
    if radios := inside_of(graph).radio_statistics():
        figures["radios"] = {name: _fields(radio) for name, radio in radios.items()}
        links = inside_of(graph).link_statistics()
        figures["links"] = {name: _fields(link) for name, link in links.items()}
    return figures


def _fields(record: Any) -> dict[str, Any]:
    items = dataclasses.asdict(record).items()
    return {key: _finite(value) if isinstance(value, float) else value for key, value in items}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
