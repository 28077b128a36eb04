"""The engine against closed forms, with paths that no model of ours made."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chanemu as ce
from chanemu.core import threads
from chanemu.engine.plan import choose_plan
from chanemu.kernels.dsp.multipath import DIRECT, POINTWISE, RAMPED, STEPPED
from chanemu.models.paths import ChannelSegment, constant_gains
from tests.reference import Tones, band_limited_noise, error_db, sum_of_paths

LATENCY = 15


def rotating_gains(shape, frequency, seed=0):
    """Every path at the full Doppler shift, which is the worst case."""
    rng = np.random.default_rng(seed)
    phases, signs = rng.random(shape), rng.choice([-1, 1], shape)

    def gains(indices):
        turns = phases + np.multiply.outer(indices, signs * frequency)
        return np.exp(2j * np.pi * turns).astype(np.complex64)

    return gains


def channel_of(segment_at, antennas=(1, 1), longest=0):
    class Model(ce.ChannelModel):
        max_delay_samples = longest

        def segment_at(self, sample_index):
            return segment_at(sample_index)

    class Given(ce.Channel):
        def antenna_counts(self):
            return antennas

        def build_model(self):
            return Model()

    return Given()


def run(segment_at, x, antennas=(1, 1), longest=0, cuts=()):
    channel = channel_of(segment_at, antennas, longest).prepare(1e6)
    pieces = np.split(np.atleast_2d(x), cuts, axis=1)
    return np.concatenate([np.atleast_2d(channel.process(piece)) for piece in pieces], axis=1)


def check_fixed_paths(delays, frequency, antennas=(1, 1), count=8192, cuts=()):
    delays = np.array(delays, float)
    x = band_limited_noise(count, antennas[1])
    gains = rotating_gains((*antennas, len(delays)), frequency)
    y = run(lambda _: ChannelSegment(gains, delays, frequency), x, antennas, delays.max(), cuts)
    expected = sum_of_paths(x, np.moveaxis(gains(np.arange(count)), 0, -1), delays + LATENCY)
    settled = int(delays.max()) + 2 * LATENCY + 2
    assert error_db(y[:, settled:], expected[:, settled:]) < -63


@pytest.mark.parametrize(
    ("delays", "frequency", "method"),
    [
        ([0, 3, 3, 4, 2000], 0.1, POINTWISE),
        ([0, 0.4, 30.7], 2e-3, DIRECT),
        ([0, 0.4, 30.7], 1e-4, RAMPED),
        ([0, 3, 2000], 1e-5, DIRECT),
        ([0, 0.4, 30.7, 90.2], 1e-5, RAMPED),
        ([0.5, 30.7, 2500.2, 2510.9], 2e-6, RAMPED),
        ([0, 0.4, 30.7, 90.2], 2e-7, STEPPED),
    ],
)
@pytest.mark.parametrize("antennas", [(1, 1), (3, 2)])
def test_each_method(delays, frequency, method, antennas):
    assert choose_plan(np.array(delays) + 15.0, 0, frequency, *antennas).method == method
    check_fixed_paths(delays, frequency, antennas, 2**15, cuts=[1, 2, 700, 5000, 5001])


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    delays=st.lists(st.floats(0, 3000) | st.integers(0, 3000) | st.floats(0, 40), min_size=1),
    log_frequency=st.floats(-8, -0.4),
    antennas=st.tuples(st.integers(1, 3), st.integers(1, 3)),
    cuts=st.lists(st.integers(0, 8192), max_size=12).map(sorted),
)
def test_any_paths_and_cuts(delays, log_frequency, antennas, cuts):
    check_fixed_paths(delays, 10**log_frequency, antennas, cuts=cuts)


def test_hundreds_of_paths():
    check_fixed_paths(np.random.default_rng(1).uniform(0, 1500, 400), 3e-6)


def test_an_empty_span_costs_nothing():
    near, far = (
        choose_plan(np.array([15.5, gap]), 0, 1e-6, 1, 1) for gap in (5e3 + 0.5, 1e7 + 0.5)
    )
    assert far.cost_ns == near.cost_ns
    assert far.layout.windows[:, 1].sum() == 64


@pytest.mark.parametrize("slide", [1e-7, 2e-5, -1e-3, 0.02])
def test_sliding_delays_stretch_the_signal(slide):
    n, signal = np.arange(40_000), Tones()
    starts, slides = np.array([0.0, 60.3, 400]), np.array([0, slide, -slide / 4])

    def delays(indices):
        return starts + np.multiply.outer(indices, slides)

    gains = rotating_gains((1, 1, 3), 1e-6)
    segment = ChannelSegment(gains, delays, 1e-6, abs(slide))
    y = run(lambda _: segment, signal.at(n), longest=delays(n).max(), cuts=[5, 4097, 30_000])
    expected = (gains(n)[:, 0, 0] * signal.at(n[:, None] - LATENCY - delays(n))).sum(axis=1)
    assert error_db(y[0, 500:], expected[500:]) < -63


def test_paths_appear_and_vanish_at_the_exact_sample():
    n, signal = np.arange(9000), Tones()
    sets = [np.array([2.5]), np.array([2.5, 300.25, 301.0]), np.array([7.0, 1200.5])]

    def segment_at(index):
        number = index // 3000
        segment = ChannelSegment(constant_gains(np.ones(len(sets[number]))), sets[number])
        return dataclasses.replace(
            segment, start_sample=number * 3000, stop_sample=number * 3000 + 3000
        )

    y = run(segment_at, signal.at(n), longest=1201, cuts=[2999, 7000])[0]
    expected = [signal.at(index - LATENCY - sets[index // 3000]).sum() for index in n]
    np.testing.assert_allclose(y[50:], expected[50:], atol=1e-3)


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf), 3e38])
@pytest.mark.parametrize("delays", [[0.5, 70.2], [3000.5, 3070.2], [0.5, 70.2, 2500.5, 2600.1]])
def test_a_non_finite_sample_is_zeroed_and_counted(bad, delays):
    x = band_limited_noise(30_000)
    segment = ChannelSegment(constant_gains([1j**n for n in range(len(delays))]), np.array(delays))
    places = [0, 1000, 9001, 9002, 21_500, 29_000, 29_999]
    x[places] = 0
    expected = run(lambda _: segment, x, longest=3071)
    x[places] = bad
    y = (channel := channel_of(lambda _: segment, longest=3071)).prepare(1e6).process(x[None])
    np.testing.assert_allclose(y, expected, atol=1e-5)
    assert channel.counters == {"non_finite_samples": len(places)}


@pytest.mark.parametrize("frequency", [1e-7, 1e-5, 2e-3, 0.1])
@pytest.mark.parametrize("delays", [[0, 3, 2000], [0.5, 30.7, 2500.2]])
def test_several_threads_give_the_same_samples_as_one(delays, frequency, monkeypatch):
    x, shared = band_limited_noise(150_000, 2), []
    segment = ChannelSegment(
        rotating_gains((3, 2, 3), frequency), np.array(delays, float), frequency
    )
    x[0, ::997] = np.nan

    def filtered(count):
        monkeypatch.setenv("CHANEMU_THREADS", str(count))
        channel = channel_of(lambda _: segment, (3, 2), 2501).prepare(1e6)
        pieces = np.split(x, [60_001, 60_010, 110_000], axis=1)
        y = np.concatenate([channel.process(piece) for piece in pieces], axis=1)
        assert channel.counters == {"non_finite_samples": 151}
        return y

    together = threads.together
    monkeypatch.setattr(threads, "together", lambda *given: shared.append(together(*given)))
    monkeypatch.setattr("chanemu.engine.filter._MAX_BATCH_GAINS", 2**20)
    np.testing.assert_array_equal(filtered(3), filtered(1))
    assert shared
