"""Filters that share transforms, against sums of exactly delayed paths."""

import numpy as np
import pytest

import chanemu as ce
from tests.engine.test_filter import LATENCY, channel_of, rotating_gains
from tests.networks import heard, radio
from tests.reference import band_limited_noise, error_db, sum_of_paths
from tests.runtime.network.test_shared_ffts import groups  # noqa: F401

COUNT = 16_384
# Held taps and ramped ones, with updates at different distances.
FREQUENCIES = [1e-7, 1e-6, 2e-6, 3e-6]
CASES = [([0, 0.4, 30.7, 90.2], (1, 1)), ([0.5, 90.7, 2500.2, 2590.9], (2, 3))]

pytestmark = pytest.mark.usefixtures("groups")


def channels_and_truths(delays, antennas, inputs):
    channels, truths, delays = [], [], np.array(delays)
    for seed, (frequency, x) in enumerate(zip(FREQUENCIES, inputs, strict=False)):
        gains = rotating_gains((*antennas, len(delays)), frequency, seed)
        segment = ce.ChannelSegment(gains, delays, frequency)
        channels.append(channel_of(lambda _, own=segment: own, antennas, delays.max()))
        paths = np.moveaxis(gains(np.arange(COUNT)), 0, -1)
        truths.append(sum_of_paths(x, paths, delays + LATENCY)[:, LATENCY:])
    return channels, np.array(truths)


@pytest.mark.parametrize("members", [2, 4])
@pytest.mark.parametrize(("delays", "antennas"), CASES)
def test_filters_share_an_input(delays, antennas, members, request):
    x = np.atleast_2d(band_limited_noise(COUNT, antennas[1]))
    channels, truths = channels_and_truths(delays, antennas, [x] * members)
    network, sender = ce.Network(1e6), ce.Radio("sender", tx=x)
    for number, channel in enumerate(channels):
        network.link(sender, radio(f"r{number}"), channel)
    for y, truth in zip(heard(network).values(), truths, strict=True):
        assert error_db(np.atleast_2d(y)[:, 2700:-LATENCY], truth[:, 2700:]) < -63
    assert request.getfixturevalue("groups") == {False}


@pytest.mark.parametrize("members", [2, 4])
@pytest.mark.parametrize(("delays", "antennas"), CASES)
def test_filters_share_an_output(delays, antennas, members, request):
    inputs = band_limited_noise(COUNT, members * antennas[1]).reshape(members, antennas[1], -1)
    channels, truths = channels_and_truths(delays, antennas, inputs)
    weights, network, receiver = [1, 0.5, 2, 0.1][:members], ce.Network(1e6), radio("receiver")
    for number, (channel, x, weight) in enumerate(zip(channels, inputs, weights, strict=True)):
        gain = ce.Gain(20 * np.log10(weight))
        network.link(ce.Radio(f"r{number}", tx=x), receiver, channel >> gain)
    y = np.atleast_2d(heard(network)["receiver"])[:, :-LATENCY]
    assert error_db(y[:, 2700:], np.tensordot(weights, truths, 1)[:, 2700:]) < -63
    separate = [each.prepare(1e6).process(x) for each, x in zip(channels, inputs, strict=True)]
    assert error_db(y, np.tensordot(weights, separate, 1)[..., LATENCY:]) < -110
    assert request.getfixturevalue("groups") == {True}


def test_each_filter_zeroes_and_counts_its_own_absurd_samples():
    inputs = band_limited_noise(COUNT, 2).astype(np.complex64)[:, None]
    inputs[1, 0, [9000, -1]] = 0
    channels, truths = channels_and_truths(*CASES[0], inputs)
    inputs[1, 0, [9000, -1]] = 3e38
    network, receiver = ce.Network(1e6), radio("receiver")
    for number, (channel, x) in enumerate(zip(channels, inputs, strict=True)):
        network.link(ce.Radio(f"r{number}", tx=x), receiver, channel)
    assert error_db(heard(network)["receiver"][200:-LATENCY], truths.sum(axis=0)[0, 200:]) < -55
    assert [each.counters["non_finite_samples"] for each in channels] == [0, 2]


def test_filters_that_differ_go_alone(request):
    x = np.ones((1, COUNT), np.complex64)
    network, sender = ce.Network(1e6), ce.Radio("sender", tx=x)
    for number, delays in enumerate(([0.5, 90], [0.5, 200])):
        network.link(sender, radio(f"r{number}"), channels_and_truths(delays, (1, 1), [x])[0][0])
    assert all(len(y) == COUNT for y in heard(network).values())
    assert not request.getfixturevalue("groups")
