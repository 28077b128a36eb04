"""Distortions in which an output depends on one input alone."""

import math

from chanemu.kernels.dsp.elementary import negative_log
from chanemu.kernels.dsp.rounding import clamp, floor, nearest, negative_exp, phasor_of_turns
from chanemu.kernels.jit.compiler import Array, reads, vector_code
from chanemu.kernels.jit.ir import Value, Variable, loop, select, switch
from chanemu.kernels.jit.records import Layout, step
from chanemu.kernels.jit.vectors import WIDTH, Buffer, Complex, zeros

RAPP, SALEH, LIMITER = range(3)

# Short enough that a float32 counts exactly.
_RUN_SAMPLES = 2**20


@vector_code
def _skew(x: Buffer, y: Buffer, matrix: Buffer) -> None:
    a, b, c, d = (matrix.item(k) for k in range(4))
    for n in loop(0, y.items, WIDTH):
        z = x.load_samples(n, x.items)
        y.store_samples(n, y.items, Complex(z.re * a + z.im * b, z.re * c + z.im * d))


SKEW = Layout(reads("float32", 2))
_unpack_skew = SKEW.unpack


@step
def skew(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """(Re y, Im y) = matrix @ (Re x, Im x)."""
    (matrix,) = _unpack_skew(record)
    for row in range(len(y)):
        _skew(x[row, start:stop], y[row, start:stop], matrix)
    return 0


def _gain(model: int, drive: Value, smoothness: Value) -> Value:
    """The amplitude gain, where `drive` is the input power over the saturated output power."""
    one = zeros() + 1
    if model == SALEH:
        return one / (drive * 0.25 + 1)
    if model == LIMITER:
        return one / select(drive >= 1, drive, 1).sqrt()
    # ln(1 + u^p) = p max(ln u, 0) + ln(1 + exp(-p |ln u|)), which cannot overflow.
    distance = negative_log(select(drive <= 1, drive, one / drive))
    knee = math.log(2) - negative_log(negative_exp(distance * smoothness) * 0.5 + 0.5)
    return negative_exp((knee * (one / smoothness) + select(drive >= 1, distance, 0)) * 0.5)


@vector_code
def _compress(
    x: Buffer, y: Buffer, model: Value, scale: Value, smoothness: Value, turns: Value, knee: Value
) -> None:
    for case in switch(model, (RAPP, SALEH, LIMITER)):
        for n in loop(0, y.items, WIDTH):
            z = x.load_samples(n, x.items)
            re, im = z * scale
            drive = clamp(re * re + im * im, 1e-18, 1e30)
            turn = phasor_of_turns(drive / (drive + knee) * turns)
            y.store_samples(n, y.items, z * (turn * _gain(case, drive, smoothness)))


COMPRESSION = Layout("int64", *["float64"] * 4)
_unpack_compression = COMPRESSION.unpack


@step
def compress(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """y = x · gain(u) · exp(j 2π turns · u / (u + knee)), with u = |x / saturation|²."""
    model, saturation, smoothness, turns, knee = _unpack_compression(record)
    for row in range(len(y)):
        own_x, own_y = x[row, start:stop], y[row, start:stop]
        _compress(own_x, own_y, model, 1 / saturation, smoothness, turns, knee)
    return 0


@vector_code
def _quantize(x: Buffer, y: Buffer, spacing: Value, top: Value, rise: Value, parts: Value) -> Value:
    clipped = Variable(zeros())
    highest, lowest = top.spread(WIDTH), (-1 - top).spread(WIDTH)
    for count in switch(parts, (1, 2)):
        for mid_rise in switch(rise, (0, 1)):
            for n in loop(0, y.items, WIDTH):
                z, hit = list(x.load_samples(n, x.items)), zeros()
                for part in range(count):
                    code = floor(z[part] / spacing) if mid_rise else nearest(z[part] / spacing)
                    over, under = highest < code, code < lowest
                    code = select(over, highest, select(under, lowest, code))
                    z[part] = (code + 0.5 * mid_rise) * spacing
                    hit = select(over | under, zeros() + 1, hit)
                clipped.value += hit
                y.store_samples(n, y.items, Complex(*z))
    return clipped.value.total()


QUANTIZATION = Layout("float64", "int64", "int64", "int64")
_unpack_quantization = QUANTIZATION.unpack


@step
def quantize(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """Round the real part, or both `parts`, to 2^bits levels. Return how many samples clipped."""
    spacing, bits, mid_rise, parts = _unpack_quantization(record)
    clipped, top = 0, float((1 << (bits - 1)) - 1)
    for row in range(len(y)):
        for first in range(start, stop, _RUN_SAMPLES):
            run = slice(first, min(first + _RUN_SAMPLES, stop))
            clipped += int(_quantize(x[row, run], y[row, run], spacing, top, mid_rise, parts))
    return clipped
