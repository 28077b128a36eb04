"""Samples on their way to and from a wire, each in one pass."""

import numpy as np

from chanemu.kernels.jit.compiler import Array, kernel, reads, writes

FULL_SCALE = 2**15


@kernel(reads("complex64"), writes("complex64"), "float64")
def scale(x: Array, y: Array, factor: float) -> None:
    parts, scaled = x.view(np.float32), y.view(np.float32)
    for n in range(len(parts)):
        scaled[n] = parts[n] * np.float32(factor)


@kernel(reads("complex64"), "float64")
def count_beyond(x: Array, amplitude: float) -> int:
    """Count the samples whose I or Q is beyond ±amplitude."""
    parts, limit, count = x.view(np.float32), np.float32(amplitude), 0
    for n in range(len(x)):
        count += (abs(parts[2 * n]) > limit) | (abs(parts[2 * n + 1]) > limit)
    return count


@kernel(reads("complex64"), writes("int16"))
def to_integers(x: Array, y: Array) -> None:
    """The samples must lie within ±1."""
    parts = x.view(np.float32)
    for n in range(len(parts)):
        y[n] = np.int32(np.rint(parts[n] * np.float32(FULL_SCALE)))


@kernel(reads("int16"), writes("complex64"))
def from_integers(x: Array, y: Array) -> None:
    parts = y.view(np.float32)
    for n in range(len(parts)):
        parts[n] = np.float32(x[n]) * np.float32(1 / FULL_SCALE)
