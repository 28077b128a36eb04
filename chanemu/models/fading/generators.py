"""The seven fading generators, each as an endless stream of B-spline knots.

A generator makes any segment of its stream from the key alone, so a channel can be sought.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from chanemu.kernels.dsp.mixing import mix, mix_rows
from chanemu.kernels.dsp.rotation import sum_sinusoids
from chanemu.models.fading.spectra import DopplerSpectrum, extent, is_jakes, power_below, quantile
from chanemu.models.paths import Floats, Gains
from chanemu.models.randomness import gaussians, uniforms

Model = Literal["young", "clarke", "pop-beaulieu", "xiao", "smith", "young-smith", "sparse-idft"]
Amplitudes = Literal["equal", "gaussian"]

SUM_MODELS = ("clarke", "pop-beaulieu", "xiao")

OVERLAP_KNOTS = 3
"""A segment repeats this many knots of the next, as a cubic spline needs."""

# At this rate the spline's first image is 94 dB down.
_KNOTS_PER_CYCLE = 16
# The bins on each side of zero, which is also a block's length in Doppler cycles. At a lag of
# three cycles, the window scales the autocorrelation by 0.9993 for 256 and by 0.98 for 48.
_BINS = 256
_SPARSE_BINS = 48
_SUM_SEGMENT_KNOTS = 509


@dataclass(frozen=True)
class FadingConfig:
    """How to make a unit-power Rayleigh process."""

    model: Model
    spectrum: DopplerSpectrum
    sinusoids: int = 100
    amplitudes: Amplitudes = "equal"


class Generator:
    """Independent streams of one config."""

    knots_per_cycle: float
    segment_knots: int

    def segment(self, index: int) -> Gains:
        """Return (streams, segment_knots + OVERLAP_KNOTS) knots from index · segment_knots on."""
        raise NotImplementedError


def make_generator(config: FadingConfig, streams: int, key: int) -> Generator:
    kind = _SumOfSinusoids if config.model in SUM_MODELS else _OverlappedBlocks
    return kind(config, streams, key)


def load_kernels(model: Model) -> None:
    if model in SUM_MODELS:
        sum_sinusoids.load()
    elif model == "sparse-idft":
        mix_rows.load()


def _spline_boost(cycles_per_knot: Floats) -> Floats:
    """Undo the droop of the spline, whose response is sinc⁴."""
    return np.sinc(cycles_per_knot) ** -4


class _SumOfSinusoids(Generator):
    """h(u) = N^-½ Σ exp(j (2π u cos α_n + φ_n)), with each model's own angles of arrival α_n."""

    segment_knots = _SUM_SEGMENT_KNOTS

    def __init__(self, config: FadingConfig, streams: int, key: int) -> None:
        count = config.sinusoids
        jitter, n = uniforms(key, streams, count), np.arange(1, count + 1)
        turns = {
            "clarke": jitter,
            "pop-beaulieu": np.broadcast_to(n / count, jitter.shape),
            "xiao": (n + jitter - 0.5) / count,
        }[config.model]
        # For Jakes's spectrum this is cos α. Another gives each angle the same share of its power.
        shares = 1 - 2 * np.abs(turns - np.round(turns))
        if config.model == "pop-beaulieu" and not is_jakes(config.spectrum):
            shares = np.clip(shares, 0.5 / count, 1 - 0.5 / count)  # not the very end of a tail
        frequencies = quantile(config.spectrum, shares)
        self.knots_per_cycle = _KNOTS_PER_CYCLE * extent(config.spectrum)
        per_knot = frequencies / self.knots_per_cycle
        if config.amplitudes == "gaussian":
            weights = gaussians(key, streams, count).astype(complex)
        else:
            weights = np.exp(2j * np.pi * uniforms(key, streams, count, batch=1))
        self._weights = (weights * _spline_boost(per_knot) / math.sqrt(count)).astype(np.complex64)
        # Rounded, so that mirror-image angles keep exactly one frequency however long the run.
        self._steps = np.round(per_knot * 2.0**40).astype(np.int64) << 24

    def segment(self, index: int) -> Gains:
        knots = np.empty((len(self._steps), self.segment_knots + OVERLAP_KNOTS), np.complex64)
        start = (index * self.segment_knots + 2**63) % 2**64 - 2**63
        sum_sinusoids(self._weights, self._steps, start, knots)
        return knots


