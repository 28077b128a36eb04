"""An OFDM transmitter and receiver that sound a channel, with the numbers of 20 MHz LTE.

A slot of 0.5 ms has six symbols with the extended cyclic prefix: one of pilots, then 16-QAM.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from chanemu.core.stream import Chunk, Samples, StreamFormat
from chanemu.io.base import Sink, Source

SAMPLE_RATE_HZ = 30.72e6
FFT_SAMPLES = 2048
PREFIX_SAMPLES = 512
SYMBOL_SAMPLES = PREFIX_SAMPLES + FFT_SAMPLES
SLOT_SYMBOLS = 6
SLOT_SAMPLES = SLOT_SYMBOLS * SYMBOL_SAMPLES
SLOT_S = SLOT_SAMPLES / SAMPLE_RATE_HZ
FRAME_SLOTS = 20
SUBCARRIERS = np.arange(-600, 600)
FREQUENCIES_HZ = SUBCARRIERS * SAMPLE_RATE_HZ / FFT_SAMPLES
DATA_SYMBOL = SLOT_SYMBOLS // 2
"""The symbol that the receiver keeps: halfway between two pilots, the worst place."""
DATA_SLOTS = 160
"""It keeps that symbol from this many slots, and the pilots from all."""

# Gives the waveform a mean power of 0 dBFS.
_SCALE = FFT_SAMPLES / np.sqrt(len(SUBCARRIERS))
# The window opens inside the prefix, clear of the ringing from the next symbol.
_EARLY_SAMPLES = 128


@functools.cache
def frame_symbols() -> NDArray[np.complex128]:
    """Return the frame that is sent over and over, shaped (slots, symbols, subcarriers)."""
    random = np.random.default_rng(0)
    shape = (2, FRAME_SLOTS, SLOT_SYMBOLS, len(SUBCARRIERS))
    parts = random.choice([-3, -1, 1, 3], shape) / np.sqrt(10)
    parts[:, :, 0] = np.sign(parts[:, :, 0]) / np.sqrt(2)
    return np.asarray(parts[0] + 1j * parts[1])


@functools.cache
def frame_samples() -> Samples:
    """Return the waveform of one frame."""
    bins = np.zeros((FRAME_SLOTS, SLOT_SYMBOLS, FFT_SAMPLES), complex)
    bins[..., SUBCARRIERS] = frame_symbols()
    bodies = np.fft.ifft(bins) * _SCALE
    symbols = np.concatenate([bodies[..., -PREFIX_SAMPLES:], bodies], axis=-1)
    return np.asarray(symbols.ravel(), np.complex64)


class OfdmTransmitter(Source):
    """Sends the frame a number of times."""

    def __init__(self, frames: int) -> None:
        self._unsent_frames = frames
        self.total_samples = frames * FRAME_SLOTS * SLOT_SAMPLES

    def check(self) -> StreamFormat:
        return StreamFormat(SAMPLE_RATE_HZ)

    def read(self) -> Chunk | None:
        if not self._unsent_frames:
            return None
        self._unsent_frames -= 1
        return Chunk(frame_samples())


class OfdmReceiver(Sink):
    """Demodulates as the samples arrive, so that seconds of signal take little memory."""

    def __init__(self, frames: int, latency_samples: int) -> None:
        start = PREFIX_SAMPLES - _EARLY_SAMPLES + latency_samples
        self._window = slice(start, start + FFT_SAMPLES)
        turn = np.exp(2j * np.pi * SUBCARRIERS * _EARLY_SAMPLES / FFT_SAMPLES)
        self._correction = (turn / _SCALE).astype(np.complex64)
        self._pending = np.empty(0, np.complex64)
        self._pilots = frame_symbols()[:, 0].astype(np.complex64)
        self.response = np.zeros((frames * FRAME_SLOTS, len(SUBCARRIERS)), np.complex64)
        """The channel's gain at each pilot, shaped (slots, subcarriers)."""
        self._data = np.empty((0, len(SUBCARRIERS)), np.complex64)
        self.first_slots = np.empty(0, np.complex64)
        """The first millisecond, as it arrived."""
        self.received_samples = 0

    def write(self, chunk: Chunk) -> None:
        self.received_samples += len(chunk.samples)
        if wanted := 2 * SLOT_SAMPLES - len(self.first_slots):
            self.first_slots = np.concatenate([self.first_slots, chunk.samples[:wanted]])
        samples = np.concatenate([self._pending, chunk.samples])
        whole, self._pending = np.split(samples, [len(samples) - len(samples) % SLOT_SAMPLES])
        slots = whole.reshape(-1, SLOT_SYMBOLS, SYMBOL_SAMPLES)
        numbers = np.arange(-len(slots), 0) + self.received_samples // SLOT_SAMPLES
        self.response[numbers] = self._demodulate(slots[:, 0]) / self._pilots[numbers % FRAME_SLOTS]
        if wanted := DATA_SLOTS - len(self._data):
            self._data = np.concatenate([self._data, self._demodulate(slots[:wanted, DATA_SYMBOL])])

    def _demodulate(self, symbols: Samples) -> Samples:
        return np.asarray(np.fft.fft(symbols[:, self._window])[:, SUBCARRIERS] * self._correction)

    def data(self) -> tuple[Samples, Samples]:
        """Return the kept data symbol of the first slots, as it was sent and as it arrived."""
        sent = np.resize(frame_symbols()[:, DATA_SYMBOL], self._data.shape)
        return sent.astype(np.complex64), self._data
