"""A complex sinusoid whose phase is exact at any sample index."""

import math
from fractions import Fraction

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.stream import Samples
from chanemu.core.units import format_quantity
from chanemu.kernels.dsp.rotation import rotate

# The phase keeps 64 bits more than the kernel takes, so rounding the step costs nothing in years.
_TURN = 2**128


class Oscillator:
    def __init__(self, frequency_hz: float, sample_rate_hz: float, phase_rad: float = 0.0) -> None:
        self._sample_rate_hz = sample_rate_hz
        self._phase = 0
        self.tune(frequency_hz, phase_rad)

    def tune(self, frequency_hz: float, phase_rad: float = 0.0) -> None:
        """Go on from the present phase at a new frequency. `phase_rad` is added to it."""
        if abs(frequency_hz) > self._sample_rate_hz / 2:
            raise InputError(
                f"{format_quantity(frequency_hz, 'Hz')} is beyond half the sample rate of "
                f"{format_quantity(self._sample_rate_hz, 'Hz')}"
            )
        self._step = round(Fraction(frequency_hz) / Fraction(self._sample_rate_hz) * _TURN) % _TURN
        self._shift = int(phase_rad / (2 * math.pi) % 1 * _TURN)

    def skip(self, count: int) -> None:
        self._phase = (self._phase + count * self._step) % _TURN

    def modulate(self, rows: Samples) -> Samples:
        """Multiply contiguous samples shaped (antennas, n) by the next n values."""
        phase = (self._phase + self._shift) % _TURN
        self.skip(rows.shape[1])
        if not (phase or self._step):
            return rows.copy()
        y = np.empty_like(rows)
        rotate(rows, y, np.uint64(phase >> 64), np.uint64(self._step >> 64))
        return y
