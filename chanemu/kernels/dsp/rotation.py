"""Complex sinusoids. A phase is an integer in which 2⁶⁴ is one turn, so it never drifts."""

from chanemu.kernels.dsp.elementary import phasor
from chanemu.kernels.jit.compiler import Array, kernel, reads, vector_code, writes
from chanemu.kernels.jit.ir import INT64, Value, loop
from chanemu.kernels.jit.records import Layout, step
from chanemu.kernels.jit.vectors import WIDTH, Accumulator, Buffer, Complex, lane_numbers

_VECTORS_AT_ONCE = 4 if WIDTH == 16 else 2


def _sinusoid(phase: Value, increment: Value) -> Complex:
    ramp = ((lane_numbers(INT64) * increment) >> 32).to_int32()
    return phasor(ramp + (phase >> 32).to_int32())


@vector_code
def _rotate(x: Buffer, y: Buffer, phase: Value, increment: Value, elapsed: Value) -> None:
    """The vectors lie on a grid fixed to the stream, so the rounding ignores how that is cut."""
    for n in loop(-(elapsed & WIDTH - 1), y.items, WIDTH):
        wave = _sinusoid(phase + (elapsed + n) * increment, increment)
        y.store_samples(n, y.items, x.load_samples(n, x.items) * wave)


ROTATION = Layout("int64", "int64", "int64")
_unpack = ROTATION.unpack


@step
def rotate(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """y[r, n] = x[r, n] · exp(j (phase + (n - origin) · increment)), where n counts the stream."""
    phase, increment, origin = _unpack(record)
    for row in range(len(y)):
        _rotate(x[row, start:stop], y[row, start:stop], phase, increment, position - origin)
    return 0


@vector_code
def _sum_sinusoids(weights: Buffer, increments: Buffer, start: Value, y: Buffer) -> None:
    for n in loop(0, y.items, WIDTH * _VECTORS_AT_ONCE):
        sums = [Accumulator() for _ in range(_VECTORS_AT_ONCE)]
        for term in loop(0, weights.items):
            weight = Complex(weights.item(2 * term), weights.item(2 * term + 1))
            increment = increments.item(term)
            wave = _sinusoid((start + n) * increment, increment)
            # The vectors that follow are the first one, turned.
            turn = phasor(((increment * WIDTH) >> 32).to_int32().spread(WIDTH))
            for total in sums:
                total.add_product(wave, weight)
                wave *= turn
        for vector, total in enumerate(sums):
            y.store_samples(n + vector * WIDTH, y.items, total.value)


@kernel(reads("complex64", 2), reads("int64", 2), "int64", writes("complex64", 2))
def sum_sinusoids(weights: Array, increments: Array, start: int, y: Array) -> None:
    """y[r, n] = Σ_k weights[r, k] · exp(j (start + n) · increments[r, k])."""
    for row in range(len(y)):
        _sum_sinusoids(weights[row], increments[row], start, y[row])
