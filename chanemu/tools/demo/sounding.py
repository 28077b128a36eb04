"""What a measured response says about a channel. A response is shaped (times, frequencies)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chanemu.core.stream import Samples

Reals = NDArray[np.float64]


def power_spectrum(x: Samples, sample_rate_hz: float, segment_samples: int) -> tuple[Reals, Reals]:
    """Return frequencies, lowest first, and Welch's density per hertz along the first axis.

    Any other axes are averaged.
    """
    window = np.hanning(segment_samples + 1)[:-1]
    starts = range(0, len(x) - segment_samples + 1, segment_samples // 2)
    columns = x.reshape(len(x), -1)
    total = np.zeros(segment_samples)
    for start in starts:
        segment = columns[start : start + segment_samples] * window[:, None]
        total += np.mean(np.abs(np.fft.fft(segment, axis=0)) ** 2, axis=1)
    density = total / (len(starts) * sample_rate_hz * np.sum(window**2))
    frequencies_hz = np.fft.fftfreq(segment_samples, 1 / sample_rate_hz)
    return np.fft.fftshift(frequencies_hz).astype(float), np.fft.fftshift(density)


def delay_profile(response: Samples, frequencies_hz: Reals, delays_s: Reals) -> Reals:
    """Return the mean power seen at each delay. A lone path reads its own power at its delay."""
    window = np.hanning(len(frequencies_hz))
    steering = _paths(frequencies_hz, delays_s).conj() * (window / window.sum())[:, None]
    return _mean_power(response @ steering.astype(np.complex64))


def path_powers(response: Samples, frequencies_hz: Reals, delays_s: Sequence[float]) -> Reals:
    """Return the mean power of paths at known delays, which may be closer than the resolution."""
    least_squares = np.linalg.pinv(_paths(frequencies_hz, np.asarray(delays_s)))
    return _mean_power(response @ least_squares.T.astype(np.complex64))


def rms_spread(positions: Reals, powers: Reals) -> float:
    """Return the standard deviation of delay or frequency, weighted by power."""
    mean = np.average(positions, weights=powers)
    return float(np.sqrt(np.average((positions - mean) ** 2, weights=powers)))


def smooth_response(response: Samples, frequencies_hz: Reals, max_delay_s: float) -> Samples:
    """Remove the noise that no path with a delay from 0 to `max_delay_s` could explain."""
    resolved = np.ptp(frequencies_hz) * max_delay_s
    paths = _paths(frequencies_hz, np.linspace(0, max_delay_s, 4 * round(resolved) + 8))
    basis, strengths, _ = np.linalg.svd(paths, full_matrices=False)
    basis = basis[:, strengths > 1e-3 * strengths[0]]
    return np.asarray(response @ basis.conj() @ basis.T, np.complex64)


def _paths(frequencies_hz: Reals, delays_s: Reals) -> NDArray[np.complex128]:
    return np.asarray(np.exp(-2j * np.pi * np.outer(frequencies_hz, delays_s)))


def _mean_power(gains: NDArray[np.complexfloating]) -> Reals:
    return np.asarray(np.mean(np.abs(gains) ** 2, axis=0, dtype=float))
