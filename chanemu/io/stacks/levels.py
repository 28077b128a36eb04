"""Brings each occupied subcarrier of a stack's transmission to 0 dBFS."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chanemu.core.stream import Samples
from chanemu.io.stacks.presets import Preset, fft_sizes
from chanemu.io.wire_levels import scaled
from chanemu.kernels.dsp.levels import mean_power

# Windows begin this share of a symbol apart, so that two fall in any cyclic prefix of 144 / 2048.
_STEPS_IN_SYMBOL = 32
_SEARCHED_SYMBOLS = 15
_MAX_ATTEMPTS = 100
# The middle of the prefix of an LTE uplink's first reference symbol, in 2048ths of a symbol.
_UPLINK_PILOT = 160 + 2 * 144 + 3 * 2048 + 72
_PRACH_SUBCARRIERS = 72


def subcarrier_level(x: Samples, size: int, offset: float = 0.0) -> float | None:
    """Return the power of the subcarriers of a noiseless OFDM signal, or None if it is not one.

    Two windows within one symbol and its prefix have one spectrum. Of those symbols, the ones
    whose occupied subcarriers are all alike give the level. `offset` is the grid's, in subcarriers.
    """
    step = size // _STEPS_IN_SYMBOL
    if len(x) < size + step:
        return None
    windows = sliding_window_view(x, size)[::step].astype(np.complex128)
    if offset:
        windows *= np.exp(-2j * np.pi * offset / size * np.arange(size))
    powers = np.abs(np.fft.fft(windows, norm="ortho")) ** 2
    is_steady = np.abs(np.diff(powers, axis=0)).sum(axis=1) < 0.02 * powers[1:].sum(axis=1)
    if not (powers := powers[1:][is_steady]).size:
        return None
    peaks = powers.max(axis=1, keepdims=True)
    flatness = powers.mean(axis=1, where=powers > peaks / 10) / peaks[:, 0]
    # A wire that is faster than the stack's own rate tilts the band by up to 2.3 dB.
    if (is_flat := flatness > max(0.97 * flatness.max(), 0.55)).any():
        return float(np.median(powers.mean(axis=1, where=powers > peaks / 2)[is_flat]))
    return None


class StackLevel:
    """Follows one process of a stack. Only the transmission is measured, never the channel."""

    def __init__(self, preset: Preset, sample_rate_hz: float, given_db: float | None) -> None:
        self.level_db = preset.stock_level_db if given_db is None else given_db
        self.origin = "stock" if given_db is None else "given"
        self._preset, self._sizes = preset, fft_sizes(preset, sample_rate_hz)
        self._attempts_left = _MAX_ATTEMPTS * (given_db is None and preset.measuring != "never")

    def antenna_level_db(self, antennas: int) -> float:
        """Return the subcarrier level that each antenna is given."""
        return -10 * math.log10(antennas) * self._preset.repeats_on_antennas

    def apply(self, samples: Samples) -> Samples:
        if not 0 < mean_power(samples) < math.inf:
            return samples
        rows = np.atleast_2d(samples)
        if self._attempts_left and self._preset.measuring == "once":
            self._measure_once(rows[0])
        elif self._attempts_left and (level := self._burst_level(rows[0])):
            self.level_db, self.origin = 10 * math.log10(level), "each burst"
        return scaled(samples, self.antenna_level_db(len(rows)) - self.level_db)

    def _measure_once(self, x: Samples) -> None:
        self._attempts_left -= 1
        x = x[np.argmax(x != 0) :][: _SEARCHED_SYMBOLS * self._sizes[0]]
        if level := next(filter(None, (subcarrier_level(x, size) for size in self._sizes)), None):
            self.level_db, self.origin, self._attempts_left = 10 * math.log10(level), "measured", 0

    def _burst_level(self, x: Samples) -> float | None:
        """A burst is one subframe, whose subcarriers lie half a spacing off the grid."""
        size = self._sizes[0]
        step = size // _STEPS_IN_SYMBOL
        first = _UPLINK_PILOT * size // 2048 - step // 2
        pilot, whole = x[first : first + size + step], x[: _SEARCHED_SYMBOLS * size]
        level = subcarrier_level(pilot, size, 0.5) or subcarrier_level(whole, size, 0.5)
        if level or (count := np.count_nonzero(x)) < 4 * size:
            return level
        return mean_power(x) * len(x) / int(count) * size / _PRACH_SUBCARRIERS
