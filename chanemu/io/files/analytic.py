"""From a real signal to its analytic form, looking ahead so that nothing is delayed."""

import numpy as np
from numpy.typing import NDArray

from chanemu.core.stream import Samples
from chanemu.io.hilbert import hilbert_taps

# Together these put the image 80 dB down, from 30 Hz to 30 Hz short of half an audio rate.
_LOOK_AHEAD_S = 0.05
_KAISER_BETA = 8.6
_MIN_LOOK_AHEAD_SAMPLES = 256
_MAX_LOOK_AHEAD_SAMPLES = 9600


class AnalyticFilter:
    """Adds the Hilbert transform as the imaginary part. The real part is copied, not filtered.

    Output sample n belongs to input sample n, and appears `look_ahead_samples` later.
    """

    def __init__(self, sample_rate_hz: float, antennas: int) -> None:
        reach = round(_LOOK_AHEAD_S * sample_rate_hz)
        reach = min(max(reach, _MIN_LOOK_AHEAD_SAMPLES), _MAX_LOOK_AHEAD_SAMPLES)
        self.look_ahead_samples = reach
        self._taps = hilbert_taps(reach, _KAISER_BETA)
        self._responses: dict[int, NDArray[np.complex128]] = {}
        self._held = np.zeros((antennas, reach), np.float32)

    def push(self, real: NDArray[np.float32]) -> Samples:
        """Take (antennas, n) values, and return every sample whose future is now known."""
        reach = self.look_ahead_samples
        window = np.concatenate([self._held, real], axis=1)
        ready = max(window.shape[1] - 2 * reach, 0)
        self._held = window[:, ready:]
        analytic = np.empty((len(window), ready), np.complex64)
        if ready:
            analytic.real = window[:, reach : reach + ready]
            with np.errstate(over="ignore"):
                analytic.imag = self._convolve(window)[:, 2 * reach : 2 * reach + ready]
        return analytic

    def flush(self) -> Samples:
        """Return the samples still held, as if silence followed."""
        return self.push(np.zeros((len(self._held), self.look_ahead_samples), np.float32))

    def _convolve(self, window: NDArray[np.float32]) -> NDArray[np.float64]:
        # Four to seven times a power of two: quick to transform, and few sizes to remember.
        step = 1 << (window.shape[1].bit_length() - 3)
        size = -(-window.shape[1] // step) * step
        if size not in self._responses:
            self._responses[size] = np.fft.rfft(self._taps, size)
        # A NaN stays in the real part of its own sample, where the runtime counts it.
        finite = np.where(np.isfinite(window), window, 0).astype(np.float64)
        spectrum = np.fft.rfft(finite, size)
        spectrum *= self._responses[size]
        return np.fft.irfft(spectrum, size)