class _OverlappedBlocks(Generator):
    """Independent inverse DFTs, half overlapped under a window whose squares sum to one."""

    def __init__(self, config: FadingConfig, streams: int, key: int) -> None:
        self._streams, self._key = streams, key
        self._synthesise = _SYNTHESES.get(config.model, _one_inverse_dft)
        bins, powers, edge_bin = _bin_powers(config.model, config.spectrum)
        size = _KNOTS_PER_CYCLE * int(edge_bin)
        self._filter = (np.sqrt(powers / powers.sum()) * _spline_boost(bins / size)).astype("f4")
        self.knots_per_cycle = size / edge_bin * extent(config.spectrum)
        self.segment_knots = half = size // 2
        # The window opens late, so that two blocks also give a segment's overlapping knots.
        angle = np.pi / 2 * np.maximum(np.arange(half) - OVERLAP_KNOTS, 0) / (half - OVERLAP_KNOTS)
        self._window = np.concatenate([np.sin(angle), np.cos(angle)]).astype(np.float32)
        self._newest: tuple[int, Gains] | None = None

    def _block(self, index: int) -> Gains:
        if (newest := self._newest) is None or newest[0] != index:
            noise = gaussians(self._key, self._streams, len(self._filter), index)
            block = self._synthesise(noise, self._filter, len(self._window))
            block *= self._window
            newest = self._newest = index, block
        return newest[1]

    def segment(self, index: int) -> Gains:
        half = self.segment_knots
        closing = self._block(index - 1)[:, half:]
        knots = self._block(index)[:, : half + OVERLAP_KNOTS].copy()
        knots[:, :half] += closing
        return knots


@functools.lru_cache(maxsize=32)
def _bin_powers(model: Model, spectrum: DopplerSpectrum) -> tuple[Floats, Floats, float]:
    """Return the bins, the power of each, and the bin at which the spectrum ends."""
    bins: Floats
    if model == "sparse-idft":
        # Centred on half-integers, 2 km bins tile the band with no hole at zero.
        bins, edge_bin = (
            np.arange(0.5 - _SPARSE_BINS, _SPARSE_BINS, dtype="f8"),
            float(_SPARSE_BINS),
        )
    else:
        # Young's edge bin holds the area of a whole bin, which is right when N fd / fs = km + ½.
        bins, edge_bin = np.arange(-_BINS, _BINS + 1, dtype="f8"), _BINS + 0.5 * (model == "young")
    if model == "sparse-idft" or not is_jakes(spectrum):
        borders = np.append(bins - 0.5, bins[-1] + 0.5) / edge_bin * extent(spectrum)
        return bins, np.diff(power_below(spectrum, borders)), edge_bin
    half = 1 / np.sqrt(1 - (np.arange(_BINS) / edge_bin) ** 2)
    if model == "young":  # Young and Beaulieu (2000), equation 21, squared and doubled
        half[0] = 0
        edge = _BINS * (math.pi / 2 - math.atan((_BINS - 1) / math.sqrt(2 * _BINS - 1)))
    else:  # Smith (1975) continues the slope next to the infinite edge
        edge = 2 * half[-1] - half[-2]
    return bins, np.concatenate([[edge], half[:0:-1], half, [edge]]), edge_bin


def _one_inverse_dft(noise: Gains, shape: Floats, size: int) -> Gains:
    spectrum = np.zeros((len(noise), size), np.complex64)
    shaped = noise * (shape * size)
    spectrum[:, : _BINS + 1], spectrum[:, -_BINS:] = shaped[:, _BINS:], shaped[:, :_BINS]
    return np.asarray(np.fft.ifft(spectrum), np.complex64)


def _two_real_inverse_dfts(noise: Gains, shape: Floats, size: int) -> Gains:
    """Smith's method: one conjugate-symmetric spectrum gives I, and another Q."""
    root_half = np.float32(math.sqrt(0.5))
    first, second = noise[:, _BINS:] * root_half, noise[:, _BINS::-1] * root_half
    first[:, 0], second[:, 0] = noise[:, _BINS].real, noise[:, _BINS].imag
    # The odd part of the filter is zero unless the spectrum is lopsided, when it links I and Q.
    even, odd = ((shape[_BINS:] + sign * shape[_BINS::-1]) * (size / 2) for sign in (1, -1))
    block = np.empty((len(noise), size), np.complex64)
    block.real = np.fft.irfft(first * even + 1j * second * odd, size)
    block.imag = np.fft.irfft(second * even - 1j * first * odd, size)
    return block


@functools.cache
def _pruned_dft_matrix(size: int, parity: int) -> Gains:
    bins = np.arange(parity - _SPARSE_BINS, _SPARSE_BINS, 2) + 0.5
    return np.exp(2j * np.pi * np.outer(bins, np.arange(size // 2)) / size).astype(np.complex64)


def _pruned_inverse_dft(noise: Gains, shape: Floats, size: int) -> Gains:
    """Half a block later, bin k + ½ has turned by j (-1)^k, which halves the matrix."""
    even, odd = halves = np.empty((2, len(noise), size // 2), np.complex64)
    for parity, half in enumerate(halves):
        mix(noise[:, parity::2] * shape[parity::2], _pruned_dft_matrix(size, parity), half)
    return np.concatenate([even + odd, (even - odd) * np.complex64(1j)], axis=1)


_SYNTHESES: dict[str, Callable[[Gains, Floats, int], Gains]] = {
    "smith": _two_real_inverse_dfts,
    "sparse-idft": _pruned_inverse_dft,
}
