"""The statistics of a measured channel. Time runs along the last axis of `gains`.

Other axes hold separate records of one process, such as seeds, and are averaged.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chanemu.core.arrays import finite_array, largest_part
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, Parameter
from chanemu.models.paths import Floats

Complexes = NDArray[np.complexfloating[Any, Any]]

_SEGMENTS_AT_ONCE = 256


def autocorrelation(gains: ArrayLike, max_lag_samples: int) -> NDArray[np.complex128]:
    """Return E[h[n + k] h*[n]] / E[|h|²] for k = 0 to `max_lag_samples`. The mean is kept."""
    records = _records("gains", gains)
    count = records.shape[1]
    lags = _whole("max_lag_samples", max_lag_samples, 0, count - 1)
    sums = sum(lag_sums(record, lags) for record in records)
    means = sums / (count - np.arange(lags + 1))
    return np.asarray(means / means[0].real, np.complex128)


def level_crossing_rate_hz(gains: ArrayLike, sample_rate_hz: float, levels_db: ArrayLike) -> Any:
    """Return how often the envelope falls through each level, given in dB over its rms."""
    rate_hz = _rate("sample_rate_hz", sample_rate_hz)
    return (_fades(gains, levels_db)[0] * rate_hz)[()]


def average_fade_duration_s(gains: ArrayLike, sample_rate_hz: float, levels_db: ArrayLike) -> Any:
    """Return the mean stay below each level, given in dB over the rms. NaN if none is crossed."""
    rate_hz = _rate("sample_rate_hz", sample_rate_hz)
    crossings, below = _fades(gains, levels_db)
    return (below / np.where(crossings > 0, crossings * rate_hz, np.nan))[()]


def doppler_spectrum(
    gains: ArrayLike, sample_rate_hz: float, segment_samples: int = 1024
) -> tuple[Floats, Floats]:
    """Return rising frequencies in Hz, and the power in each hertz by Welch's method."""
    records, rate_hz = _records("gains", gains), _rate("sample_rate_hz", sample_rate_hz)
    size = _whole("segment_samples", segment_samples, 2, records.shape[1])
    window, total, count = hann(size), np.zeros(size), 0
    for record in records:
        segments = np.lib.stride_tricks.sliding_window_view(record, size)[:: size // 2]
        for start in range(0, len(segments), _SEGMENTS_AT_ONCE):
            spectra = np.fft.fft(segments[start : start + _SEGMENTS_AT_ONCE] * window)
            total += np.sum(np.abs(spectra) ** 2, axis=0)
        count += len(segments)
    frequencies_hz = (np.arange(size, dtype=np.float64) - size // 2) * (rate_hz / size)
    return frequencies_hz, np.fft.fftshift(total) / (count * rate_hz * np.sum(window**2))


def power_delay_profile(responses: ArrayLike, spacing_hz: float) -> tuple[Floats, Floats]:
    """Return delays in seconds and the mean power at each. A lone path reads its own power.

    The last axis of `responses` holds rising frequencies, `spacing_hz` apart. The delays span
    1 / spacing_hz, and the first eighth of them are negative.
    """
    records, spacing_hz = _records("responses", responses), _rate("spacing_hz", spacing_hz)
    size = 8 * records.shape[1]
    powers = sum(delay_powers(record, size) for record in records) / len(records)
    return delay_axis(size) / spacing_hz, np.asarray(powers, np.float64)


def rms_delay_spread_s(responses: ArrayLike, spacing_hz: float) -> float:
    """Return the rms width of `power_delay_profile`, less the width that the band itself adds."""
    delays_s, powers = power_delay_profile(responses, spacing_hz)
    blur = power_delay_profile(np.ones(np.shape(responses)[-1]), spacing_hz)[1]
    return float(np.sqrt(max(variance(delays_s, powers) - variance(delays_s, blur), 0)))


def frequency_correlation(responses: ArrayLike) -> NDArray[np.complex128]:
    """Return E[H[m + k] H*[m]] / E[|H|²] for each k. The last axis holds even frequency steps."""
    records = _records("responses", responses)
    return autocorrelation(records, records.shape[1] - 1)


def antenna_correlation(gains: ArrayLike) -> NDArray[np.complex128]:
    """Return the correlation of gains shaped (rx, tx, ...), ordered as `correlation_matrix` is."""
    array = _complex("gains", gains)
    if array.ndim < 3 or not array.size:
        raise InputError(f"gains must be shaped (rx, tx, samples), not {array.shape}")
    links = array.swapaxes(0, 1).reshape(array.shape[0] * array.shape[1], -1)
    pieces = np.array_split(links, links.shape[1] // 2**14 + 1, axis=1)
    products = sum(piece.astype(complex) @ piece.conj().T for piece in pieces)
    amplitudes = np.sqrt(np.diagonal(products).real)
    if not amplitudes.all():
        raise InputError("gains: an antenna pair is all zeros, so it has no correlation")
    return np.asarray(products / np.outer(amplitudes, amplitudes), np.complex128)


def hann(size: int) -> Floats:
    return np.asarray(np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2)


def variance(positions: Floats, powers: Floats) -> float:
    mean = np.average(positions, weights=powers)
    return float(np.average((positions - mean) ** 2, weights=powers))


def lag_sums(x: Complexes, lags: int) -> Complexes:
    """Return Σ x[n + k] x*[n] along the last axis, for k = 0 to `lags`."""
    size = 1 << (x.shape[-1] + lags - 1).bit_length()
    return np.fft.ifft(np.abs(np.fft.fft(x, size)) ** 2)[..., : lags + 1]


def delay_axis(size: int) -> Floats:
    """Return the delays of `delay_powers`, in units of one over the frequency step."""
    return (np.arange(size, dtype=np.float64) - size // 8) / size


def delay_powers(responses: Complexes, size: int) -> Floats:
    window = hann(responses.shape[-1])
    scaled = (window * size / window.sum()).astype(responses.real.dtype)
    return np.roll(np.abs(np.fft.ifft(responses * scaled, size)) ** 2, size // 8, axis=-1)


def _fades(gains: ArrayLike, levels_db: ArrayLike) -> tuple[Floats, Floats]:
    """Return the downward crossings a sample, and the share of the time spent below."""
    powers = np.abs(_records("gains", gains)) ** 2
    levels = finite_array("levels_db", levels_db)
    thresholds = powers.mean(dtype=float) * 10 ** (np.clip(levels, -300, 300) / 10)
    crossings, shares = np.empty(levels.shape), np.empty(levels.shape)
    for index, threshold in np.ndenumerate(thresholds):
        below = powers < float(threshold)
        falls = below[:, 1:] > below[:, :-1]
        crossings[index] = np.count_nonzero(falls) / falls.size
        shares[index] = np.count_nonzero(below) / below.size
    return crossings, shares


def _complex(name: str, values: ArrayLike) -> Complexes:
    single = getattr(values, "dtype", None) == np.complex64
    array = finite_array(name, values, np.complex64 if single else np.complex128)
    if 0 < (peak := largest_part(array)) < 1e-100:
        raise InputError(f"{name} is too faint to measure; scale it up")
    # Sums of powers must stay within the range of the type.
    return array if 1e-12 < peak < 1e9 else array.astype(np.complex128, copy=False)


def _records(name: str, values: ArrayLike) -> Complexes:
    array = _complex(name, values)
    if not array.ndim or array.shape[-1] < 2 or not array.size:
        raise InputError(f"{name} needs two or more values on its last axis, not {array.shape}")
    if not array.any():
        raise InputError(f"{name} is all zeros, so there is nothing to measure")
    return array.reshape(-1, array.shape[-1])


def _rate(name: str, value: float) -> float:
    spec = Param(unit="Hz", minimum=1e-12, maximum=1e30)
    return float(Parameter(name, (float,), False, 0, spec, True).convert(value))


def _whole(name: str, value: int, lowest: int, highest: int) -> int:
    if not isinstance(value, int | np.integer) or not lowest <= value <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest} to {highest} for a record this long, "
            f"not {value!r}"
        )
    return int(value)
