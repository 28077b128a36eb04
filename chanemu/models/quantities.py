"""The arguments of formulas that work on arrays, checked."""

import math
from typing import Any

import numpy as np

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError
from chanemu.core.parameters import Parameter
from chanemu.models.paths import Floats


def quantity_array(
    name: str, values: Any, minimum: float = -math.inf, maximum: float = math.inf
) -> Floats:
    """Return numbers of any shape within these limits. Text such as "2.4G" is read too."""
    if isinstance(values, str):
        values = Parameter.from_annotation(name, float).convert(values)
    array = finite_array(name, values)
    if (array < minimum).any():
        raise InputError(f"{name} must be at least {minimum:g}, not {array.min():g}")
    if (array > maximum).any():
        raise InputError(f"{name} must be at most {maximum:g}, not {array.max():g}")
    return array


def broadcast_shape(**arrays: Any) -> tuple[int, ...]:
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(f"these shapes do not broadcast together: {listed}") from None
