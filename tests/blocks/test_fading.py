"""One long run of the default generator against Clarke's theory."""

import numpy as np
import pytest
from scipy import special, stats

import chanemu as ce
from tests.reference import autocorrelation, error_db, upward_crossings

CYCLES = 60_000
POINTS_PER_CYCLE = 64
MONTH_S = 31 * 86400


def assert_rayleigh(h):
    """Over N cycles, power and correlation scatter by about 1 / √N, a fifth of these limits."""
    assert np.mean(np.abs(h) ** 2) == pytest.approx(1, rel=0.02)
    lags = np.arange(3 * POINTS_PER_CYCLE + 1)
    theory = special.j0(2 * np.pi * lags / POINTS_PER_CYCLE)
    assert np.abs(autocorrelation(h, len(lags)) - theory).max() < 0.02
    for level in (0.3, 1.0):
        per_cycle = upward_crossings(np.abs(h), level) / (len(h) / POINTS_PER_CYCLE)
        assert per_cycle == pytest.approx(
            np.sqrt(2 * np.pi) * level * np.exp(-(level**2)), rel=0.02
        )


def long_run(start_s=0, **settings):
    fading = ce.Fading(doppler_hz=70, seed=1, **settings).prepare(70 * POINTS_PER_CYCLE)
    fading.seek(start_s * 70 * POINTS_PER_CYCLE)
    return fading.process(np.ones(CYCLES * POINTS_PER_CYCLE, np.complex64))


@pytest.fixture(scope="module")
def gains():
    return long_run()


def test_one_run_matches_theory(gains):
    assert_rayleigh(gains)


def test_one_run_matches_theory_a_month_in():
    assert_rayleigh(long_run(MONTH_S))


@pytest.mark.parametrize("start_s", [0, MONTH_S])
def test_five_hertz_at_the_lte_rate_is_the_same_process(start_s):
    """That many cycles are 4e11 samples here, so the run above is looked at in places."""
    fast = ce.Fading(doppler_hz=5, seed=1).prepare(30.72e6)
    slow = ce.Fading(doppler_hz=5, seed=1).prepare(5 * POINTS_PER_CYCLE)
    ratio = 96_000
    slow.seek(start_s * 320)
    h = slow.process(np.ones(CYCLES * POINTS_PER_CYCLE, np.complex64))
    assert_rayleigh(h)
    for point in np.random.default_rng(0).integers(len(h) - 3, size=30):
        fast.seek((start_s * 320 + int(point)) * ratio)
        y = fast.process(np.ones(2 * ratio + 1, np.complex64))
        np.testing.assert_allclose(y[::ratio], h[point : point + 3], atol=2e-3)


def test_amplitude_is_rayleigh_and_phase_uniform(gains):
    independent = gains[:: 10 * POINTS_PER_CYCLE + 7]
    assert stats.kstest(np.abs(independent) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(independent), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    assert abs(np.mean(gains.astype(complex) ** 2)) < 5 / CYCLES**0.5


def test_no_dip_at_block_seams(gains):
    """A dip at any period shows as a line in the spectrum of the power."""
    power = (np.abs(gains[:: POINTS_PER_CYCLE // 4]) ** 2).astype(float)
    lines = 2 * np.abs(np.fft.rfft(power - 1, 4 * len(power))) / len(power)
    assert lines.max() < 10 / CYCLES**0.5  # a linear cross-fade gives 0.2, five times as much


def test_no_step_at_block_seams(gains):
    """The third difference is Gaussian with a known power, so a step stands far out of it."""
    third = np.abs(np.diff(gains.astype(complex), 3)) ** 2
    expected = 5 / 16 * (2 * np.pi / POINTS_PER_CYCLE) ** 6
    assert third.max() < (np.log(len(third)) + 7) * expected


@pytest.mark.parametrize("model", ["young", "xiao"])
def test_zero_doppler_is_a_static_rayleigh_draw(model):
    draws = []
    for seed in range(300):
        fading = ce.Fading(doppler_hz=0, model=model, seed=seed).prepare(1e6)
        fading.seek(seed * 10**9)
        y = fading.process(np.ones(100))
        assert (y == fading.path_gains(0, 1)[0, 0, 0, 0]).all()
        draws.append(y[0])
    assert stats.kstest(np.abs(draws) ** 2, "expon").pvalue > 1e-3


@pytest.mark.parametrize("model", ["young", "xiao"])
def test_rician_fading(model):
    k_factor = 10**0.6
    fading = ce.Fading(250, model=model, k_factor_db=6, los_doppler_ratio=-0.6, seed=1)
    h = fading.prepare(1000).process(np.ones(80_000))
    direct = np.mean(h * np.exp(2j * np.pi * 0.15 * np.arange(len(h))))
    assert abs(direct) ** 2 == pytest.approx(k_factor / (1 + k_factor), abs=0.01)
    rice = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (1 + k_factor)))
    assert stats.kstest(np.abs(h[::41]), rice.cdf).pvalue > 1e-3


def test_a_live_change_of_speed_only_changes_the_pace():
    changed, steady = (ce.Fading(doppler_hz=100, seed=1).prepare(1e5) for _ in range(2))
    before = changed.process(np.ones(1234))
    changed.doppler_hz = 300
    after = changed.process(np.ones(2000))
    h = steady.process(np.ones(1234 + 6000))
    assert error_db(np.concatenate([before, after]), np.concatenate([h[:1234], h[1234::3]])) < -65


def test_doppler_from_speed_and_carrier():
    fading = ce.Fading(speed_m_s="120km/h", carrier_hz="2.7G").prepare(1e6)
    assert fading.doppler_hz == pytest.approx(300.2, abs=0.05)
    fading.set(speed_m_s="60km/h")
    assert fading.doppler_hz == pytest.approx(150.1, abs=0.05)
    fading.set(doppler_hz=5)
    assert (fading.doppler_hz, fading.speed_m_s) == (5, None)


def test_the_carrier_can_come_from_the_stream():
    fading = ce.Fading(speed_m_s=30)
    fading.output_format(ce.StreamFormat(1e6, carrier_hz=1e9))
    assert fading.prepare(1e6).doppler_hz == pytest.approx(100.07, abs=0.01)


@pytest.mark.parametrize("change", [{"doppler_hz": 1e9}, {"seed": 2}, {"speed_m_s": 3}])
def test_a_refused_change_alters_nothing(change):
    fading, twin = (ce.Fading(doppler_hz=100, seed=1).prepare(1e4) for _ in range(2))
    with pytest.raises(ce.InputError):
        fading.set(**change)
    assert fading.settings == twin.settings
    np.testing.assert_array_equal(fading.process(np.ones(500)), twin.process(np.ones(500)))
