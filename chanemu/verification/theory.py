"""What theory says of one complex gain: Gaussian scatter of any spectrum, and direct rays.

Power is scaled to one, frequency is in units of `doppler_hz`, and time is in Doppler cycles.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import special

from chanemu.models.fading.fader import FadingPath, highest_frequency
from chanemu.models.fading.spectra import DopplerSpectrum, power_below
from chanemu.models.paths import Floats
from chanemu.verification.estimators import Complexes, variance

_FINE_BINS = 2**13
_RAY_PHASES = 1024


class GainTheory:
    """The sum of these paths, which is what a tone meets."""

    def __init__(self, paths: Sequence[FadingPath]) -> None:
        total = sum(path.scattered_power + path.direct_power for path in paths)
        self._spectra: dict[DopplerSpectrum, float] = defaultdict(float)
        for path in paths:
            self._spectra[path.config.spectrum] += path.scattered_power / total
        rays = [path for path in paths if path.direct_power]
        self.ray_powers = np.array([ray.direct_power / total for ray in rays])
        self.ray_shifts = np.array([ray.direct_frequency for ray in rays])
        self.scattered = sum(self._spectra.values())
        self.extent = highest_frequency(paths)
        shifts, scatter, _ = self.bins(_FINE_BINS / (2 * self.extent))
        self._scatter_mean = float(np.average(shifts, weights=scatter))
        self._scatter_spread = math.sqrt(variance(shifts, scatter))
        self._shifts = np.concatenate([shifts, self.ray_shifts])
        self._powers = np.concatenate([scatter, self.ray_powers])
        self.mean_shift = float(self._shifts @ self._powers)
        self.spread = math.sqrt(variance(self._shifts, self._powers))

    def bins(self, cycles: float) -> tuple[Floats, Floats, Floats]:
        """Return the frequencies that a run this long resolves, and scatter and rays in each."""
        reach = math.ceil(self.extent * cycles) + 1
        shifts = np.arange(-reach, reach + 1, dtype=np.float64) / cycles
        borders = (np.arange(-reach, reach + 2, dtype=np.float64) - 0.5) / cycles
        below = sum(share * power_below(shape, borders) for shape, share in self._spectra.items())
        direct = np.histogram(self.ray_shifts, borders, weights=self.ray_powers)[0]
        return shifts, np.diff(below), direct.astype(np.float64)

    def autocorrelation(self, step_cycles: float, count: int) -> Complexes:
        """The transform of the spectrum: J0(2π u) for Jakes's."""
        size = 128 * count
        shifts, scatter, _ = self.bins(size * step_cycles)
        folded = np.bincount(np.rint(shifts * size * step_cycles).astype(int) % size, scatter, size)
        rays = np.exp(2j * np.pi * np.outer(np.arange(count) * step_cycles, self.ray_shifts))
        return np.asarray(np.fft.ifft(folded)[:count] * size + rays @ self.ray_powers)

    def share_below(self, levels: Floats) -> Floats:
        """P(|h| < level): Rice's distribution, which without rays is 1 - exp(-level²)."""
        half = self.scattered / 2
        direct = np.abs(self._rays().sum(axis=1)) ** 2
        return np.asarray(special.chndtr(levels[:, None] ** 2 / half, 2, direct / half).mean(1))

    def level_at(self, shares: Floats) -> Floats:
        reach, rays = 4 * math.sqrt(self.scattered), np.abs(self._rays().sum(axis=1))
        levels = np.linspace(max(rays.min() - reach, 0), rays.max() + reach, 401, dtype=np.float64)
        return np.asarray(np.interp(shares, self.share_below(levels), levels))

    def crossings(self, levels: Floats) -> Floats:
        """Return the crossings a cycle by Rice's formula, ∫ p(level, θ) E[max(d|h|/du, 0)] dθ.

        Seen from the scatter's mean frequency, its slope is Gaussian and independent of its value.
        """
        rays = self._rays()
        direct = rays.sum(axis=1)[:, None]
        turning = (rays @ (2j * np.pi * (self.ray_shifts - self._scatter_mean)))[:, None]
        count = 64 + 16 * math.ceil(self.scattered**-0.5)
        ring = np.exp(2j * np.pi * np.arange(count) / count)
        deviation = 2 * np.pi * self._scatter_spread * math.sqrt(self.scattered / 2)
        z = (turning * ring.conj()).real / deviation
        rise = deviation * (z * special.ndtr(z) + np.exp(-(z**2) / 2) / math.sqrt(2 * np.pi))
        means = [
            np.mean(np.exp(-(np.abs(level * ring - direct) ** 2) / self.scattered) * rise)
            for level in levels
        ]
        return np.asarray(2 * levels / self.scattered * np.array(means))

    def phase_density(self, angles: Floats) -> Floats:
        """The density of the angle between the gain and its one direct ray."""
        k = self.ray_powers.sum() / self.scattered
        along = math.sqrt(k) * np.cos(angles)
        peak = math.sqrt(np.pi) * along * np.exp(along**2 - k) * special.erfc(-along)
        return np.asarray((math.exp(-k) + peak) / (2 * np.pi))

    def _rays(self) -> Complexes:
        """Return (cases, rays), over evenly spread phases between the rays."""
        count = len(self.ray_powers)
        if count < 2:
            return np.array([np.sqrt(self.ray_powers)], complex)
        # A Korobov lattice.
        steps = [0] + [pow(275, ray, _RAY_PHASES) for ray in range(count - 1)]
        turns = np.outer(np.arange(_RAY_PHASES), steps) / _RAY_PHASES
        return np.asarray(np.sqrt(self.ray_powers) * np.exp(2j * np.pi * turns))
