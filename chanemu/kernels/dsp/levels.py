"""Signal levels."""

import numpy as np
from numpy.typing import NDArray

from chanemu.kernels.jit.compiler import Array, kernel, reads, routine, vector_code
from chanemu.kernels.jit.ir import Value, Variable, loop
from chanemu.kernels.jit.vectors import WIDTH, Buffer, zeros

# Short enough that a float32 sum keeps six digits.
_RUN_SAMPLES = 4096
_COMPLEX64 = np.dtype(np.complex64)


@vector_code
def _run_energy(x: Buffer) -> Value:
    sums = [Variable(zeros()) for _ in range(2)]
    for n in loop(0, x.items, WIDTH):
        for total, part in zip(sums, x.load_samples(n, x.items), strict=True):
            total.value += part * part
    return (sums[0].value + sums[1].value).total()


@routine
def sum_of_squares(x: Array) -> float:
    total = 0.0
    for start in range(0, len(x), _RUN_SAMPLES):
        total += _run_energy(x[start : start + _RUN_SAMPLES])
    return total


@kernel(reads("complex64"))
def energy(x: Array) -> float:
    return float(sum_of_squares(x))


@kernel(reads("complex64"))
def count_non_zero(x: Array) -> int:
    count = 0
    for word in x.view(np.uint64):
        count += (word & np.uint64(0x7FFFFFFF7FFFFFFF)) != 0  # without the signs
    return count


def mean_power(samples: NDArray[np.complex64]) -> float:
    """Return the mean of |x|². It is not finite if a sample is not, or is beyond about 1e18."""
    run = energy.unchecked if samples.dtype is _COMPLEX64 else energy
    total: float = run(samples.ravel())
    return total / (samples.size or 1)
