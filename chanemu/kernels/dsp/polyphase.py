"""A filter that is evaluated at evenly spaced times between its input's samples."""

import functools
import operator

from chanemu.kernels.jit.compiler import Array, kernel, reads, vector_code, writes
from chanemu.kernels.jit.ir import INT64, Value, Variable, constant, loop, only_if, shuffle, switch
from chanemu.kernels.jit.vectors import MAX_WIDTH, WIDTH, Buffer, zeros

FRACTION_BITS = 46
"""A time is an integer in which 2⁴⁶ is one input sample."""
TAP_MULTIPLE = MAX_WIDTH // 2
"""A filter's length is a multiple of this. So many outputs are made at once, at most."""

_OUTPUTS = WIDTH // 2
# Floats in a row of the table, for the ratios up to a halving of the rate.
_UNROLLED_WIDTHS = range(48, 97, 2 * TAP_MULTIPLE)


def _totals(sums: list[Value]) -> Value:
    """Add up the interleaved samples of each vector, and return the totals as one vector."""
    while len(sums) > 1:
        even = [lane for lane in range(2 * WIDTH) if lane % 4 < 2]
        odd = [lane + 2 for lane in even]
        pairs = zip(sums[::2], sums[1::2], strict=True)
        sums = [shuffle(a, b, even) + shuffle(a, b, odd) for a, b in pairs]
    return sums[0]


def _blend(time: Value, phase_bits: Value) -> Value:
    """Return how far times lie from their row of the table towards the next."""
    return ((time << phase_bits + (64 - FRACTION_BITS)) >> 33).to_int32().to_float() * 2.0**-31


def _products(
    x: Buffer, table: Buffer, width: "Value | int", phase_bits: Value, time: Value
) -> tuple[Value, Value]:
    """Return one output's partial sums with the rows on either side of its time."""
    first = (time >> FRACTION_BITS) * 2
    row = ((time & 2**FRACTION_BITS - 1) >> FRACTION_BITS - phase_bits) * width
    if isinstance(width, int):
        samples = [(k, x.load(first + k)) for k in range(0, width, WIDTH)]
        below, above = (
            functools.reduce(operator.add, (v * table.load(row + (side + k)) for k, v in samples))
            for side in (0, width)
        )
        return below, above
    low, high = Variable(zeros()), Variable(zeros())
    for offset in loop(0, width, WIDTH):
        vector = x.load(first + offset)
        low.value += vector * table.load(row + offset)
        high.value += vector * table.load(row + width + offset)
    return low.value, high.value


def _outputs(
    x: Buffer,
    table: Buffer,
    width: "Value | int",
    phase_bits: Value,
    time: Value,
    step: Value,
    y: Buffer,
) -> None:
    ramp = constant(INT64, [lane // 2 for lane in range(WIDTH)]) * step
    for n in loop(0, y.items, _OUTPUTS):
        now = time + n * step
        sums = [_products(x, table, width, phase_bits, now + step * k) for k in range(_OUTPUTS)]
        low, high = (_totals([pair[side] for pair in sums]) for side in (0, 1))
        y.store(2 * n, low + (high - low) * _blend(ramp + now, phase_bits))


@vector_code
def _filter(
    x: Buffer, table: Buffer, width: Value, phase_bits: Value, time: Value, step: Value, y: Buffer
) -> None:
    for known in switch(width, _UNROLLED_WIDTHS):
        _outputs(x, table, known, phase_bits, time, step, y)
    is_other = (width < _UNROLLED_WIDTHS[0]) | (width >= _UNROLLED_WIDTHS[-1] + 1)
    with only_if(is_other):
        _outputs(x, table, width, phase_bits, time, step, y)


@kernel(reads("complex64"), reads("float32", 2), "int64", "int64", "int64", writes("complex64"))
def filter_at(x: Array, table: Array, phase_bits: int, time: int, step: int, y: Array) -> None:
    """y[n] = Σ_k x[i + k] · h_f[k], where i + f = time + n · step.

    Row p of `table` is h at f = p / 2^phase_bits, with each tap twice, and h is linear between
    rows. The length of y is a multiple of TAP_MULTIPLE.
    """
    _filter(x, table, table.shape[1], phase_bits, time, step, y)
