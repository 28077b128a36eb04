"""Running measurements, cheap enough to take on every buffer."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from chanemu.core.stream import Samples, StreamFormat
from chanemu.kernels.dsp.levels import count_non_zero, energy

_LEVEL_WINDOW_S = 0.5

Listener = Callable[[Samples], bool]
"""Is given each buffer, for as long as it returns True."""


def load_kernels() -> None:
    """Load the compiled code that a meter calls."""
    energy.load()


class Meter:
    """Counts the samples at an endpoint, measures their power, and zeroes the non-finite ones."""

    def __init__(self, stream: StreamFormat, counters: Counter[str]) -> None:
        self.format, self.sample_rate_hz = stream, stream.sample_rate_hz
        self.tap: deque[Samples] | None = None
        """While somebody watches, the latest buffers. They are not copied."""
        self.listener: Listener | None = None
        self._counters = counters
        self._window_samples = _LEVEL_WINDOW_S * stream.sample_rate_hz
        # Pairs of (samples, energy), replaced whole so that another thread reads a true pair.
        self.total = self._mark = self.older_mark = (0, 0.0)
        # Energies of the last window and this one. After days, the total would swallow a weak one.
        self._last_energy = self._energy = 0.0

    def measure(self, samples: Samples) -> Samples:
        """Return `samples`, or a mended copy if any is not finite."""
        if not samples.size:
            return samples
        return self.add(samples, energy.unchecked(samples.ravel()) / samples.size)

    def add(self, samples: Samples, power: float) -> Samples:
        """The same for samples whose mean power is known."""
        length = samples.shape[-1]
        if not power < math.inf:
            finite = np.isfinite(samples)
            self._counters["non_finite_samples"] += finite.size - int(np.count_nonzero(finite))
            samples = np.where(finite, samples, np.complex64(0))
            power = float(np.mean(np.abs(samples.astype(np.complex128)) ** 2))
        if (tap := self.tap) is not None:
            tap.append(samples)
        if self.listener and not self.listener(samples):
            self.listener = None
        count, before = self.total
        self.total = (count + length, before + power * length)
        self._energy += power * length
        if count + length - self._mark[0] >= self._window_samples:
            self._last_energy, self._energy = self._energy, 0.0
            self.older_mark, self._mark = self._mark, self.total
        return samples

    def level_dbfs(self, *, recent: bool) -> float:
        """Return the mean power of the last one or two windows, or of the whole stream."""
        count_before = self.older_mark[0] if recent else 0
        count, heard = self.total
        if recent:
            heard = self._last_energy + self._energy
        if heard <= 0 or count == count_before:
            return -math.inf
        return 10 * math.log10(heard / (count - count_before))


class TxMeter(Meter):
    """Also counts the samples at which a radio is on. An idle stack sends exact zeros."""

    def __init__(self, stream: StreamFormat, counters: Counter[str]) -> None:
        super().__init__(stream, counters)
        self._on = Meter(stream, counters)
        count_non_zero.load()

    def add(self, samples: Samples, power: float) -> Samples:
        first = samples if samples.ndim == 1 else samples[0]
        self._on.add(first, count_non_zero.unchecked(first) / len(first) if power else 0.0)
        return super().add(samples, power)

    def duty_cycle(self, *, recent: bool) -> float:
        return 10 ** (self._on.level_dbfs(recent=recent) / 10)

    def level_dbfs(self, *, recent: bool) -> float:
        """Return the mean power while the radio is on."""
        mean_db, on_db = super().level_dbfs(recent=recent), self._on.level_dbfs(recent=recent)
        return mean_db - on_db if on_db > -math.inf else mean_db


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
