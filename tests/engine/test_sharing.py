"""Filters that share transforms, against sums of exactly delayed paths."""

from collections import Counter

import numpy as np
import pytest

from chanemu.engine.filter import MultipathFilter, apply_and_add, apply_to_one_input
from chanemu.models.paths import ChannelSegment
from tests.engine.test_filter import LATENCY, rotating_gains
from tests.reference import band_limited_noise, error_db, sum_of_paths

COUNT = 16_384
CUTS = [1, 700, 701, 5000, 5016, 12_345]
# Held taps and ramped ones, with nodes at different distances.
FREQUENCIES = [1e-7, 1e-6, 2e-6, 3e-6]
CASES = [([0, 0.4, 30.7, 90.2], (1, 1)), ([0.5, 90.7, 2500.2, 2590.9], (2, 3))]


def filters_and_truths(delays, antennas, inputs):
    filters, truths, delays = [], [], np.array(delays)
    for seed, (frequency, x) in enumerate(zip(FREQUENCIES, inputs, strict=False)):
        gains = rotating_gains((*antennas, len(delays)), frequency, seed)
        epoch = ChannelSegment(gains, delays, frequency)
        filters.append(
            MultipathFilter(lambda _, e=epoch: e, antennas, LATENCY, delays.max(), Counter())
        )
        truths.append(
            sum_of_paths(x, np.moveaxis(gains(np.arange(COUNT)), 0, -1), delays + LATENCY)
        )
    return filters, np.array(truths)


def pieces(x):
    return [np.ascontiguousarray(piece, np.complex64) for piece in np.split(x, CUTS, axis=-1)]


@pytest.mark.parametrize("members", [2, 4])
@pytest.mark.parametrize(("delays", "antennas"), CASES)
def test_filters_share_an_input_and_go_on_alone(delays, antennas, members):
    x = np.atleast_2d(band_limited_noise(COUNT, antennas[1]))
    filters, truths = filters_and_truths(delays, antennas, [x] * members)
    outputs = [
        [f.process(piece) for f in filters] if n == 4 else apply_to_one_input(filters, piece)
        for n, piece in enumerate(pieces(x))
    ]
    for y, truth in zip(np.concatenate(outputs, axis=-1), truths, strict=True):
        assert error_db(y[:, 2700:], truth[:, 2700:]) < -63


@pytest.mark.parametrize("members", [2, 4])
@pytest.mark.parametrize(("delays", "antennas"), CASES)
def test_filters_share_an_output(delays, antennas, members):
    inputs = band_limited_noise(COUNT, members * antennas[1]).reshape(members, antennas[1], -1)
    filters, truths = filters_and_truths(delays, antennas, inputs)
    apart, _ = filters_and_truths(delays, antennas, inputs)
    weights = [1, 0.5, 2, 0.1][:members]
    y = np.concatenate([apply_and_add(filters, list(x), weights) for x in pieces(inputs)], axis=-1)
    assert error_db(y[:, 2700:], np.tensordot(weights, truths, 1)[:, 2700:]) < -63
    separate = [f.process(x.astype(np.complex64)) for f, x in zip(apart, inputs, strict=True)]
    assert error_db(y, np.tensordot(weights, separate, 1)) < -110


def test_each_filter_zeroes_and_counts_its_own_non_finite_samples():
    inputs = band_limited_noise(COUNT, 2).astype(np.complex64)[:, None]
    inputs[1, 0, [9000, -1]] = 0
    filters, truths = filters_and_truths(*CASES[0], inputs)
    twins, _ = filters_and_truths(*CASES[0], inputs[[1, 1]])
    inputs[1, 0, [9000, -1]] = np.nan
    y = apply_and_add(filters, list(inputs), [1, 1])
    assert error_db(y[:, 200:8900], truths.sum(axis=0)[:, 200:8900]) < -55
    assert np.isfinite(y).all()
    assert [f._counters["non_finite_samples"] for f in filters] == [0, 2]
    assert np.isfinite(apply_to_one_input(twins, inputs[1])).all()
    assert [f._counters["non_finite_samples"] for f in twins] == [2, 2]


def test_filters_that_differ_are_refused():
    x = np.ones((1, COUNT), np.complex64)
    short, long = (filters_and_truths(d, (1, 1), [x, x])[0] for d in ([0.5, 90], [0.5, 200]))
    with pytest.raises(ValueError, match="cannot share"):
        apply_to_one_input([short[0], long[0]], x)
    with pytest.raises(ValueError, match="cannot share"):
        apply_and_add(short, [x, x[:, :100]], [1, 1])
    short[0].process(x)
    with pytest.raises(ValueError, match="cannot share"):
        apply_to_one_input(short, x)
