"""A complex sinusoid whose phase is exact at any sample index."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.stream import Samples
from chanemu.core.units import format_quantity
from chanemu.kernels.dsp.rotation import ROTATION, rotate

# The phase keeps 64 bits more than the kernel takes, so rounding it costs nothing in years.
_TURN = 2**128
ROTATION_SAMPLES = 2**32
"""Within this many samples, the kernel's 64 bits are exact enough."""


class Oscillator(NamedTuple):
    """The phase at sample n is `phase + n · increment + shift`, where _TURN is one turn."""

    phase: int = 0
    increment: int = 0
    shift: int = 0

    def tuned(
        self, frequency_hz: float, sample_rate_hz: float, phase_rad: float = 0.0, position: int = 0
    ) -> "Oscillator":
        """Go on from the phase at `position` at a new frequency. `phase_rad` is added to it."""
        if abs(frequency_hz) > sample_rate_hz / 2:
            raise InputError(
                f"{format_quantity(frequency_hz, 'Hz')} is beyond half the sample rate of "
                f"{format_quantity(sample_rate_hz, 'Hz')}"
            )
        increment = round(Fraction(frequency_hz) / Fraction(sample_rate_hz) * _TURN) % _TURN
        phase = (self.phase + position * (self.increment - increment)) % _TURN
        return Oscillator(phase, increment, int(phase_rad / (2 * math.pi) % 1 * _TURN))

    @property
    def is_neutral(self) -> bool:
        return not (self.increment or (self.phase + self.shift) % _TURN)

    def rotation(self, position: int) -> tuple[int, int, int]:
        """Return the kernel's phase, increment and origin for the samples from `position` on."""
        origin = position - position % ROTATION_SAMPLES
        phase = (self.phase + origin * self.increment + self.shift) % _TURN
        return phase >> 64, self.increment >> 64, origin

    def modulate(self, rows: Samples, position: int) -> Samples:
        """Multiply contiguous samples shaped (antennas, n) by the values from `position` on."""
        if self.is_neutral:
            return rows.copy()
        y = np.empty_like(rows)
        rotate(np.array(ROTATION.pack(*self.rotation(position))), rows, y, 0, y.shape[1], position)
        return y
