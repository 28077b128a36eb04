import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

import chanemu as ce

RATE_HZ, DOPPLER_HZ, COUNT = 70 * 128, 70, 2**21
CYCLES = COUNT // 128


def gaussians(*shape):
    random = np.random.default_rng(1)
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


@pytest.fixture(scope="module")
def jakes():
    """Made here, from the area of Jakes's spectrum in each bin."""
    edges = (np.arange(COUNT + 1) - COUNT / 2 - 0.5) / CYCLES
    powers = np.diff(np.arcsin(np.clip(edges, -1, 1))) / np.pi
    return np.fft.ifft(np.fft.ifftshift(np.sqrt(powers)) * gaussians(COUNT)) * COUNT


def test_autocorrelation_of_jakes_is_bessel(jakes):
    expected = j0(2 * np.pi * np.arange(385) / 128)
    assert_allclose(ce.autocorrelation(jakes, 384), expected, atol=4 / np.sqrt(CYCLES))


def test_a_positive_shift_turns_the_autocorrelation_forward():
    tone = 3 * np.exp(0.2j * np.arange(50))
    assert_allclose(ce.autocorrelation([tone, 1j * tone], 49), tone / 3, atol=1e-12)


@pytest.mark.parametrize(
    ("rho", "rate_hz", "duration_s"), [(0.3, 48.11, 1.79e-3), (0.0886, 15.43, 507e-6)]
)
def test_fades_of_jakes(jakes, rho, rate_hz, duration_s):
    level_db, chance = 20 * np.log10(rho), 4 / np.sqrt(rate_hz * COUNT / RATE_HZ)
    assert ce.level_crossing_rate_hz(5 * jakes, RATE_HZ, level_db) == pytest.approx(rate_hz, chance)
    assert ce.average_fade_duration_s(jakes, RATE_HZ, level_db) == pytest.approx(duration_s, chance)


def test_fades_of_two_beating_tones():
    beat = 1 + np.exp(2j * np.pi * 5 * np.arange(10_000) / 1000 + 0.01j)
    assert_allclose(ce.level_crossing_rate_hz(beat, 1000, [0, 4]), [5, 0], rtol=1e-3)
    assert_allclose(ce.average_fade_duration_s(beat, 1000, [0, 4]), [0.1, np.nan], rtol=1e-3)


def test_doppler_spectrum_of_a_tone_has_its_power_at_its_shift():
    frequencies_hz, density = ce.doppler_spectrum(
        2 * np.exp(-0.25j * np.pi * np.arange(999)), 80, 64
    )
    assert frequencies_hz[density.argmax()] == -10
    assert density.sum() * 80 / 64 == pytest.approx(4)


def test_doppler_spectrum_of_jakes(jakes):
    frequencies_hz, density = ce.doppler_spectrum(jakes, RATE_HZ, 4096)
    inside = np.abs(frequencies_hz) < 55
    expected = 1 / (np.pi * np.sqrt(DOPPLER_HZ**2 - frequencies_hz[inside] ** 2))
    assert_allclose(density[inside], expected, rtol=4.5 / np.sqrt(COUNT / 4096))


def test_two_paths_in_delay_and_frequency():
    steering = np.exp(-2j * np.pi * np.outer([1e-6, 3e-6], np.arange(100) * 1e5))
    responses = np.array([[2, 1], [2, -1]]) @ steering  # the paths' cross terms cancel
    delays_s, powers = ce.power_delay_profile(responses, 1e5)
    assert_allclose(np.interp([1e-6, 2e-6, 3e-6], delays_s, powers), [4, 0, 1], atol=1e-3)
    assert ce.rms_delay_spread_s(responses, 1e5) == pytest.approx(0.8e-6, rel=1e-3)
    assert_allclose(ce.frequency_correlation(responses), [0.8, 0.2] @ steering, atol=1e-12)


def test_antenna_correlation_is_ordered_as_the_standard_is():
    tx, rx = np.array([[1, 0.3j], [-0.3j, 1]]), 0.9 ** np.abs(np.subtract.outer(*[range(3)] * 2))
    gains = np.einsum("ra,tb,abn->rtn", *map(np.linalg.cholesky, (rx, tx)), gaussians(3, 2, 40_000))
    assert_allclose(ce.antenna_correlation(7 * gains), np.kron(tx, rx), atol=4 / np.sqrt(40_000))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ce.autocorrelation(np.ones(5), 5), "max_lag_samples .* 0 to 4"),
        (lambda: ce.autocorrelation([], 0), "two or more"),
        (lambda: ce.autocorrelation([1, np.nan], 1), "finite"),
        (lambda: ce.frequency_correlation(np.zeros(9)), "all zeros"),
        (lambda: ce.doppler_spectrum(np.ones(9), 1), "segment_samples .* 2 to 9"),
        (lambda: ce.level_crossing_rate_hz(np.ones(9), 0, -3), "sample_rate_hz"),
        (lambda: ce.antenna_correlation(np.ones((2, 9))), "rx, tx, samples"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(ce.InputError, match=message):
        call()


def test_importing_them_loads_neither_scipy_nor_matplotlib():
    code = (
        "import sys, numba; before = set(sys.modules); import chanemu; "  # numba reads its version
        "print([m for m in set(sys.modules) - before if m.startswith(('scipy.special', 'matpl'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
