"""Warnings of settings that are allowed, and are probably not what was meant."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chanemu.blocks.base import Block, idle_reason, timeline_of
from chanemu.cli.terminal import say
from chanemu.core.errors import warn
from chanemu.core.node import Node, notes_of
from chanemu.graph.directory import command_name
from chanemu.runtime.runnable import Runnable, graph_of

# The longest echoes of HF are under a tenth of this.
_LONGEST_ECHO_S = 0.1
_LOWEST_CARRIER_HZ = 10e3
_LOWEST_RATE_HZ = 1e3
_LARGEST_TRIM_DB = 12


def advise(graph: Runnable, rate: str | None, *, steered: bool) -> None:
    """Warn once of each doubtful setting. A block that can be steered may start out idle."""
    if 0 < (rate_hz := _bare_number(rate)) < _LOWEST_RATE_HZ:
        warn(f"--rate {rate} is {rate_hz:g} samples a second; did you mean {rate}M?")
    for node, name in graph_of(graph).names.items():
        idleness = () if steered or timeline_of(node) else _idleness(node)
        for doubt in (*idleness, *_missing_units(node), *_guessed_format(node), *_twice_set(node)):
            warn(f"{name}: {doubt}")
    _warn_of_lost_tags(graph)


def introduce(graph: Runnable, rate: str | None, *, steered: bool) -> None:
    """Before a run: advise, and say once what was guessed about any map."""
    advise(graph, rate, steered=steered)
    for line in dict.fromkeys(line for node in graph.nodes for line in assumptions(node)):
        say(f"map: {line}")


def assumptions(node: Node) -> tuple[str, ...]:
    """Return what had to be guessed about a block's map."""
    return tuple(getattr(node.settings.get("scene"), "assumptions", ()))


def _idleness(node: Node) -> Iterator[str]:
    if isinstance(node, Block) and (reason := idle_reason(node, command_name(node))):
        yield reason


def _missing_units(node: Node) -> Iterator[str]:
    written = notes_of(node).as_written
    if 0 < (carrier_hz := _bare_number(written.get("carrier_hz"))) < _LOWEST_CARRIER_HZ:
        meant = f"{carrier_hz:g}{'G' if carrier_hz < 100 else 'M'}"
        yield f"carrier_hz is {carrier_hz:g} Hz; did you mean {meant}?"
    for name in ("delays_s", "delay_spread_s") if command_name(node) == "tdl" else ():
        values = value if isinstance(value := written.get(name), list) else [value]
        delays_s = [delay_s for delay_s in map(_bare_number, values) if delay_s > 0]
        # A delay that all the paths share is no echo: it may be a satellite's.
        common_s = min(delays_s) if len(delays_s) == len(values) > 1 else 0
        if (longest_s := max(delays_s, default=0)) - common_s > _LONGEST_ECHO_S:
            yield f"{name} has {longest_s:g} seconds; write a unit, as in {longest_s:g}ns"


def _bare_number(value: Any) -> float:
    """Return NaN for a value with a unit or a prefix, whose writer has thought of it."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _guessed_format(node: Node) -> Iterator[str]:
    settings = node.settings
    is_unstated = command_name(node) == "filesource" and settings["format"] is None
    if is_unstated and Path(settings["address"]).suffix.lower() == ".data":
        yield "it is read as cu8, as rtl_433 writes; add ?format=cf32 (or cu8) to say what it holds"


def _twice_set(node: Node) -> Iterator[str]:
    settings = node.settings
    for key in ("tx_reference_db", "rx_reference_db") if settings.get("stack") else ():
        if abs(settings.get(key, 0)) >= _LARGEST_TRIM_DB:
            yield f"{key} counts from the level that its stack sets; leave it out"


def _warn_of_lost_tags(graph: Runnable) -> None:
    topology = graph_of(graph).topology
    for sink in (sink for sink in topology.sinks if sink.settings.get("tags") is False):
        if any(source.settings.get("tags") for source in topology.upstream(sink).sources):
            warn(
                f"{topology.names[sink]}: the input's tags end here; "
                "add ?tags=true if the reader has Pass Tags on"
            )
