"""Random phases as functions of a key and a sample index, built from coarse to fine.

Level k has one point for every 2^k samples, and random stream k. Phases are in turns.
"""

import math

import numpy as np

from chanemu.kernels.dsp.noise import add_stream_noise
from chanemu.kernels.jit.compiler import Array, kernel, reads, routine, vector_code, writes
from chanemu.kernels.jit.ir import Value, Variable, loop
from chanemu.kernels.jit.vectors import MAX_WIDTH, WIDTH, Buffer, Complex

HALF_BAND_TAPS = 16
MARGIN = 32 * MAX_WIDTH
"""Work arrays are this much longer than the result, for filter tails and whole vectors."""

_WALK_LEVELS = 63
_VECTORS_AT_ONCE = 8
_UNIT_VARIANCE = math.sqrt(2)


@routine
def _normals(noise: Array, first: int, count: int, key: int, level: int) -> None:
    """Fill the floats of `noise` with `count` normals, from number `first` rounded down to even."""
    add_stream_noise(noise[:0], noise[: count // 2 + 2], _UNIT_VARIANCE, first >> 1, key, level)


@vector_code
def _double_rate(coarse: Buffer, skip: Value, taps: Buffer, fine: Buffer, pairs: Value) -> None:
    for n in loop(0, pairs, WIDTH):
        between = coarse.load(skip + n) * taps.item(0)
        for k in range(1, HALF_BAND_TAPS):
            between += coarse.load(skip + n + k) * taps.item(k)
        on_point = coarse.load(skip + n + (HALF_BAND_TAPS // 2 - 1))
        fine.store_samples(n, pairs, Complex(on_point, between))


@vector_code
def _add_filtered(noise: Buffer, taps: Buffer, total: Buffer, count: Value) -> None:
    offsets = range(0, WIDTH * _VECTORS_AT_ONCE, WIDTH)
    for n in loop(0, count, WIDTH * _VECTORS_AT_ONCE):
        sums = [Variable(total.load(n + offset)) for offset in offsets]
        # Taps that are a vector apart read the same vectors, so they go together.
        for k in loop(0, WIDTH):
            for group in loop(k, taps.items, 2 * WIDTH):
                for shift in (0, WIDTH):
                    tap = taps.item(group + shift)
                    for offset, partial in zip(offsets, sums, strict=True):
                        partial.value += noise.load(n + group + (shift + offset)) * tap
        for offset, partial in zip(offsets, sums, strict=True):
            total.store(n + offset, partial.value)


@kernel(
    reads("float32", 2),
    reads("float32"),
    "uint64",
    "int64",
    writes("complex64"),
    writes("float32", 2),
    writes("float32"),
)
def sum_octaves(
    shapes: Array, half_band: Array, key: int, start: int, noise: Array, work: Array, turns: Array
) -> None:
    """Each level is the one above at twice the rate, plus white noise through `shapes[level]`.

    A shape has 32 or 64 taps. `work` has two rows.
    """
    work[len(shapes) & 1, : (len(turns) >> len(shapes)) + MARGIN // 2] = 0
    for level in range(len(shapes) - 1, -1, -1):
        first = (start >> level) & -2
        # Each level makes enough for the interpolation below it, and starts on an even point.
        count = (len(turns) >> level) + 2 * HALF_BAND_TAPS + 8
        fine = work[level & 1]
        _double_rate(work[~level & 1], (first >> 1) & 1, half_band, fine, (count + 1) >> 1)
        _normals(noise, first, count + shapes.shape[1], key, level)
        _add_filtered(noise, shapes[level], fine, count)
    result = work[0, start & 1 :]
    for n in range(len(turns)):
        turns[n] = result[n]


@routine
def _bisect(coarse: Array, normals: Array, spread: float, fine: Array, count: int) -> None:
    for n in range(count):
        fine[2 * n] = coarse[n]
        fine[2 * n + 1] = 0.5 * (coarse[n] + coarse[n + 1]) + spread * normals[n]
    fine[2 * count] = coarse[count]


@kernel(
    "uint64",
    "int64",
    "float64",
    "float64",
    writes("complex64"),
    writes("float64", 2),
    writes("float32"),
)
def add_walk(
    key: int, start: int, scale: float, shift: float, noise: Array, work: Array, turns: Array
) -> None:
    """Add shift + scale · W(start + n), less whole turns. W has steps of variance one; W(0) = 0.

    This is Lévy's construction: given the ends of a span of T samples, the middle is normal about
    their mean with variance T / 4. `work` has two rows, and `turns` is not empty.
    """
    normals, last = noise.view(np.float32), start + len(turns) - 1
    _normals(noise, 0, 1, key, _WALK_LEVELS)
    work[1, 0], work[1, 1] = 0.0, normals[0] * 2.0 ** (_WALK_LEVELS / 2)
    skip, spread = 0, 2.0 ** (_WALK_LEVELS / 2 - 1)
    for level in range(_WALK_LEVELS - 1, -1, -1):
        first = start >> (level + 1)
        spans = (last >> (level + 1)) - first + 1
        _normals(noise, first, spans, key, level)
        _bisect(work[~level & 1][skip:], normals[first & 1 :], spread, work[level & 1], spans)
        skip, spread = (start >> level) & 1, spread * math.sqrt(0.5)
    walk = work[0][skip:]
    for n in range(len(turns)):
        phase = walk[n] * scale + shift
        turns[n] += np.float32(phase - np.rint(phase))
