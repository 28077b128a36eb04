"""Running measurements, cheap enough to take on every buffer."""

import math
import time
from collections import Counter, deque

import numpy as np

from chanemu.core.stream import Samples
from chanemu.kernels.dsp.levels import mean_power

_LEVEL_WINDOW_S = 0.5


def load_kernels() -> None:
    """Load the compiled code that a meter calls."""
    mean_power(np.zeros(1, np.complex64))


class Meter:
    """Counts the samples at an endpoint, measures their power, and zeroes the non-finite ones."""

    def __init__(self, sample_rate_hz: float, counters: Counter[str]) -> None:
        self.sample_rate_hz = sample_rate_hz
        self.tap: deque[Samples] | None = None
        """While somebody watches, the latest buffers. They are not copied."""
        self._counters = counters
        self._window_samples = _LEVEL_WINDOW_S * sample_rate_hz
        # Pairs of (samples, energy), replaced whole so that another thread reads a true pair.
        self._total = self._mark = self._older_mark = (0, 0.0)
        # Energies of the last window and this one. After days, the total would swallow a weak one.
        self._last_energy = self._energy = 0.0

    def measure(self, samples: Samples) -> Samples:
        """Return `samples`, or a mended copy if any is not finite."""
        length = samples.shape[-1]
        if not length:
            return samples
        power = mean_power(samples)
        if not power < math.inf:
            finite = np.isfinite(samples)
            self._counters["non_finite_samples"] += finite.size - int(np.count_nonzero(finite))
            samples = np.where(finite, samples, np.complex64(0))
            power = float(np.mean(np.abs(samples.astype(np.complex128)) ** 2))
        if (tap := self.tap) is not None:
            tap.append(samples)
        count, energy = self._total
        self._total = (count + length, energy + power * length)
        self._energy += power * length
        if count + length - self._mark[0] >= self._window_samples:
            self._last_energy, self._energy = self._energy, 0.0
            self._older_mark, self._mark = self._mark, self._total
        return samples

    def level_dbfs(self, *, recent: bool) -> float:
        """Return the mean power of the last one or two windows, or of the whole stream."""
        count_before = self._older_mark[0] if recent else 0
        count, energy = self._total
        if recent:
            energy = self._last_energy + self._energy
        if energy <= 0 or count == count_before:
            return -math.inf
        return 10 * math.log10(energy / (count - count_before))


class BusyClock:
    """Adds up the time in which at least one thread is working.

    It takes no lock: CPython changes threads only at calls and loops, and no update spans one.
    """

    def __init__(self) -> None:
        self.busy_s = 0.0
        self._workers = 0
        self._since_s = 0.0

    def enter(self) -> None:
        now_s = time.perf_counter()
        if not self._workers:
            self._since_s = now_s
        self._workers += 1

    def leave(self) -> None:
        now_s = time.perf_counter()
        self._workers -= 1
        if now_s > self._since_s:
            self.busy_s += now_s - self._since_s
            self._since_s = now_s
