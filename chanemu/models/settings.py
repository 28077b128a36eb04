"""Checks that the constructors of antennas and of a scene's parts share."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from chanemu.core.errors import InputError, suggest
from chanemu.core.parameters import Param, Parameter


def number(
    name: str, value: Any, minimum: float = -math.inf, maximum: float = math.inf, unit: str = ""
) -> float:
    """Return a finite number within limits. Text may carry the unit that `name` ends in."""
    if type(value) is float and minimum < value < maximum:  # a map holds thousands
        return value
    unit = unit or Parameter.from_annotation(name, float).spec.unit
    spec = Param(unit=unit, minimum=minimum, maximum=maximum)
    return float(Parameter(name, (float,), False, None, spec, True).convert(value))


def check_keys(what: str, table: Mapping[str, Any], target: Callable[..., Any]) -> dict[str, Any]:
    """Return `table` if its keys are arguments that `target` can be called with."""
    known = inspect.signature(target).parameters
    for key in table:
        if key not in known:
            raise InputError(f"{what} has no {key!r}; {suggest(str(key), known)}")
    required = (key for key, argument in known.items() if argument.default is argument.empty)
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{what} needs {' and '.join(missing)}")
    return dict(table)
