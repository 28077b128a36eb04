"""Programs that run as one task, as their filters have an input or an output in common.

Channels with the same delays then share the transforms of that end, and save a third of the work.
"""

import math
from typing import NamedTuple

from chanemu.engine.program import Program
from chanemu.kernels.dsp.fft import SIZES
from chanemu.kernels.dsp.sharing import GROUP_SIZE
from chanemu.kernels.jit.compiler import Array, aligned_zeros
from chanemu.kernels.jit.records import float_word


class Sharing(NamedTuple):
    """How a program with one filter by FFT can join a group. Others have no `grid`."""

    grid: object = None
    row: int = 0
    shares_input: bool = False
    """Nothing comes before its filter."""
    weight: int | None = None
    """If only real gains follow its filter: their product, as a word."""


def sharing_of(program: Program) -> Sharing:
    steps = [(row, step) for row, step in enumerate(program.steps) if step]
    filters = [(number, row, step) for number, (row, step) in enumerate(steps) if step.outputs]
    if len(filters) != 1 or filters[0][2].grid is None:
        return Sharing()
    number, row, step = filters[0]
    gains = [later.real_gain for _, later in steps[number + 1 :]]
    weight = None if None in gains else float_word(math.prod(gain or 0.0 for gain in gains))
    return Sharing(step.grid, row, not number, weight)


def split_evenly(count: int) -> list[slice]:
    """Return the members of each group that so many programs make."""
    groups = -(-count // GROUP_SIZE)
    return [slice(first, None, groups) for first in range(groups)]


class Spectra:
    """Room for the spectra of one shared output."""

    def __init__(self, antennas: int) -> None:
        self._array: Array = aligned_zeros((antennas, 2, 2 * max(SIZES)))
        self.address: int = self._array.ctypes.data
