"""Bits in, errors out.

A *burst* of symbols is small enough to stay in the cache. A *trial* is a run of bursts through one
newly drawn channel, so trials are independent. A *batch* of trials is one worker's job, and is a
function of the seed, the Eb/N0 and its trials' numbers alone.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.impairments.awgn import Awgn
from chanemu.models.randomness import derive_key
from chanemu.tools.ber import coding
from chanemu.tools.ber.constellation import Bytes, Constellation
from chanemu.tools.ber.modem import Modem, numerology_of
from chanemu.tools.ber.waveforms import Ofdm, SingleCarrier


class Layout(NamedTuple):
    burst_units: int
    """Symbols of a single carrier, or slots of OFDM."""
    trial_bursts: int = 1
    span_samples: int = 0
    """A trial starts at a random sample below this, or else at zero."""


class Link:
    def __init__(self, modem: Modem, blocks: Sequence[Block], layout: Layout) -> None:
        self.modem, self.layout = modem, layout
        self.constellation = Constellation(modem.modulation)
        self.waveform: Ofdm | SingleCarrier
        if numerology := numerology_of(modem):
            self.waveform = Ofdm(blocks, numerology, layout.burst_units, modem.estimate == "pilots")
        else:
            self.waveform = SingleCarrier(blocks, modem.sample_rate_hz, layout.burst_units)
        self.code = None if modem.code == "uncoded" else coding.Code(modem.frame_bits)
        self._sent_bits = self.burst_bits = self.waveform.symbols * self.constellation.bits
        if self.code:
            self._frames = self._sent_bits // self.code.coded_bits
            self.burst_bits = self._frames * self.code.frame_bits
        self.trial_bits = self.burst_bits * layout.trial_bursts
        self.trial_samples = self.waveform.samples * layout.trial_bursts

    def symbol_snr(self, eb_n0_db: float) -> float:
        """Return Es/N0. Prefixes, pilots and the code's tail are not charged to the bits."""
        rate = coding.RATE if self.code else 1
        return float(10 ** (eb_n0_db / 10) * self.constellation.bits * rate)

    def trial_errors(self, eb_n0_db: float, key: int) -> int:
        span = self.layout.span_samples
        self.waveform.begin(key, derive_key(key, "start") % span if span else 0)
        rate_hz = self.modem.sample_rate_hz
        noise = Awgn(
            snr_db=10 * math.log10(self.symbol_snr(eb_n0_db)),
            bandwidth_hz=rate_hz * self.waveform.band_share,
            seed=derive_key(key, "noise"),
        ).prepare(rate_hz)
        source = np.random.SFC64(derive_key(key, "bits"))
        return sum(self._burst_errors(source, noise) for _ in range(self.layout.trial_bursts))

    def _burst_errors(self, source: np.random.SFC64, noise: Awgn) -> int:
        constellation, code = self.constellation, self.code
        if code is None:
            labels = _random_bytes(source, self.waveform.symbols)
            received = self.waveform.exchange(constellation.symbols_of(labels), noise)
            return constellation.bit_errors(received.symbols, labels)
        bits = _random_bits(source, self.burst_bits).reshape(self._frames, -1)
        coded = code.encode(bits)
        sent = np.concatenate([coded.ravel(), _random_bits(source, self._sent_bits - coded.size)])
        symbols = constellation.symbols_of(constellation.labels_of(sent))
        beliefs = constellation.beliefs(self.waveform.exchange(symbols, noise))[: coded.size]
        if self.modem.code == "hard":
            beliefs = np.sign(beliefs)
        return int(np.count_nonzero(code.decode(beliefs.reshape(coded.shape)) != bits))


class PointConfig(NamedTuple):
    """All that a worker needs to know of a point."""

    modem: Modem
    blocks: Sequence[Block]
    layout: Layout
    seed: int
    eb_n0_db: float

    def run(self, trials: range) -> list[int]:
        """Return the errors of each of these trials."""
        link = Link(self.modem, self.blocks, self.layout)
        keys = (derive_key(self.seed, "error rate", self.eb_n0_db, trial) for trial in trials)
        return [link.trial_errors(self.eb_n0_db, key) for key in keys]


def _random_bytes(source: np.random.SFC64, count: int) -> Bytes:
    # Unlike a Generator's, the raw words stay the same in every release of numpy.
    words = source.random_raw(-(-count // 8)).astype("<u8", copy=False)
    return words.view(np.uint8)[:count]


def _random_bits(source: np.random.SFC64, count: int) -> Bytes:
    return np.unpackbits(_random_bytes(source, -(-count // 8)), count=count)
