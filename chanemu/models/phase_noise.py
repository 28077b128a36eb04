"""An oscillator's phase, in turns, as a function of a key and a sample index."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chanemu.kernels.dsp.phase_noise import HALF_BAND_TAPS, MARGIN, add_walk, sum_octaves
from chanemu.kernels.jit.compiler import aligned_zeros

RUN_SAMPLES = 2**14
"""The most phases that one call makes."""

Turns = NDArray[np.float32]

_SHAPING_TAPS = 32
_GRID_POINTS = 1024
# A level hands over to the faster one between these fractions of its own rate.
_CROSSOVER = 0.13, 0.38


def _work_arrays(dtype: type) -> tuple[NDArray[np.complex64], NDArray[np.floating]]:
    length = RUN_SAMPLES + MARGIN
    return aligned_zeros((length // 2,), np.complex64), aligned_zeros((2, length), dtype)


class RandomWalk:
    """A Wiener process. Steps of variance 2π · linewidth / rate give a Lorentzian line."""

    def __init__(self, key: int) -> None:
        self._key = np.uint64(key)
        self._scale = self._shift = 0.0
        self._work = _work_arrays(np.float64)

    def tune(self, linewidth_cycles: float, sample_index: int) -> None:
        """Take a linewidth in cycles a sample, and keep the phase of that sample."""
        scale = math.sqrt(linewidth_cycles / (2 * math.pi))
        if scale != self._scale:
            shift = np.zeros(1, np.float32)
            add_walk(self._key, sample_index, self._scale - scale, self._shift, *self._work, shift)
            self._scale, self._shift = scale, float(shift[0])

    @property
    def is_zero(self) -> bool:
        return not (self._scale or self._shift)

    def add_to(self, turns: Turns, start: int) -> None:
        if not 0 < len(turns) <= RUN_SAMPLES:
            raise IndexError("the run does not fit the work arrays")
        add_walk(self._key, start, self._scale, self._shift, *self._work, turns)


class MaskNoise:
    """A stationary Gaussian phase whose two-sided density is a mask, made octave by octave."""

    def __init__(
        self, key: int, offsets_hz: Sequence[float], levels_db: Sequence[float], rate_hz: float
    ) -> None:
        self._key = np.uint64(key)
        # The slowest level lies wholly where the mask is flat.
        count = max(math.ceil(math.log2(_CROSSOVER[1] * rate_hz / offsets_hz[0])), 0) + 1
        cycles = np.fft.rfftfreq(_GRID_POINTS)
        shapes = []
        for level in range(count):
            level_rate_hz = rate_hz / 2**level
            decades = np.log10(np.maximum(cycles * level_rate_hz, offsets_hz[0]))
            density = 10 ** (np.interp(decades, np.log10(offsets_hz), levels_db) / 10)
            share = _slower_share(cycles) if level else np.ones_like(cycles)
            if level < count - 1:
                share = share * (1 - _slower_share(2 * cycles))
            shapes.append(_shaping_filter(np.sqrt(density * share * level_rate_hz)))
        self.rms_rad = math.sqrt(np.sum(np.square(shapes)))
        self._shapes = (np.array(shapes) / (2 * math.pi)).astype(np.float32)
        lag = np.arange(HALF_BAND_TAPS) - (HALF_BAND_TAPS - 1) / 2
        half_band = np.sinc(lag) * np.i0(7.5 * np.sqrt(1 - (2 * lag / HALF_BAND_TAPS) ** 2))
        self._half_band = (half_band / half_band.sum()).astype(np.float32)
        self._work = _work_arrays(np.float32)

    def fill(self, turns: Turns, start: int) -> None:
        if len(turns) > RUN_SAMPLES:
            raise IndexError("the run does not fit the work arrays")
        sum_octaves(self._shapes, self._half_band, self._key, start, *self._work, turns)


def _slower_share(cycles: NDArray[np.floating]) -> NDArray[np.float64]:
    """The share of the power at a frequency that falls to a level and those slower than it."""
    # The sine of a raised cosine: both amplitudes end smoothly, which keeps the filters short.
    progress = np.interp(cycles, _CROSSOVER, (0, 1))
    return np.asarray(np.cos(np.pi / 2 * np.sin(np.pi / 2 * progress) ** 2) ** 2)


def _shaping_filter(amplitude: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the middle of the zero-phase response, with its ends tapered."""
    lag = np.arange(_SHAPING_TAPS) - _SHAPING_TAPS // 2
    taper = np.sin(np.pi / 2 * np.minimum(3 * (1 - np.abs(lag) / (_SHAPING_TAPS / 2)), 1)) ** 2
    return np.asarray(np.fft.irfft(amplitude)[lag] * taper)
