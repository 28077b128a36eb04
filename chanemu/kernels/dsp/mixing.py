"""A small matrix times long rows, without the threads that BLAS would start and leave spinning."""

import numpy as np

from chanemu.kernels.jit.compiler import Array, reads, vector_code
from chanemu.kernels.jit.ir import Value, loop
from chanemu.kernels.jit.records import Layout, step
from chanemu.kernels.jit.vectors import WIDTH, Accumulator, Buffer, Complex

_VECTORS_AT_ONCE = 4
# The stretch of every input row that stays in cache while all outputs are made of it.
_TILE_SAMPLES = 256


@vector_code
def _mix_tile(weights: Buffer, x: Buffer, y: Buffer, start: Value, stop: Value) -> None:
    for n in loop(start, stop, WIDTH * _VECTORS_AT_ONCE):
        sums = [Accumulator() for _ in range(_VECTORS_AT_ONCE)]
        for row in loop(0, weights.items):
            weight = Complex(weights.item(2 * row), weights.item(2 * row + 1))
            for vector, total in enumerate(sums):
                total.add_product(x.load_samples(n + vector * WIDTH, stop, row * y.items), weight)
        for vector, total in enumerate(sums):
            y.store_samples(n + vector * WIDTH, stop, total.value)


MATRIX = Layout(reads("complex64", 2))
_unpack = MATRIX.unpack


@step
def mix_rows(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    (matrix,) = _unpack(record)
    for first in range(start, stop, _TILE_SAMPLES):
        for row in range(len(y)):
            _mix_tile(matrix[row], x, y[row], first, min(first + _TILE_SAMPLES, stop))
    return 0


def mix(matrix: Array, x: Array, y: Array) -> None:
    """y = matrix @ x."""
    mix_rows(np.array(MATRIX.pack(matrix)), x, y, 0, y.shape[1], 0)
