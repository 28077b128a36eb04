"""The analytic form of live audio, from a filter short enough for a conversation."""

import numpy as np
from numpy.typing import NDArray

from chanemu.core.stream import Samples
from chanemu.io.hilbert import hilbert_taps

# Together these put the image 60 dB down, from 250 Hz to 250 Hz short of half the rate.
_LOOK_AHEAD_S = 0.004
_KAISER_BETA = 6.0


class ShortHilbert:
    """n samples in, n out, `delay_samples` later. The real part is copied, not filtered."""

    def __init__(self, sample_rate_hz: float, antennas: int) -> None:
        self.delay_samples = reach = round(_LOOK_AHEAD_S * sample_rate_hz)
        self._taps = hilbert_taps(reach, _KAISER_BETA).astype(np.float32)
        self._held = np.zeros((antennas, 2 * reach), np.float32)

    def process(self, real: NDArray[np.float32]) -> Samples:
        """Take (antennas, n) values, with n above zero."""
        window = np.concatenate([self._held, real], axis=1)
        self._held = window[:, real.shape[1] :]
        analytic = np.empty(real.shape, np.complex64)
        analytic.real = window[:, self.delay_samples : -self.delay_samples]
        for row, past in zip(analytic, window, strict=True):
            row.imag = np.convolve(past, self._taps, "valid")
        return analytic
