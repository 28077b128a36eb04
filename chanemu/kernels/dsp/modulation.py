"""Phase modulation, sweeps and pulses."""

import numpy as np

from chanemu.kernels.dsp.rounding import phasor_of_turns
from chanemu.kernels.jit.compiler import Array, kernel, reads, vector_code, writes
from chanemu.kernels.jit.ir import loop
from chanemu.kernels.jit.vectors import WIDTH, Buffer


@vector_code
def _turn(x: Buffer, turns: Buffer, y: Buffer) -> None:
    for n in loop(0, y.items, WIDTH):
        y.store_samples(n, y.items, x.load_samples(n, x.items) * phasor_of_turns(turns.load(n)))


@kernel(reads("complex64"), reads("float32"), writes("complex64"))
def turn(x: Array, turns: Array, y: Array) -> None:
    """y = x · exp(j 2π turns). `turns` is finite, and padded to whole vectors. x may be y."""
    _turn(x, turns, y)


@kernel("float64", "float64", "float64", writes("float32"))
def sweep(start: float, step: float, cycles: float, turns: Array) -> None:
    """turns[n] = cycles · u (u - 1) / 2, less whole turns. u is the fraction of start + n·step."""
    for n in range(len(turns)):
        sweeps = start + n * step
        u = sweeps - np.floor(sweeps)
        phase = 0.5 * cycles * u * (u - 1)
        turns[n] = phase - np.rint(phase)


@kernel(writes("complex64"), "int64", "int64", "int64", "int64")
def gate(y: Array, time: int, step: int, width: int, period: int) -> None:
    """Clear y[n] unless (time + n · step) mod period < width. 0 ≤ time < period ≥ step."""
    n = 0
    while n < len(y):
        is_on = time < width
        run = ((width if is_on else period) - time + step - 1) // step
        if not is_on:
            y[n : n + run] = 0
        n, time = n + run, (time + run * step) % period
