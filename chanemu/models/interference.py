"""Interfering waveforms about zero frequency, as functions of the sample index."""

import math
from fractions import Fraction

import numpy as np

from chanemu.core.stream import Samples
from chanemu.kernels.dsp.modulation import gate, sweep, turn
from chanemu.kernels.dsp.noise import add_noise
from chanemu.kernels.jit.vectors import MAX_WIDTH
from chanemu.models.resampling import Interpolator


def _in_samples(time_s: float, rate_hz: float) -> Fraction:
    """The time as it was written in decimal, so that 1 ms at 44.1 kHz is exactly 44.1 samples."""
    return Fraction(repr(time_s)) * Fraction(repr(rate_hz))


class Carrier:
    def samples(self, start: int, count: int, rms: float) -> Samples:
        return np.full(count, rms, np.complex64)


class Chirp:
    """Sweeps up through the band again and again, with no step in phase."""

    def __init__(self, bandwidth_hz: float, sweep_s: float, rate_hz: float) -> None:
        self._step = 1 / _in_samples(sweep_s, rate_hz)
        self._cycles = bandwidth_hz * sweep_s

    def samples(self, start: int, count: int, rms: float) -> Samples:
        y, turns = np.full(count, rms, np.complex64), np.empty(count + MAX_WIDTH, np.float32)
        numerator, denominator = self._step.as_integer_ratio()
        sweep(start * numerator % denominator / denominator, float(self._step), self._cycles, turns)
        turn(y, turns, y)
        return y


class NoiseBand:
    """White noise at a rate equal to the bandwidth, interpolated up to the sample rate."""

    def __init__(self, key: int, bandwidth_hz: float, rate_hz: float) -> None:
        self._key = key
        self._step = Fraction(bandwidth_hz) / Fraction(rate_hz)
        self._interpolator = Interpolator(Fraction(1))
        self._spare = self._interpolator.taps + Interpolator.overrun(self._step) + 1
        # Between samples the filter loses a little power, at the edges of the band.
        rows = self._interpolator.table[: 1 if self._step == 1 else -1, ::2]
        self._gain = 1 / math.sqrt(np.sum(rows**2) / len(rows))

    def samples(self, start: int, count: int, rms: float) -> Samples:
        step, unit = self._step.as_integer_ratio()
        first, time = divmod(start * step, unit)
        white = np.zeros((1, count * step // unit + self._spare), np.complex64)
        add_noise(white, white, rms * self._gain, first, self._key, 0)
        return self._interpolator.evaluate(white[0], time, step, unit, count)


class Pulses:
    """On for `width_s` at the start of every `period_s`, which is at least one sample."""

    def __init__(self, width_s: float, period_s: float, rate_hz: float) -> None:
        period = _in_samples(period_s, rate_hz)
        # The kernel counts in 64 bits.
        period = period.limit_denominator(2**61 // math.ceil(period))
        self._period, self._step = period.as_integer_ratio()
        self._width = min(math.ceil(_in_samples(width_s, rate_hz) * self._step), self._period)

    def apply(self, y: Samples, start: int) -> None:
        gate(y, start * self._step % self._period, self._step, self._width, self._period)
