"""Short FFTs for convolution, as pieces of vector code.

The forward transform decimates in frequency and the inverse undoes it step by step. Bins stay in
the scrambled order between them, which a product of spectra does not mind. A few *outer* passes
go over the whole array. The *core* then finishes a few vectors at a time, shuffling their lanes.

An array here is *blocked*: a vector of real parts, then its vector of imaginary parts, and so on.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from chanemu.kernels.jit.compiler import Array, aligned_zeros
from chanemu.kernels.jit.ir import FLOAT, Value, constant, loop, shuffle, switch
from chanemu.kernels.jit.vectors import WIDTH, Buffer, Complex

SIZES = 256, 512, 1024

# Only processors with 16-float vectors have the 32 registers that eight complex vectors need.
_CORE_RADICES = (8, 4, 4) if WIDTH == 16 else (4, 4)
_CORE_VECTORS = _CORE_RADICES[0]
CORE_POINTS = _CORE_VECTORS * WIDTH
# With few registers, short loops overlap better, so the core's first stage is a pass of its own.
_EARLY_STAGES = range(0 if WIDTH == 16 else 1)
_LATE_STAGES = range(len(_EARLY_STAGES), len(_CORE_RADICES))
# By their product.
_OUTER_RADICES = {2: (2,), 4: (4,), 8: (8,), 16: (4, 4), 32: (4, 4, 2), 64: (4, 4, 4)}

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
        for radix in _OUTER_RADICES[size // math.prod(_CORE_RADICES)]:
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


def write(blocked: Buffer, points: list[Value], values: list[Complex]) -> None:
    for point, z in zip(points, values, strict=True):
        blocked.store_planes(2 * point, WIDTH, z)


def _swapped(z: Complex) -> Complex:
    return Complex(z.im, z.re)


def _dft(x: list[Complex], factors: list[Complex | None]) -> list[Complex]:
    """Return the DFT of 2, 4 or 8 vectors, lane by lane, each times its factor if it has one."""
    if len(x) == 2:
        first = x[0] if factors[0] is None else x[0] * factors[0]
        if factors[1] is None:
            return [first + x[1], first - x[1]]
        total = first.plus_product(x[1], factors[1])
        return [total, Complex(*map(Value.doubled_minus, first, total))]
    low, high = [], []
    halves = (_dft(x[start::2], factors[start::2]) for start in (0, 1))
    for k, (even, odd) in enumerate(zip(*halves, strict=True)):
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
    ones: list[Complex | None] = [None] * len(x)
    factors = [None, *twiddles] if twiddles else ones
    if inverse:
        # Swapping the real and imaginary parts before and after conjugates every factor.
        return [_swapped(z) for z in _dft([_swapped(z) for z in x], factors)]
    return [z if w is None else z * w for z, w in zip(_dft(x, ones), factors, strict=True)]


def _butterflies(step: _Pass, twiddles: Buffer) -> Iterator[tuple[list[Value], list[Complex]]]:
    """Loop over an outer pass, giving the points and the twiddles of each butterfly."""
    for offset in loop(0, step.stride, WIDTH):
        first = step.table_start + offset * (2 * (step.radix - 1))
        factors = [
            twiddles.load_planes(first + 2 * k * WIDTH, WIDTH) for k in range(step.radix - 1)
        ]
        for group in loop(0, step.size, step.stride * step.radix):
            yield [group + offset + k * step.stride for k in range(step.radix)], factors


def _outer_pass(step: _Pass, read: Reader, result: Buffer, twiddles: Buffer, inverse: bool) -> None:
    for points, factors in _butterflies(step, twiddles):
        write(result, points, _butterfly([read(point) for point in points], factors, inverse))


def _picked(x: list[Complex], lanes: Array) -> Complex:
    return Complex(*(shuffle(a, b, lanes).fenced() for a, b in zip(*x, strict=True)))


def _transposed(x: list[Complex], unit: int) -> list[Complex]:
    """Transpose each 4 × 4 square of runs of `unit` lanes, by shuffles that need no table."""
    evens = np.arange(2 * WIDTH).reshape(2, -1, 2, 2, unit)[:, :, :, 0].swapaxes(0, 1).ravel()
    for _ in range(2):
        x = [_picked(x[n : n + 2], evens + odd) for odd in (0, unit) for n in (0, 2)]
    return x


def _halves_exchanged(x: list[Complex], inverse: bool) -> list[Complex]:
    """Give each half of the lanes to one of the two transforms that four vectors hold."""
    lows = np.arange(2 * WIDTH).reshape(2, 2, -1)[:, 0].ravel()
    if inverse:
        return [_picked(x[n : n + 2], lows + high) for high in (0, WIDTH // 2) for n in (0, 2)]
    return [_picked(x[n::2], lows + high) for n in (0, 1) for high in (0, WIDTH // 2)]


def _regrouped(x: list[Complex], stride: int, inverse: bool) -> list[Complex]:
    """Put points that are `stride` apart into the same lane of the vectors, or back."""
    if stride >= WIDTH:
        return x
    return _transposed(x, stride) if 4 * stride <= WIDTH else _halves_exchanged(x, inverse)


def _core(x: list[Complex], stages: range, inverse: bool) -> list[Complex]:
    if not stages:
        return x
    radix, stride = _CORE_RADICES[stages[0]], math.prod(_CORE_RADICES[stages[0] + 1 :])
    if len(x) > radix:
        return _core(x[:radix], stages, inverse) + _core(x[radix:], stages, inverse)
    orders = np.arange(1, radix if stride > 1 else 1)[:, None]
    twiddles = np.exp(-2j * np.pi * orders * (np.arange(WIDTH) % stride) / (stride * radix))
    factors = [Complex(constant(FLOAT, w.real), constant(FLOAT, w.imag)) for w in twiddles]
    if inverse:
        return _regrouped(_butterfly(_core(x, stages[1:], True), factors, True), stride, True)
    return _core(_butterfly(_regrouped(x, stride, False), factors, False), stages[1:], False)


def cores(block: Buffer) -> Iterator[list[Value]]:
    """Loop over the cores of a transform, giving the first point of each vector."""
    for start in loop(0, block.items >> 1, CORE_POINTS):
        yield [start + vector * WIDTH for vector in range(_CORE_VECTORS)]


def _core_pass(block: Buffer, stages: range, inverse: bool) -> None:
    for points in cores(block) if stages else ():
        write(block, points, _core(list(map(reader(block), points)), stages, inverse))


def begin_forward(read: Reader, block: Buffer, twiddles: Buffer) -> None:
    """Fill `block` with the first pass over the points that `read` gives."""
    for size in switch(block.items >> 1, SIZES):
        _outer_pass(_OUTER_PASSES[size][0], read, block, twiddles, inverse=False)


def end_forward(block: Buffer, twiddles: Buffer) -> None:
    for size in switch(block.items >> 1, SIZES):
        for step in _OUTER_PASSES[size][1:]:
            _outer_pass(step, reader(block), block, twiddles, inverse=False)
    _core_pass(block, _EARLY_STAGES, inverse=False)
    _core_pass(block, _LATE_STAGES, inverse=False)


def begin_inverse(bins: list[Complex], points: list[Value], block: Buffer) -> None:
    """Start on the bins of one core."""
    write(block, points, _core(bins, _LATE_STAGES, inverse=True))


def continue_inverse(block: Buffer, twiddles: Buffer) -> None:
    """Do all that lies between `begin_inverse` and `last_pass`."""
    _core_pass(block, _EARLY_STAGES, inverse=True)
    for size in switch(block.items >> 1, SIZES):
        for step in reversed(_OUTER_PASSES[size][1:]):
            _outer_pass(step, reader(block), block, twiddles, inverse=True)


def last_pass(block: Buffer, twiddles: Buffer) -> Iterator[tuple[list[Value], list[Complex]]]:
    """Loop over the end of the inverse, giving evenly spaced points, and their values times N."""
    for size in switch(block.items >> 1, SIZES):
        for points, factors in _butterflies(_OUTER_PASSES[size][0], twiddles):
            yield points, _butterfly(list(map(reader(block), points)), factors, inverse=True)
