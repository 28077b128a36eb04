"""Blocks described from their own declarations, for `chanemu blocks` and the manual."""

import inspect
import math
import sys
from pathlib import Path
from typing import Any

from chanemu.blocks.registry import BUILT_IN_BLOCKS, block_class
from chanemu.core.parameters import REQUIRED, Parameter, parameters_of
from chanemu.core.units import format_quantity

_TYPE_NAMES: dict[Any, str] = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    Path: "a path",
    tuple[float, ...]: "a list of numbers",
}
_INTRODUCTION = """\
# Blocks

Each block has a name for the [command line](command-line.md) and for
[flowgraph files](flowgraph-files.md), and a class in Python. The parameters are the same in all
three, and the first may be given without its name. A *live* parameter can change in mid-stream,
with `block.set(name=value)`. `chanemu blocks NAME` prints the same details.

This page is generated: `make generate`.
"""


def description(kind: type) -> str:
    """Return the class's own docstring, not one that it inherits."""
    return inspect.cleandoc(kind.__doc__ or "")


def summary(kind: type) -> str:
    """Return the first paragraph of the description, on one line."""
    return " ".join(description(kind).partition("\n\n")[0].split())


def default_of(parameter: Parameter) -> str:
    """Return the default as a user would type it, or "required", or nothing."""
    return "required" if parameter.default is REQUIRED else _typed(parameter.default)


def values_of(parameter: Parameter) -> str:
    """Say what the parameter takes, such as "0 Hz to 1 MHz"."""
    if parameter.choices:
        return ", ".join(map(str, parameter.choices))
    spec, kind = parameter.spec, parameter.kinds[0]
    low, high = (_limit(value, spec.unit) for value in (spec.minimum, spec.maximum))
    limits = f"{low} to {high}" if low and high else low and f"at least {low}"
    limits = limits or (f"at most {high}" if high else spec.unit and f"in {spec.unit}")
    name = "" if kind is float and (low or high) else _TYPE_NAMES.get(kind, "")
    return ", ".join(filter(None, [name, limits]))


def markdown() -> str:
    """Return the manual's page on the built-in blocks."""
    kinds = {name: block_class(name) for name in sorted(BUILT_IN_BLOCKS)}
    lines = [_INTRODUCTION, "| Name | Class | What it does |", "|---|---|---|"]
    for name, kind in kinds.items():
        lines.append(row(f"[`{name}`](#{name})", f"`ce.{kind.__name__}`", summary(kind)))
    for name, kind in kinds.items():
        lines += ["", f"## {name}", "", description(kind), ""]
        lines += ["| Parameter | Default | Values | Live | Meaning |", "|---|---|---|---|---|"]
        lines += [
            row(
                f"`{parameter.name}`",
                default_of(parameter),
                values_of(parameter),
                "yes" if parameter.spec.live else "",
                parameter.spec.help,
            )
            for parameter in parameters_of(kind).values()
        ]
    return "\n".join(lines) + "\n"


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _typed(value: Any) -> str:
    if hasattr(value, "__to_setting__"):
        return _typed(value.__to_setting__())
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        return f"[{','.join(map(_typed, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _limit(value: float, unit: str) -> str:
    if not math.isfinite(value):
        return ""
    if value > 2**32 and math.log2(value).is_integer():
        return f"2^{math.log2(value):.0f}"
    if unit in ("Hz", "s"):
        return format_quantity(value, unit)
    return f"{value:g} {unit}".rstrip()


if __name__ == "__main__":
    sys.stdout.buffer.write(markdown().encode())
