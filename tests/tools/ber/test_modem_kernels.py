"""The constellations, the combiner and the code, against their definitions."""

import itertools

import numpy as np
import pytest

from chanemu.tools.ber.coding import Code, distance_spectrum
from chanemu.tools.ber.constellation import Constellation, Equalised, combine

MODULATIONS = ["bpsk", "qpsk", "16qam", "64qam", "256qam"]


def all_words(bits):
    return np.array(list(itertools.product((0, 1), repeat=bits)), np.uint8)


def gaussians(random, *shape):
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_neighbours_differ_in_one_bit_and_decisions_take_the_nearest(modulation):
    constellation, random = Constellation(modulation), np.random.default_rng(1)
    words = all_words(constellation.bits)
    labels = constellation.labels_of(words.ravel())
    points = constellation.symbols_of(labels)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, rel=1e-6)
    neighbours = np.isclose(np.abs(points[:, None] - points), 2 * constellation.half_spacing)
    assert set((words[:, None] != words).sum(axis=2)[neighbours]) == {1}

    sent, received = random.integers(len(words), size=1001), gaussians(random, 1001)
    nearest = words[np.abs(received[:, None] - points).argmin(axis=1)]
    assert constellation.bit_errors(received, labels[sent]) == np.sum(nearest != words[sent])
    beliefs = constellation.beliefs(Equalised(received, np.ones(1001, np.float32)))
    np.testing.assert_array_equal(beliefs > 0, nearest.ravel())


@pytest.mark.parametrize("count", [1, 16, 37])
def test_combining_is_maximal_ratio(count):
    random = np.random.default_rng(2)
    x, h, y = gaussians(random, count), gaussians(random, 3, count), gaussians(random, 3, count)
    powers = np.sum(np.abs(h) ** 2, axis=0)
    combined = combine(x, h * x, y)
    np.testing.assert_allclose(combined.symbols, np.sum(h.conj() * y, axis=0) / powers, atol=1e-5)
    np.testing.assert_allclose(combined.powers, powers, rtol=1e-5)
    assert not combine(x, 0 * h, y).symbols.any()
    with pytest.raises(ValueError, match="do not fit"):
        combine(x, h[:2], y)


def test_the_code_is_133_171():
    code, bits = Code(50), np.random.default_rng(3).integers(2, size=(1, 50), dtype=np.uint8)
    streams = [np.convolve(bits[0], [*map(int, f"{taps:07b}")]) % 2 for taps in (0o133, 0o171)]
    np.testing.assert_array_equal(code.encode(bits)[0, code.places], np.ravel(streams, "F"))
    published = {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433}
    assert dict(list(distance_spectrum().items())[:5]) == published


def test_the_decoder_finds_the_likeliest_of_all_frames():
    code, words = Code(10), all_words(10)
    beliefs = np.random.default_rng(4).standard_normal((300, code.coded_bits), np.float32)
    best = (beliefs @ (2.0 * code.encode(words).T - 1)).argmax(axis=1)
    np.testing.assert_array_equal(code.decode(beliefs), words[best])


def test_a_deep_fade_late_in_a_long_frame_is_still_decoded():
    code = Code(100_000)
    bits = np.random.default_rng(5).integers(2, size=(1, 100_000), dtype=np.uint8)
    beliefs = 2 * code.encode(bits).astype(np.float32) - 1
    beliefs[0, code.places[-1000:]] *= 1e-4
    np.testing.assert_array_equal(code.decode(beliefs), bits)
