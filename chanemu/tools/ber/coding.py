"""Frames of the convolutional code, each interleaved by one fixed pseudo-random permutation."""

import functools
from collections import Counter

import numpy as np

from chanemu.kernels.modem import convolutional
from chanemu.kernels.modem.convolutional import OUTPUTS, STATES, TAIL_BITS
from chanemu.models.randomness import uniforms
from chanemu.tools.ber.constellation import Bytes, Singles, require

RATE = 0.5
_LONGEST_DISTANCE = 40


class Code:
    def __init__(self, frame_bits: int) -> None:
        self.frame_bits = frame_bits
        self.coded_bits = 2 * (frame_bits + TAIL_BITS)
        self.places = np.argsort(uniforms(0, 1, self.coded_bits)[0]).astype(np.int32)

    def encode(self, bits: Bytes) -> Bytes:
        """Turn (frames, frame_bits) into (frames, coded_bits)."""
        require(bits.shape[1] == self.frame_bits)
        coded = np.empty((len(bits), self.coded_bits), np.uint8)
        convolutional.encode(bits, self.places, coded)
        return coded

    def decode(self, beliefs: Singles) -> Bytes:
        """Turn (frames, coded_bits), where positive means one, into the likeliest bits."""
        require(beliefs.shape[1] == self.coded_bits)
        bits = np.empty((len(beliefs), self.frame_bits), np.uint8)
        convolutional.decode(beliefs, self.places, np.empty(self.coded_bits // 2, np.int64), bits)
        return bits


@functools.cache
def distance_spectrum() -> dict[int, int]:
    """Return the information bits that are wrong, over all error events of each distance."""
    weights = OUTPUTS.sum(axis=1).tolist()
    spectrum: Counter[int] = Counter()
    # By (state, distance), for the paths that have left state zero: how many, and their ones.
    paths = Counter({(1, weights[1]): 1})
    ones = paths.copy()
    while paths:
        before, ones_before, paths, ones = paths, ones, Counter(), Counter()
        for (state, distance), count in before.items():
            for bit in (0, 1):
                register = state << 1 | bit
                place = register % STATES, distance + weights[register]
                if place[1] > _LONGEST_DISTANCE:
                    continue
                if place[0]:
                    paths[place] += count
                    ones[place] += ones_before[state, distance] + bit * count
                else:
                    spectrum[place[1]] += ones_before[state, distance]
    return dict(sorted(spectrum.items()))
