"""The recent input of a filter: a ring for each antenna, with real and imaginary parts apart.

The first MIRROR samples are repeated after the end, so any stretch up to that long is contiguous.
"""

from chanemu.kernels.jit.compiler import Array, routine, vector_code
from chanemu.kernels.jit.ir import FLOAT, INT32, Value, Variable, loop, select
from chanemu.kernels.jit.vectors import MAX_WIDTH, WIDTH, Buffer, Complex, zeros

MAX_APPEND = 1024
MIRROR = MAX_APPEND + 2 * MAX_WIDTH
PADDING = MIRROR + 2 * MAX_WIDTH
"""The length of a ring's rows beyond its capacity."""
SLACK = 2 * MAX_WIDTH
"""A write clears up to this many of the oldest samples, for reads that round up to a vector."""

# Sums of larger values could overflow, and one infinity would spoil a whole transform.
_LARGEST_BITS = 0x7149F2CA  # 1e30


@vector_code
def _split(x: Buffer, ring: Buffer, position: Value) -> Value:
    rejected = Variable(zeros())
    for n in loop(0, x.items + MAX_WIDTH, WIDTH):
        z = x.load_samples(n, x.items)
        real_fits, imaginary_fits = ((part.view(INT32) & 2**31 - 1) < _LARGEST_BITS for part in z)
        fits = real_fits & imaginary_fits
        ring.store_planes(position + n, ring.items >> 1, Complex(*(select(fits, p, 0) for p in z)))
        rejected.value = select(fits, rejected.value, rejected.value + Value(FLOAT(1)))
    return rejected.value.total()


@routine
def append(x: Array, ring: Array, position: int) -> int:
    """Write up to MAX_APPEND samples at `position`. Return how many were not finite, so zeroed."""
    capacity = ring.shape[1] - PADDING
    rejected = _split(x, ring, position)
    if position < MIRROR:
        _split(x[: MIRROR - position], ring, position + capacity)
    if position + len(x) + MAX_WIDTH > capacity:
        _split(x[capacity - position :], ring, 0)
    return int(rejected)
