"""Short FFTs for convolution, as pieces of vector code.

The forward transform decimates in frequency and the inverse undoes it step by step. Bins stay in
the scrambled order between them, which a product of spectra does not mind. A few *outer* passes
go over the whole array. The *core* then finishes eight vectors at a time in registers.

An array here is *blocked*: a vector of real parts, then its vector of imaginary parts, and so on.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chanemu.kernels.compiler import Array, aligned_zeros
from chanemu.kernels.ir import FLOAT, Value, constant, loop, shuffle, switch
from chanemu.kernels.vectors import WIDTH, Buffer, Complex

SIZES = 256, 512, 1024

_CORE_VECTORS = 8
_CORE_POINTS = _CORE_VECTORS * WIDTH
# By the number of cores in a transform.
_OUTER_RADICES = {2: (2,), 4: (4,), 8: (8,), 16: (4, 4), 32: (8, 4)}
_CORE_RADICES = {16: (8, 4, 4), 8: (8, 8), 4: (8, 4)}[WIDTH]

Reader = Callable[[Value], Complex]


class _Pass(NamedTuple):
    size: int
    radix: int
    stride: int
    """Points between the inputs of one butterfly."""
    table_start: int


def _plan_outer_passes() -> tuple[dict[int, list[_Pass]], Array]:
    passes: dict[int, list[_Pass]] = {size: [] for size in SIZES}
    tables: list[Array] = []
    for size in SIZES:
        stride = size
        for radix in _OUTER_RADICES[size // _CORE_POINTS]:
            stride //= radix
            passes[size].append(_Pass(size, radix, stride, sum(table.size for table in tables)))
            exponents = np.arange(stride).reshape(-1, 1, WIDTH) * np.arange(1, radix)[:, None]
            factors = np.exp(-2j * np.pi * exponents / (stride * radix))
            tables.append(np.stack([factors.real, factors.imag], axis=2).ravel())
    twiddles = aligned_zeros((sum(table.size for table in tables),))
    twiddles[:] = np.concatenate(tables)
    return passes, twiddles


_OUTER_PASSES, TWIDDLES = _plan_outer_passes()


def reader(blocked: Buffer, start: "Value | int" = 0) -> Reader:
    return lambda point: blocked.load_planes(2 * (start + point), WIDTH)


def _write(blocked: Buffer, point: Value, z: Complex) -> None:
    blocked.store_planes(2 * point, WIDTH, z)


def _swapped(z: Complex) -> Complex:
    return Complex(z.im, z.re)


def _dft(x: list[Complex]) -> list[Complex]:
    """Return the DFT of 1, 2, 4 or 8 vectors, lane by lane."""
    if len(x) == 1:
        return x
    low, high = [], []
    for k, (even, odd) in enumerate(zip(_dft(x[::2]), _dft(x[1::2]), strict=True)):
        eighths = 8 * k // len(x)
        if eighths >= 2:
            odd = Complex(odd.im, -odd.re)
        if eighths % 2:
            odd = Complex(odd.re + odd.im, odd.im - odd.re)
            low.append(even + odd * math.sqrt(0.5))
            high.append(even + odd * -math.sqrt(0.5))
        else:
            low.append(even + odd)
            high.append(even - odd)
    return low + high


def _butterfly(x: list[Complex], twiddles: list[Complex], inverse: bool) -> list[Complex]:
    """`twiddles` go with outputs 1, 2, …; the last stage has none."""

    def turned(values: list[Complex]) -> list[Complex]:
        products = [z * factor for z, factor in zip(values[1:], twiddles, strict=False)]
        return [values[0], *(products or values[1:])]

    if not inverse:
        return turned(_dft(x))
    # Swapping the real and imaginary parts before and after conjugates every factor.
    return [_swapped(z) for z in _dft(turned([_swapped(z) for z in x]))]


def _outer_pass(step: _Pass, read: Reader, result: Buffer, twiddles: Buffer, inverse: bool) -> None:
    for group in loop(0, step.size, step.stride * step.radix):
        for offset in loop(0, step.stride, WIDTH):
            points = [group + offset + k * step.stride for k in range(step.radix)]
            first = step.table_start + offset * (2 * (step.radix - 1))
            x = [read(point) for point in points]
            factors = [
                twiddles.load_planes(first + 2 * k * WIDTH, WIDTH) for k in range(step.radix - 1)
            ]
            for point, z in zip(points, _butterfly(x, factors, inverse), strict=True):
                _write(result, point, z)


class _Stage(NamedTuple):
    """One radix of the core. A butterfly takes the same lane of several vectors."""

    exchanges: list[tuple[int, int]]
    """The (vector bit, lane bit) pairs to exchange first."""
    groups: list[list[int]]
    """The vectors of each butterfly."""
    twiddles: list[Array]


def _exchange_lanes(lane_bit: int) -> tuple[list[int], list[int]]:
    """The shuffles that give one vector the lanes of two with this bit clear, and one the rest."""
    low = [lane - lane_bit + WIDTH if lane & lane_bit else lane for lane in range(WIDTH)]
    return low, [lane + lane_bit for lane in low]


def _plan_core() -> list[_Stage]:
    """Follow each point through the registers, as the stages and the shuffles move it."""
    points = np.arange(_CORE_POINTS).reshape(_CORE_VECTORS, WIDTH)
    stages, stride = [], _CORE_POINTS
    for radix in _CORE_RADICES:
        stride //= radix
        wanted = [stride << shift for shift in range(radix.bit_length() - 1)]
        exchanges = []
        for bit in wanted:
            if bit not in points[:, 0]:
                vector_bit = next(b for b in (1, 2, 4) if points[b, 0] not in wanted)
                lane_bit = points[0].tolist().index(bit)
                exchanges.append((vector_bit, lane_bit))
                for low in (v for v in range(_CORE_VECTORS) if not v & vector_bit):
                    pair = [low, low + vector_bit]
                    points[pair] = points[pair].ravel()[np.array(_exchange_lanes(lane_bit))]
        leading = points[:, 0].tolist()
        firsts = [point for point in leading if not point & sum(wanted)]
        groups = [[leading.index(first + k * stride) for k in range(radix)] for first in firsts]
        orders = np.arange(1, radix if stride > 1 else 1)[:, None]
        twiddles = [
            np.exp(-2j * np.pi * orders * (points[group[0]] % stride) / (stride * radix))
            for group in groups
        ]
        stages.append(_Stage(exchanges, groups, twiddles))
    return stages


def _exchange(x: list[Complex], vector_bit: int, lane_bit: int) -> None:
    for low in (v for v in range(_CORE_VECTORS) if not v & vector_bit):
        a, b = x[low], x[low + vector_bit]
        x[low], x[low + vector_bit] = (
            Complex(shuffle(a.re, b.re, lanes), shuffle(a.im, b.im, lanes))
            for lanes in _exchange_lanes(lane_bit)
        )


def _core(x: list[Complex], inverse: bool) -> list[Complex]:
    for stage in _plan_core()[:: -1 if inverse else 1]:
        for bits in [] if inverse else stage.exchanges:
            _exchange(x, *bits)
        for group, table in zip(stage.groups, stage.twiddles, strict=True):
            factors = [Complex(constant(FLOAT, w.real), constant(FLOAT, w.imag)) for w in table]
            results = _butterfly([x[vector] for vector in group], factors, inverse)
            for vector, z in zip(group, results, strict=True):
                x[vector] = z
        for bits in reversed(stage.exchanges) if inverse else []:
            _exchange(x, *bits)
    return x


def _core_points(start: Value) -> list[Value]:
    return [start + vector * WIDTH for vector in range(_CORE_VECTORS)]


def forward(read: Reader, spectrum: Buffer, twiddles: Buffer) -> None:
    """Fill `spectrum` with the transform of the points that `read` gives."""
    for size in switch(spectrum.items >> 1, SIZES):
        for number, step in enumerate(_OUTER_PASSES[size]):
            source = reader(spectrum) if number else read
            _outer_pass(step, source, spectrum, twiddles, inverse=False)
    for start in loop(0, spectrum.items >> 1, _CORE_POINTS):
        points = _core_points(start)
        bins = _core([reader(spectrum)(point) for point in points], False)
        for point, z in zip(points, bins, strict=True):
            _write(spectrum, point, z)


def inverse(
    read_bins: Callable[[list[Value]], list[Complex]], result: Buffer, twiddles: Buffer
) -> None:
    """Fill `result` with the points, times their count, of the bins that `read_bins` gives."""
    for start in loop(0, result.items >> 1, _CORE_POINTS):
        points = _core_points(start)
        for point, z in zip(points, _core(read_bins(points), True), strict=True):
            _write(result, point, z)
    for size in switch(result.items >> 1, SIZES):
        for step in reversed(_OUTER_PASSES[size]):
            _outer_pass(step, reader(result), result, twiddles, inverse=True)
