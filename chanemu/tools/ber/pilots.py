"""Where OFDM's pilots lie, and the channel that a receiver estimates from them.

They are on the symbols and subcarriers of LTE's reference signal for one antenna. With the extended
prefix they are twice as close in frequency, or the delays that it allows would alias.
"""

import functools

import numpy as np

from chanemu.core.stream import Samples
from chanemu.models.paths import Gains, Indices
from chanemu.models.randomness import uniforms
from chanemu.tools.ber.numerology import Numerology

# The delays that the estimator allows for, in prefixes. ETU ends at 1.07 of the normal one.
_EARLIEST, _LATEST = -0.1, 1.2
_MAX_DESIGN_SNR_DB = 50.0  # keeps the filter well conditioned


class PilotGrid:
    def __init__(self, numerology: Numerology, slots: int) -> None:
        self._numerology = numerology
        per_slot = len(numerology.prefixes_samples)
        self.cells = np.zeros((slots * per_slot + 1, numerology.subcarrier_count), np.complex64)
        """(symbols, subcarriers), with the pilots filled in."""
        numbers = np.arange(len(self.cells))
        self._rows = np.flatnonzero(np.isin(numbers % per_slot, (0, per_slot - 3)))
        for comb in (0, 1):
            place = self._rows[comb::2], _comb(numerology, comb)
            quarters = np.floor(4 * uniforms(comb, *self.cells[place].shape))
            self.cells[place] = np.exp(0.5j * np.pi * (quarters + 0.5))
        self.data_places = np.flatnonzero(self.cells == 0)

    def filled(self, symbols: Samples) -> Samples:
        cells = self.cells.copy()
        cells.reshape(-1)[self.data_places] = symbols
        return cells

    def data(self, cells: Samples) -> Samples:
        """Turn (antennas, symbols, subcarriers) into (antennas, data symbols)."""
        return cells.reshape(len(cells), -1).take(self.data_places, axis=1)

    def estimate(self, received: Samples, times: Indices, snr_db: float) -> Gains:
        """Smooth each symbol's pilots across frequency, and join the symbols by straight lines."""
        known = np.empty((len(received), len(self._rows), received.shape[2]), np.complex64)
        for comb in (0, 1):
            rows, columns = self._rows[comb::2], _comb(self._numerology, comb)
            raw = received[:, rows, columns] * self.cells[rows, columns].conj()
            smoother = _wiener_filter(self._numerology, comb, min(snr_db, _MAX_DESIGN_SNR_DB))
            known[:, comb::2] = raw @ smoother
        position = np.interp(times, times[self._rows], np.arange(len(self._rows)))
        before = np.minimum(position.astype(int), len(self._rows) - 2)
        share = (position - before).astype(np.float32)[:, None]
        return np.asarray(known[:, before] * (1 - share) + known[:, before + 1] * share)


def _comb(numerology: Numerology, comb: int) -> slice:
    step = 6 if len(numerology.prefixes_samples) == 7 else 3
    return slice(comb * (step // 2), None, step)


@functools.lru_cache(maxsize=2)
def _wiener_filter(numerology: Numerology, comb: int, snr_db: float) -> Gains:
    """Return (pilots, subcarriers), the best linear estimate for evenly spread delays."""
    frequencies = numerology.subcarriers / numerology.fft_samples * numerology.prefix_samples
    columns = _comb(numerology, comb)
    apart = frequencies - frequencies[columns, None]
    cross = np.sinc(apart * (_LATEST - _EARLIEST)) * np.exp(
        -1j * np.pi * apart * (_LATEST + _EARLIEST)
    )
    noise = 10 ** (-snr_db / 10) * np.eye(len(cross))
    return np.asarray(np.linalg.solve(cross[:, columns] + noise, cross), np.complex64)
