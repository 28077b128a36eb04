"""How far a right channel strays from theory by chance, for a given amount of measurement."""

import math
from collections.abc import Callable

import numpy as np

from chanemu.models.paths import Floats
from chanemu.verification.theory import GainTheory

DEVIATIONS = 4.5
"""Chance exceeds this many standard errors once in 150,000 tries."""
_FALSE_ALARM = 1e-5
# The power of one run of N sinusoids has a variance of up to this over N.
RUN_VARIANCE = 2.0


class Sampling:
    """Independent runs of a gain, each `cycles` long.

    Over T cycles, the power in each band 1/T wide is independent, with a variance of s² + 2 s d
    for scatter s and a direct ray d.
    """

    def __init__(self, gain: GainTheory, cycles: float, runs: int, sinusoids: int | None) -> None:
        self._gain, self._runs = gain, runs
        self.shifts, self._scatter, self._direct = gain.bins(cycles)
        self.between_runs = RUN_VARIANCE / (sinusoids * runs) if sinusoids else 0.0

    def variance(self, weights: Floats | float = 1.0) -> float:
        """Return the variance of Σ weights · power over `shifts`."""
        s, d = self._scatter, self._direct
        own = np.minimum(d, self._gain.ray_powers.max(initial=0))
        within = (s**2 + 2 * s * d + d**2 - own**2) / self._runs
        return float(np.sum(np.square(weights) * (within + self.between_runs * (s + 2 * d))))

    def envelope_variance(self) -> float:
        """Bound the variance of a mean of any function of |h|, over that of one sample."""
        scattered = self._gain.scattered
        # Beside a strong ray, the scatter's wander hardly moves the power, but deepens the fades.
        own = float(np.sum((self._scatter / scattered) ** 2)) / self._runs + self.between_runs
        return max(self.variance() / (scattered * (2 - scattered)), own)

    def phase_variance(self, count_rays: bool) -> float:
        """The same for the phase, which the power near zero frequency also moves."""
        powers = self._scatter + self._direct * count_rays
        still = powers[len(powers) // 2] / powers.sum()
        return max(self.envelope_variance(), still / self._runs + self.between_runs)

    def ripple_variance(self, highest: float) -> float:
        """Return the most variance of a Fourier coefficient of |h|² up to this frequency."""
        powers = self._scatter + self._direct
        size = 1 << (2 * len(powers)).bit_length()
        beats = np.fft.irfft(np.abs(np.fft.rfft(powers, size)) ** 2)
        count = max(int(highest / (self.shifts[1] - self.shifts[0])), 1)
        return max(self.variance(), beats[1 : count + 1].max() / self._runs + self.between_runs)


def largest_of(count: int, variance: float) -> float:
    """Return what the largest of `count` complex Gaussian errors stays under."""
    return math.sqrt(variance * math.log(count / _FALSE_ALARM))


def enough(error_at: Callable[[int], float], limit: float, least: int, most: int) -> int:
    """Return the amount of measurement, within bounds, at which chance stays under `limit`."""
    amount = least
    while amount < most and error_at(amount) > limit:
        amount = min(math.ceil(amount * 1.2), most)
    return amount
