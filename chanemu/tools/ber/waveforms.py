"""The two waveforms. Each takes a burst of symbols through the channel, noise and a receiver."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from chanemu.blocks.base import Block, unprepared_copy
from chanemu.blocks.impairments.awgn import Awgn
from chanemu.core.errors import InputError
from chanemu.core.stream import Samples
from chanemu.models.paths import Floats
from chanemu.tools.ber.channel import KNOWN_KINDS, Chain
from chanemu.tools.ber.constellation import Equalised, combine
from chanemu.tools.ber.numerology import Numerology
from chanemu.tools.ber.pilots import PilotGrid


class SingleCarrier:
    """One sample a symbol, with a receiver that knows the channel's gain."""

    band_share = 1.0

    def __init__(self, blocks: Sequence[Block], sample_rate_hz: float, symbols: int) -> None:
        self.symbols = self.samples = symbols
        self.chain = Chain(blocks, sample_rate_hz)
        known = [block for block in blocks if isinstance(block, KNOWN_KINDS)]
        # Without impairments the output before the noise is exactly h x, which gives h for free.
        self._clean = None
        if len(known) < len(blocks) or any(map(_adds_noise, known)):
            self._clean = Chain(list(map(_without_noise, known)), sample_rate_hz)

    def begin(self, key: int, start: int) -> None:
        self.chain.begin(key, start)
        if self.chain.delay_range()[1]:
            raise InputError(
                "this channel delays the signal, and the single-carrier receiver has no "
                "equaliser; add --ofdm 10M (ofdm_bandwidth_hz=10e6)"
            )
        if self._clean:
            self._clean.begin(key, start)

    def exchange(self, symbols: Samples, noise: Awgn) -> Equalised:
        output = self.chain.send(symbols)
        echoes = output
        if self._clean:
            # It is sent as many samples as the whole chain, so that both stay at one time.
            clean = self._clean.send(symbols, tail=self.chain.latency_samples)
            echoes = np.broadcast_to(clean[:, : len(symbols)], output.shape)
        return combine(symbols, echoes, noise.process(output))


class Ofdm:
    """Whole slots, and the first symbol of the next, so that all data lies between pilots."""

    def __init__(
        self, blocks: Sequence[Block], numerology: Numerology, slots: int, use_pilots: bool
    ) -> None:
        self.chain = Chain(blocks, numerology.sample_rate_hz)
        self._numerology, self._use_pilots = numerology, use_pilots
        self._grid = PilotGrid(numerology, slots)
        size = numerology.fft_samples
        prefixes = np.resize(numerology.prefixes_samples, len(self._grid.cells))
        self._bodies = np.cumsum(prefixes + size) - size
        self._sources = np.concatenate(
            [n * size + np.arange(-length, size) % size for n, length in enumerate(prefixes)]
        )
        self.symbols, self.samples = len(self._grid.data_places), len(self._sources)
        self.band_share = numerology.subcarrier_count / size
        self._ones = np.ones(self.symbols, np.complex64)

    def begin(self, key: int, start: int) -> None:
        self.chain.begin(key, start)

    def exchange(self, symbols: Samples, noise: Awgn) -> Equalised:
        size, frequencies = self._numerology.fft_samples, self._frequencies()
        first, last = self.chain.delay_range()
        # Timing is ideal. The spare part of the prefix is shared between both sides of the paths,
        # because a path between samples rings before it arrives as well as after.
        timing = math.floor(first)
        early = max(math.ceil((self._numerology.prefix_samples - (last - timing)) / 2), 0)
        output = self.chain.send(self._modulate(symbols), self.chain.memory_samples, timing)
        starts = self._bodies + timing - early
        windows = np.lib.stride_tricks.sliding_window_view(noise.process(output), size, axis=1)
        cells = self._demodulate(windows[:, starts]) * _turn(frequencies * early)
        if self._use_pilots:
            response = self._grid.estimate(cells, self._bodies, noise.snr_db or 0.0)
        else:
            response = self.chain.response(starts, size, frequencies) * _turn(frequencies * timing)
        return combine(self._ones, self._grid.data(response), self._grid.data(cells))

    def _frequencies(self) -> Floats:
        return np.asarray(self._numerology.subcarriers / self._numerology.fft_samples)

    def _modulate(self, symbols: Samples) -> Samples:
        """Return the waveform, at a mean power of 0 dBFS."""
        cells = self._grid.filled(symbols) * np.float32(self.band_share**-0.5)
        half = self._numerology.subcarrier_count // 2
        bins = np.zeros((len(cells), self._numerology.fft_samples), np.complex64)
        bins[:, -half:], bins[:, 1 : half + 1] = cells[:, :half], cells[:, half:]
        return np.asarray(fft.ifft(bins, norm="ortho", overwrite_x=True).take(self._sources))

    def _demodulate(self, windows: Samples) -> Samples:
        bins = fft.fft(windows, norm="ortho", overwrite_x=True)
        half = self._numerology.subcarrier_count // 2
        cells = np.concatenate([bins[..., -half:], bins[..., 1 : half + 1]], axis=-1)
        return np.asarray(cells * np.float32(self.band_share**0.5))


def _adds_noise(block: Block) -> bool:
    return block.level_effect().noise_power_db is not None


def _without_noise(block: Block) -> Block:
    if not _adds_noise(block):
        return block
    (quiet := unprepared_copy(block)).set(noise_figure_db=None)
    return quiet


def _turn(cycles: Floats) -> Samples:
    return np.asarray(np.exp(2j * np.pi * cycles), np.complex64)
