"""What travels along a flowgraph's edges."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError, StreamError

Samples = NDArray[np.complex64]
"""Shaped (n,) for one antenna, or (antennas, n)."""

MAX_ANTENNAS = 64
MIN_SAMPLE_RATE_HZ = 1e-3
MAX_SAMPLE_RATE_HZ = 1e11
MAX_SAMPLE_INDEX = 2**62

_COMPLEX64 = np.dtype(np.complex64)


@dataclass(frozen=True)
class StreamFormat:
    """What stays fixed for the life of a stream."""

    sample_rate_hz: float
    antennas: int = 1
    real: bool = False
    """The samples are the analytic form of a real signal, which is their real part."""
    carrier_hz: float | None = None


class Tag(NamedTuple):
    """A note on one sample, as in GNU Radio. `index` counts from the start of the stream."""

    index: int  # type: ignore[assignment]
    key: Any
    value: Any
    source: Any = False


class Chunk(NamedTuple):
    """The next samples of a stream, and the tags on them. Nobody writes into `samples`."""

    samples: Samples
    tags: tuple[Tag, ...] = ()


def has_masked_values(x: object) -> bool:
    """`np.asarray` would silently use what lies under the mask."""
    return type(x) is not np.ndarray and isinstance(x, np.ndarray) and np.ma.is_masked(x)


new_chunk = functools.partial(tuple.__new__, Chunk)
"""Takes (samples, tags), at a third of the cost of Chunk(samples, tags)."""


def as_samples(x: object, owner: str) -> Samples:
    """Return `x` as aligned, contiguous complex64, copying only if it is not."""
    if type(x) is np.ndarray and x.dtype is _COMPLEX64 and x.ndim == 1:  # nearly every buffer
        flags = x.flags
        if flags.c_contiguous and flags.aligned:
            return x
    if has_masked_values(x):
        raise InputError(f"{owner}: some samples are masked; give x.filled(0)")
    try:
        samples = np.asarray(x)
    except ValueError:
        raise InputError(f"{owner}: every antenna needs the same number of samples") from None
    if samples.dtype.kind not in "iufc":
        raise InputError(f"{owner}: samples must be numbers, not {samples.dtype}")
    if samples.ndim != 1 and not (samples.ndim == 2 and 1 <= len(samples) <= MAX_ANTENNAS):
        raise InputError(
            f"{owner}: samples must be shaped (n,) or (antennas, n) with 1 to {MAX_ANTENNAS} "
            f"antennas, not {samples.shape}"
        )
    flags = samples.flags
    if samples.dtype == np.complex64 and flags.c_contiguous and flags.aligned:
        return samples
    with np.errstate(over="ignore"):  # values past float32 become infinite, which is counted
        return np.array(samples, np.complex64, order="C")


def is_fit(y: Any, shape: tuple[int, ...]) -> bool:
    """The quick test that nearly every buffer passes."""
    if (
        type(y) is not np.ndarray
        or y.shape != shape
        or not (y.dtype is _COMPLEX64 or y.dtype == _COMPLEX64)
    ):
        return False
    flags = y.flags
    return flags.c_contiguous and flags.aligned


def conform(y: Any, antennas: int, length: int | None) -> Samples:
    """Return `y` as samples of that many antennas and, unless it is None, that length."""
    if y is None:
        raise StreamError("returned None; it must return its output samples")
    try:
        samples = as_samples(y, "bad output")
    except InputError as error:
        raise StreamError(str(error)) from None
    found = samples.shape[-1]
    expected = (antennas, found if length is None else length)[antennas == 1 :]
    if samples.shape not in (expected, (1, *expected)):
        raise StreamError(
            f"returned the shape {samples.shape} in place of {expected}; only output_format "
            "can announce another sample rate or number of antennas"
        )
    return samples.reshape(expected)
