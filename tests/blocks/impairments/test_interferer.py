import numpy as np
import pytest
from scipy import signal

import chanemu as ce
from tests.reference import power_db

RATE_HZ = 1e6


def alone(count, *first, rate_hz=RATE_HZ, **settings):
    return ce.Interferer(*first, seed=1, **settings).prepare(rate_hz).process(np.zeros(count))


def test_a_tone_is_added_to_every_antenna_at_the_ratio():
    block = ce.Interferer(cir_db=14, signal_power_db=-6, offset_hz=-12_345).prepare(RATE_HZ)
    expected = 0.1 * np.exp(-2j * np.pi * 12_345 * np.arange(70_000) / RATE_HZ)
    np.testing.assert_allclose(block.process(np.ones((2, 70_000))) - 1, [expected] * 2, atol=1e-6)


@pytest.mark.parametrize("bandwidth_hz", [31_415.9, 250e3, 500e3, 900e3, 1e6])
def test_noise_has_its_power_and_is_gaussian(bandwidth_hz):
    y = alone(2**20, "noise", power_db=-7, bandwidth_hz=bandwidth_hz)
    sigma = 1 / np.sqrt(len(y) * bandwidth_hz / RATE_HZ)
    assert power_db(y) == pytest.approx(-7, abs=4 * 4.34 * sigma)
    power = np.abs(y.astype(complex)) ** 2
    assert np.mean(power**2) / np.mean(power) ** 2 == pytest.approx(2, abs=8 * sigma + 0.005)


def test_noise_is_flat_in_its_band_and_absent_outside():
    y = alone(2**20, "noise", power_db=0, bandwidth_hz=100e3, offset_hz=200e3)
    f, density = signal.welch(y, RATE_HZ, "blackmanharris", 1024, None, None, False, False)
    away, level_db = np.abs(f - 200e3), 10 * np.log10(density * 100e3)
    assert np.ptp(level_db[away < 40e3]) < 2 * 4 * 4.34 / np.sqrt(1024)
    assert level_db[away > 63e3].max() < -60


def test_a_chirp_agrees_with_scipy_in_every_sweep():
    y = alone(70_000, "chirp", power_db=0, offset_hz=1e5, bandwidth_hz=3e5, sweep_s=1.2345e-3)
    t = np.arange(len(y)) / RATE_HZ
    re, im = (signal.chirp(t % 1.2345e-3, -1.5e5, 1.2345e-3, 1.5e5, phi=phi) for phi in (0, -90))
    np.testing.assert_allclose(y, (re + 1j * im) * np.exp(2j * np.pi * 1e5 * t), atol=1e-5)


def test_pulses_keep_a_period_that_lies_between_samples():
    y = alone(100_000, rate_hz=44.1e3, power_db=0, pulse_width_s=2e-4, pulse_period_s=1e-3)
    np.testing.assert_array_equal(y, np.arange(len(y)) * 100 % 4410 < 882)


def test_live_changes_leave_no_step_in_phase():
    block = ce.Interferer(cir_db=0, offset_hz=1234).prepare(RATE_HZ)
    block.process(np.zeros(1000))
    block.set(power_db=-20, offset_hz=-5e4)
    expected = 0.1 * np.exp(2j * np.pi * (1.234 - 0.05 * np.arange(256, 400)))
    np.testing.assert_allclose(block.process(np.zeros(400))[256:], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cir_db": 0, "power_db": 0}, "not both"),
        ({"waveform": "noise"}, "needs bandwidth_hz"),
        ({"waveform": "chirp", "bandwidth_hz": 1e3}, "needs sweep_s"),
        ({"waveform": "chirp", "bandwidth_hz": 1e5, "sweep_s": 1e6}, "sweep faster"),
        ({"bandwidth_hz": 1e3}, "has no bandwidth_hz"),
        ({"waveform": "noise", "bandwidth_hz": 4e5, "offset_hz": 4e5}, "reaches 600 kHz"),
        ({"pulse_width_s": 1e-3}, "or neither"),
        ({"pulse_width_s": 2, "pulse_period_s": 1}, "longer than"),
        ({"pulse_width_s": 1e-9, "pulse_period_s": 1}, "shorter than one sample"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ce.InputError, match=message):
        ce.Interferer(**settings).prepare(RATE_HZ)
