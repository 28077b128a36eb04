import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import chanemu as ce
from chanemu.verification.specification import Specification

LEVELS = np.array([0.1, 0.3, 1, 1.5])
LAGS = np.arange(200) / 64


def theory(**settings):
    return Specification.of(ce.Fading(doppler_hz=70, **settings)).gain


@pytest.mark.parametrize(
    ("spectrum", "rho", "rate_hz", "duration_s"),
    [
        ("jakes", 0.3, 48.11, 1.79e-3),
        ("flat", 0.3, 39.28, 2.19e-3),
        ("jakes", 0.0886, 15.43, 507e-6),
    ],
)
def test_check_values(spectrum, rho, rate_hz, duration_s):
    gain, level = theory(spectrum=spectrum), np.array([rho])
    assert 70 * gain.crossings(level)[0] == pytest.approx(rate_hz, rel=1e-3)
    assert gain.share_below(level)[0] / rate_hz == pytest.approx(duration_s, rel=2e-3)


@pytest.mark.parametrize(
    ("spectrum", "expected"),
    [
        ("jakes", special.j0(2 * np.pi * LAGS)),
        ("flat", np.sinc(2 * LAGS)),
        ("gaussian", np.exp(-2 * (np.pi * 0.5 * LAGS) ** 2)),
    ],
)
def test_autocorrelation(spectrum, expected):
    assert_allclose(theory(spectrum=spectrum).autocorrelation(1 / 64, 200), expected, atol=1e-3)


def test_a_still_ray_gives_rices_formulas():
    k, gain = 10**0.6, theory(k_factor_db=6)
    scale = np.sqrt(0.5 / (k + 1))
    assert_allclose(gain.share_below(LEVELS), stats.rice.cdf(LEVELS, np.sqrt(2 * k), scale=scale))
    rates = np.sqrt(2 * np.pi * (k + 1)) * LEVELS * np.exp(-k - (k + 1) * LEVELS**2)
    rates *= special.i0(2 * LEVELS * np.sqrt(k * (k + 1)))
    assert_allclose(gain.crossings(LEVELS), rates, rtol=1e-4)
    assert gain.phase_density(np.arange(360) * np.pi / 180).mean() == pytest.approx(0.5 / np.pi)


def test_shifting_everything_leaves_the_envelope_alone():
    moved = theory(
        spectrum=ce.DopplerSpectrum([-0.5, 1.5], [1, 1]), k_factor_db=3, los_doppler_ratio=0.5
    )
    assert moved.mean_shift == pytest.approx(0.5, abs=1e-4)
    still = theory(spectrum="flat", k_factor_db=3)
    assert_allclose(moved.crossings(LEVELS), still.crossings(LEVELS), rtol=1e-4)


def test_two_strong_rays_cross_once_a_beat():
    rays = ce.DelayProfile([0, 1e-6], [0, 0], k_factors_db=30, los_doppler_ratios=[0.7, -0.2])
    gain = Specification.of(ce.Tdl(rays, doppler_hz=1)).gain
    assert gain.crossings(np.ones(1))[0] == pytest.approx(0.9, rel=0.01)
    assert gain.share_below(np.ones(1))[0] == pytest.approx(0.5, abs=0.01)
