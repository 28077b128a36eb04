"""Awkward numbers and arrays, and what every function must make of them.

For a long search with fresh examples: NUMBA_BOUNDSCHECK=1 SEARCH_FACTOR=50 pytest tests/bounds
"""

import math
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

import chanemu as ce

FACTOR = int(os.getenv("SEARCH_FACTOR", "0"))
QUIET = pytest.mark.filterwarnings("ignore::chanemu.ChanemuWarning")
SIZES = [0.0, 5e-324, 1e-300, 1e-12, 1e-6, 1e-3, 0.3, 1.0, 7.0, 100.0, 1e4]
SIZES += [1e9, 1e18, 1e29, 1e40, 1.7e308]

numbers = st.sampled_from([*SIZES, *(-size for size in SIZES[1:]), math.nan, math.inf, -math.inf])
junk = st.sampled_from([None, "", "x", True, 1j, 10**400, [], [[]], [None], {}, [1, [2]], b"1"])


def searching(examples):
    return settings(
        max_examples=examples * (FACTOR or 1),
        derandomize=not FACTOR,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # the examples are small, and shrinking takes minutes
        suppress_health_check=list(HealthCheck),
    )


class Subclass(np.ndarray):
    pass


def _unaligned(x):
    return np.frombuffer(b"." + x.tobytes(), x.dtype, offset=1).reshape(x.shape)


def _read_only(x):
    return np.frombuffer(x.tobytes(), x.dtype).reshape(x.shape)


LAYOUTS = {
    "plain": np.copy,
    "strided": lambda x: np.stack([x, x], -1)[..., 0],
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "fortran": lambda x: np.array(x, order="F"),
    "unaligned": _unaligned,
    "byte-swapped": lambda x: x.astype(x.dtype.newbyteorder()),
    "read-only": _read_only,
    "masked": lambda x: np.ma.masked_array(x, np.zeros(x.shape, bool)),
    "subclass": lambda x: x.view(Subclass),
    "wide": lambda x: x.astype(np.result_type(x, np.longdouble)),
    "list": lambda x: x.tolist() if x.size else x,
}
layouts = st.sampled_from(list(LAYOUTS))


def laid_out(layout, value):
    """Return the same values in another layout, if they are an array."""
    return LAYOUTS[layout](value) if isinstance(value, np.ndarray) else value


@st.composite
def spoiled(draw, value):
    """Draw something that a user might give in place of a right number or array."""
    way = draw(st.sampled_from(["junk", "number", "entry", "entry", "scale", "shape"]))
    if way == "junk":
        return draw(junk)
    if way == "number" or not isinstance(value, np.ndarray):
        return draw(numbers)
    if way == "shape":
        shapes = [value[:0], value[..., :0], value[..., :1], value[None], value.T, value.ravel()]
        return draw(st.sampled_from(shapes))
    changed = value.astype(np.result_type(value, float))
    if way == "entry":
        changed.flat[draw(st.integers(0, value.size - 1))] = draw(numbers)
        return changed
    with np.errstate(all="ignore"):
        return changed * draw(numbers)


@st.composite
def varied(draw, arguments, most=2):
    """Draw these arguments, with a few of them spoiled."""
    names = draw(st.lists(st.sampled_from(list(arguments)), max_size=most, unique=True))
    return arguments | {name: draw(spoiled(arguments[name])) for name in names}


class Refused:
    """What `outcome` gives for an InputError."""


def outcome(function, *arguments, **keywords):
    try:
        return function(*arguments, **keywords)
    except ce.InputError as error:
        assert str(error)
        return Refused


def assert_same(one, other):
    """Both are refusals, or both are the same finite numbers."""
    assert (one is Refused) == (other is Refused)
    if one is Refused or one is None:
        return
    one, other = np.asarray(one), np.asarray(other)
    assert one.shape == other.shape
    assert np.isfinite(one).all()
    wide = one.astype(complex)
    assert np.abs(wide - other).max(initial=0) <= 1e-4 * np.abs(wide).max(initial=0)
