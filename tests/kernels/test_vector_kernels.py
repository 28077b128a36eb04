import numpy as np
import pytest
from scipy.interpolate import BSpline

from chanemu.kernels.dsp.levels import mean_power
from chanemu.kernels.dsp.mixing import mix
from chanemu.kernels.dsp.rotation import ROTATION, rotate, sum_sinusoids
from chanemu.kernels.dsp.spline import evaluate_spline
from chanemu.kernels.dsp.taps import SINC_LEAD, sinc_table

LENGTHS = [0, 1, 3, 15, 16, 17, 63, 64, 65, 300, 5000]


def noise(*shape):
    values = np.random.default_rng(0).standard_normal((*shape, 2), np.float32)
    return values.view(np.complex64)[..., 0]


def guarded(rows, count):
    """An output, and the values just past its end that a kernel must leave alone."""
    memory = np.full(rows * count + 32, 7, np.complex64)
    return memory[: rows * count].reshape(rows, count), memory[rows * count :]


@pytest.mark.parametrize("count", LENGTHS[1:])
def test_mean_power(count):
    x = noise(2, count)
    assert mean_power(x) == pytest.approx(np.mean(np.abs(x.astype(complex)) ** 2), rel=1e-5)
    x[1, -1] = np.nan
    assert not np.isfinite(mean_power(x))


@pytest.mark.parametrize("count", LENGTHS)
def test_rotate(count):
    x, (y, guard) = noise(2, count), guarded(2, count)
    phase, step = 2**64 - 12345, 0xD1B54A32D192ED03
    rotate(np.array(ROTATION.pack(phase, step, -5)), x, y, 0, count, 0)
    turns = np.array([(phase + n * step) % 2**64 / 2**64 for n in range(5, count + 5)])
    np.testing.assert_allclose(y, x * np.exp(2j * np.pi * turns), atol=2e-6)
    assert (guard == 7).all()


@pytest.mark.parametrize("count", LENGTHS)
def test_sum_of_sinusoids(count):
    weights, (y, guard) = noise(2, 5), guarded(2, count)
    steps = np.random.default_rng(1).integers(-(2**60), 2**60, (2, 5))
    sum_sinusoids(weights, steps, -77, y)
    waves = np.exp(2j * np.pi * steps[..., None] / 2**64 * np.arange(-77, count - 77))
    np.testing.assert_allclose(y, np.einsum("rk,rkn->rn", weights, waves), atol=1e-5)
    assert (guard == 7).all()


@pytest.mark.parametrize("count", LENGTHS)
def test_mix(count):
    matrix, x, (y, guard) = noise(3, 5), noise(5, count), guarded(3, count)
    mix(matrix, x, y)
    np.testing.assert_allclose(y, matrix.astype(complex) @ x, atol=1e-5)
    assert (guard == 7).all()


def test_spline_matches_scipy():
    knots, positions = noise(20, 3), np.linspace(-4, 12.999, 101)
    values = np.empty((101, 3), np.complex64)
    evaluate_spline(knots.view(np.float32), positions, -5, values.view(np.float32))
    expected = BSpline(np.arange(-7, 17), knots.astype(complex), 3)(positions)
    np.testing.assert_allclose(values, expected, atol=2e-6)


def test_every_fractional_delay_filter_is_accurate_to_73_db():
    table = sinc_table().astype(float)
    frequencies = np.linspace(0, 0.42, 200)
    response = table @ np.exp(-2j * np.pi * np.outer(np.arange(table.shape[1]), frequencies))
    delays = SINC_LEAD + np.linspace(0, 1, len(table))
    error = response - np.exp(-2j * np.pi * np.outer(delays, frequencies))
    assert 20 * np.log10(np.abs(error).max()) < -73
