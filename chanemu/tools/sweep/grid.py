"""The points of a sweep. Each is worked out from its number, so none is stored."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chanemu.blocks.specs import _split, _value
from chanemu.core.errors import InputError, at
from chanemu.core.parameters import Parameter, parameters_of
from chanemu.core.plain import plain
from chanemu.core.reading import noting_reads
from chanemu.io.files.source import FileSource
from chanemu.tools.sweep.ranges import expand_range
from chanemu.tools.sweep.template import Setting, Template, fresh_source

MAX_VALUES = 100_000
MAX_POINTS = 100_000_000


class Axis(NamedTuple):
    column: str
    """As the user wrote it."""
    node: str
    parameter: str
    values: list[Any]
    labels: list[Any]
    """The values as numbers or text."""
    files: list[Path]


class Point(NamedTuple):
    number: int
    seed: int
    settings: list[Setting]
    labels: dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Grid:
    """Seeds change slowest, so that more of them only add points at the end."""

    axes: list[Axis]
    seeds: int
    first_seed: int
    independent: bool

    def __post_init__(self) -> None:
        if self.size > MAX_POINTS:
            raise InputError(
                f"{self.size:,} points are over the limit of {MAX_POINTS:,}; "
                "use fewer values or seeds"
            )
        for one, other in itertools.combinations(self.axes, 2):
            if (one.node, one.parameter) == (other.node, other.parameter):
                raise InputError(f"{other.column} is varied twice; list all its values once")

    @property
    def size(self) -> int:
        return self.seeds * math.prod(len(axis.values) for axis in self.axes)

    def point(self, number: int) -> Point:
        rest, chosen = number, list[tuple[Axis, int]]()
        for axis in reversed(self.axes):
            rest, index = divmod(rest, len(axis.values))
            chosen.insert(0, (axis, index))
        return Point(
            number,
            self.first_seed + (number if self.independent else rest),
            [(axis.node, axis.parameter, axis.values[index]) for axis, index in chosen],
            {axis.column: axis.labels[index] for axis, index in chosen},
        )


def read_axes(template: Template, vary: Mapping[str, Any]) -> list[Axis]:
    """Check every value, reading any file that one names."""
    if not isinstance(vary, Mapping) or not all(isinstance(name, str) for name in vary):
        raise InputError('write vary like {"awgn.snr_db": [0, 10, 20]}')
    return [_axis(template, name, given) for name, given in vary.items()]


def _axis(template: Template, column: str, given: Any) -> Axis:
    with at(f"cannot vary {column}"), noting_reads() as files:
        name, key = template.find(column)
        node = template.nodes[template.owners(name, key)[0]]
        parameter = parameters_of(type(node))[key]
        items = list(itertools.islice(_items(given, parameter), MAX_VALUES + 1))
        if not 0 < len(items) <= MAX_VALUES:
            raise InputError(f"give it from 1 to {MAX_VALUES:,} values, like 0,10,20 or 0:20:5")
        values = [parameter.convert(item) for item in items]
        labels = [_label(item, value) for item, value in zip(items, values, strict=True)]
        if isinstance(node, FileSource) and key == "address":
            sources = [fresh_source(node, address=value) for value in values]
            for source in sources:
                source.check()
                files += source.files()
            values = [source.settings["address"] for source in sources]
    column = f"{name}.{key}" if key in ("seed", "point", "error") else column.strip()
    return Axis(column, name, key, values, labels, files)


def _items(given: Any, parameter: Parameter) -> Iterable[Any]:
    if isinstance(given, str):
        for text in _split(given):
            if ":" in text and parameter.kinds[0] in (int, float):
                yield from expand_range(text, parameter.spec.unit, MAX_VALUES)
            else:
                yield _value(text)
    elif isinstance(given, set | frozenset | Mapping):
        raise InputError("its values need an order; give a list")
    else:
        for item in given if np.iterable(given) else [given]:
            yield str(item) if isinstance(item, Path) else item


def _label(item: Any, value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | str):
        return value
    return item if isinstance(item, str) else str(plain(value))
