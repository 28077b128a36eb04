import numpy as np
import pytest
from scipy import stats

import chanemu as ce
from tests.reference import Tones, band_limited_noise, error_db

# The shift of TS 36.101 equations B.3.1 to B.3.4, at these times in seconds.
TRAIN_SHIFTS_HZ = {
    "ue": {0: 749.93, 1.7: 729.29, 1.79: 288.46, 1.8: 0, 1.81: -288.46, 3.6: -749.93, 5.45: 676.14},
    "scenario1": {0: 1333.35, 4: 1221.97, 5: 358.64, 6: -1149.04, 15: -857.85, 20: 1331.6},
}


@pytest.mark.parametrize("periods", [0, 100_000])
@pytest.mark.parametrize(("scenario", "period_s"), [("ue", 7.2), ("scenario1", 144 / 7)])
def test_the_train_shifts_a_tone(scenario, period_s, periods):
    train = ce.HighSpeedTrain(scenario).prepare(1.92e6)
    for time_s, shift_hz in TRAIN_SHIFTS_HZ[scenario].items():
        train.seek(round((time_s + (periods + 1) * period_s) * 1.92e6) - 240)
        y = train.process(np.ones(481))
        np.testing.assert_allclose(np.abs(y), 1, atol=1e-3)
        measured_hz = np.angle(y[-1] / y[0]) / (2 * np.pi * 250e-6)
        assert measured_hz == pytest.approx(shift_hz, abs=0.5)


def test_the_trains_phase_is_the_integral_of_its_shift():
    settings = {"doppler_hz": 900, "speed_m_s": 100, "station_spacing_m": 40, "track_distance_m": 3}
    y = ce.HighSpeedTrain(**settings).prepare(1e6).process(np.ones(10**6))
    travelled_m = 100 * ((np.arange(len(y)) - 0.5) / 1e6 % 0.8)
    along_m = np.where(travelled_m <= 40, 20 - travelled_m, travelled_m - 60)
    cycles = np.cumsum(900 * along_m / np.hypot(3, along_m)) / 1e6
    assert error_db(y, np.exp(2j * np.pi * (cycles - cycles[0]))) < -60


@pytest.mark.parametrize("start_s", [0, 12, 36.24, 117.8])
@pytest.mark.parametrize("scenario", ["lte1", "lte2", "umts"])
def test_moving_paths_follow_the_standards_sine(scenario, start_s):
    rate_hz, n, signal = 7.68e6, np.arange(30_000), Tones()
    moving = ce.MovingPropagation(scenario, seed=1).prepare(rate_hz)
    moving.seek(start := round(start_s * rate_hz))
    time_s = (start + n) / rate_hz
    delays_us = {
        "lte1": np.add.outer(
            [0, 0.05, 0.12, 0.2, 0.23, 0.5, 1.6, 2.3, 5], 5 * (1 + np.sin(0.04 * time_s))
        ),
        "lte2": np.array([5 * (1 + np.sin(0.13 * time_s))]),
        "umts": np.array([0 * n, 1 + 2.5 * (1 + np.sin(0.04 * time_s))]),
    }[scenario]
    np.testing.assert_allclose(moving.path_delays_s(start, len(n)), delays_us * 1e-6, atol=1e-13)
    gains = moving.path_gains(start, len(n))[0, 0] if scenario == "lte1" else len(delays_us) ** -0.5
    expected = (gains * signal.at(n - moving.latency_samples - delays_us * 7.68)).sum(axis=0)
    assert error_db(moving.process(signal.at(n))[200:], expected[200:]) < -60


@pytest.mark.parametrize(("swing_s", "omega_rad_s"), [(1e-3, 30), (2e-6, 5000), (1e-7, 3e4)])
def test_a_fast_slide_stretches_the_signal_smoothly(swing_s, omega_rad_s):
    n, signal = np.arange(250_000), Tones(count=4)
    moving = ce.MovingPropagation("lte2", swing_s=swing_s, omega_rad_s=omega_rad_s).prepare(1e6)
    delays = swing_s * 1e6 / 2 * (1 + np.sin(omega_rad_s * n / 1e6))
    error = moving.process(signal.at(n)) - signal.at(n - moving.latency_samples - delays)
    assert np.abs(error[1100:]).max() < 2e-3
    assert np.mean(np.abs(error[1100:]) ** 2) < 1e-6


def test_birth_death_jumps_every_191_ms():
    block, x = ce.BirthDeath(seed=1).prepare(1e6), band_limited_noise(2**20)
    y, delays = block.process(x), np.round(block.path_delays_s(0, len(x)) * 1e6).astype(int)
    assert set(np.nonzero(np.diff(delays))[1] + 1) <= set(range(0, len(x), 191_000))
    assert np.diff(delays).any()
    expected = x[np.arange(len(x)) - delays].sum(axis=0) / np.sqrt(2)
    np.testing.assert_allclose(y[10:], expected[10:], atol=1e-5)


def test_birth_death_takes_turns_and_draws_uniformly():
    block = ce.BirthDeath(dwell_s=1e-6, seed=1).prepare(1e6)
    first, second = np.round(block.path_delays_s(0, 11_001) * 1e6).astype(int)
    assert (first != second).all()
    assert (first[1::2] == first[2::2]).all()
    assert (second[:-1:2] == second[1::2]).all()
    pairs = np.bincount(11 * first + second, minlength=121)[~np.eye(11, dtype=bool).ravel()]
    assert stats.chisquare(pairs).pvalue > 1e-3
