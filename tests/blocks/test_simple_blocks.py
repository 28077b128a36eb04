"""Gain, Delay and FrequencyOffset."""

from fractions import Fraction

import numpy as np
import pytest

import chanemu as ce
from tests.reference import band_limited_noise, error_db, exactly_delayed

X = band_limited_noise(2**14)


def test_gain_is_twenty_log_ten():
    np.testing.assert_allclose(ce.Gain(gain_db=-20).process(X), X / 10, rtol=1e-6)
    turned = ce.Gain(gain_db=40, phase_rad="90deg").process(X)
    np.testing.assert_allclose(turned, 100j * X, rtol=1e-6)


def test_assigning_a_parameter_checks_it():
    gain = ce.Gain()
    gain.gain_db = "6dB"
    assert gain.gain_db == 6
    with pytest.raises(ce.InputError, match="finite"):
        gain.gain_db = np.inf


@pytest.mark.parametrize("delay_samples", [0.001, 0.5, 3.25, 14.999, 39.936, 5000.7])
def test_a_fractional_delay(delay_samples):
    delay = ce.Delay(delay_s=delay_samples / 30.72e6).prepare(30.72e6)
    expected = exactly_delayed(X, delay_samples + delay.latency_samples)
    settled = delay.memory_samples
    assert error_db(delay.process(X)[settled:], expected[settled:]) < -75
    assert delay.latency_samples == max(15 - int(delay_samples), 0)


def test_a_whole_delay_is_exact_on_every_antenna():
    x = band_limited_noise(2**14, antennas=3)
    y = ce.Delay(delay_s=3001 / 23.04e6).prepare(23.04e6).process(x)
    np.testing.assert_array_equal(y, np.pad(x, [(0, 0), (3001, 0)])[:, : 2**14])


def test_a_longer_delay_is_taken_from_the_reserve():
    delay = ce.Delay(delay_s=0, max_delay_s=9000).prepare(1)
    delay.process(X[:10_000])
    delay.set(delay_s=9000)
    np.testing.assert_array_equal(delay.process(X[10_000:])[256:], X[1241:-9015])
    assert not delay.counters


def test_past_the_reserve_the_gap_is_silent_and_counted():
    delay = ce.Delay(delay_s=0).prepare(1)
    delay.process(X[:8000])
    delay.set(delay_s=7000)
    y = delay.process(X[8000:])
    gap = 256 + np.flatnonzero(y[256:])[0]  # after the old delay has faded out
    assert abs(delay.counters["gap_samples"] - gap) <= 1
    np.testing.assert_array_equal(y[gap:], X[1000 + gap : -7000])


@pytest.mark.parametrize("start", [0, 365 * 86400 * 30_720_000])
def test_an_offset_has_exact_phase_for_a_year(start):
    offset = ce.FrequencyOffset(offset_hz=-1234.5, phase_rad=1).prepare(30.72e6)
    offset.seek(start)
    first_turns = float(Fraction(-1234.5) * start / 30_720_000 % 1)
    turns = first_turns - 1234.5 / 30.72e6 * np.arange(len(X))
    assert error_db(offset.process(X), X * np.exp(2j * np.pi * turns + 1j)) < -125


def test_a_change_of_offset_leaves_no_step():
    offset = ce.FrequencyOffset(offset_hz=100).prepare(1e4)
    before = offset.process(np.ones(333))
    offset.set(offset_hz=-700)
    y = np.concatenate([before, offset.process(np.ones(300))])
    frequencies_hz = np.angle(y[1:] / y[:-1]) * 1e4 / (2 * np.pi)
    np.testing.assert_allclose(frequencies_hz, [100] * 333 + [-700] * 299, atol=0.01)


def test_an_offset_past_nyquist_is_refused():
    with pytest.raises(ce.InputError, match=r"^FrequencyOffset: 6 kHz is beyond half"):
        ce.FrequencyOffset(offset_hz="6k").prepare(1e4)
