"""From paths to filter taps. A path between samples becomes a Kaiser-windowed sinc."""

import functools
import math

import numpy as np

from chanemu.kernels.jit.compiler import Array, aligned_zeros, routine, vector_code
from chanemu.kernels.jit.ir import Value, loop
from chanemu.kernels.jit.vectors import WIDTH, Buffer, Complex, zeros

SINC_TAPS = 32
SINC_LEAD = SINC_TAPS // 2 - 1
"""Taps before the one at the whole part of the delay."""

_PHASES = 512
# The error is under -73 dB up to 0.42 of the sample rate.
_KAISER_BETA = 7.8


@functools.cache
def sinc_table() -> Array:
    """Row p is the filter for a delay of SINC_LEAD + p / _PHASES samples."""
    lag = np.arange(SINC_TAPS) - SINC_LEAD - np.arange(_PHASES + 1)[:, None] / _PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (lag / (SINC_TAPS / 2)) ** 2)) / np.i0(_KAISER_BETA)
    table = aligned_zeros(lag.shape)
    table[:] = np.where(lag == np.round(lag), lag == 0, np.sinc(lag) * window)
    return table


@vector_code
def _clear(taps: Buffer, count: Value) -> None:
    for n in loop(0, count, WIDTH):
        taps.store_planes(n, taps.items >> 1, Complex(zeros(), zeros()))


@vector_code
def _add_sinc(
    taps: Buffer, first: Value, re: Value, im: Value, table: Buffer, row: Value, fraction: Value
) -> None:
    for n in range(0, SINC_TAPS, WIDTH):
        below, above = (table.load((row + step) * SINC_TAPS + n) for step in (0, 1))
        shape = below + (above - below) * fraction
        total = taps.load_planes(first + n, taps.items >> 1) + Complex(re, im) * shape
        taps.store_planes(first + n, taps.items >> 1, total)


@routine
def build_taps(
    gains: Array,
    delays: Array,
    paths: Array,
    length: int,
    scale: float,
    table: Array,
    taps: Array,
) -> None:
    """Make `length` taps, shaped (2, room), of the listed paths.

    `delays` count from the first tap. A sinc that starts before it loses those taps, as the update
    just past the end of a falling slide needs. Any other path is moved just inside.
    """
    _clear(taps, length)
    for path in paths:
        re, im = gains[path].real * scale, gains[path].imag * scale
        whole = math.floor(delays[path])
        phase = (delays[path] - whole) * _PHASES
        if phase == 0 or length < SINC_TAPS:
            tap = min(max(whole, 0), length - 1)
            taps[0, tap] += re
            taps[1, tap] += im
            continue
        first = min(max(whole, -SINC_TAPS) - SINC_LEAD, length - SINC_TAPS)
        row = min(int(phase), _PHASES - 1)
        if first >= 0:
            _add_sinc(taps, first, re, im, table, row, phase - row)
            continue
        for n in range(-first, SINC_TAPS):
            shape = table[row, n] + (table[row + 1, n] - table[row, n]) * (phase - row)
            taps[0, first + n] += re * shape
            taps[1, first + n] += im * shape
