import numpy as np
import pytest

import chanemu as ce
from tests.reference import power_db

COUNT = 2**16
MODELS = [("rapp", 0.25), ("rapp", 1), ("rapp", 2.7), ("rapp", 100), ("saleh", 2), ("limiter", 2)]


def tone(bin_number):
    return np.exp(2j * np.pi * bin_number * np.arange(COUNT) / COUNT)


def bins_db(y, *numbers):
    return 20 * np.log10(np.abs(np.fft.fft(y.astype(complex))[list(numbers)]) / COUNT)


@pytest.mark.parametrize(("amplitude_db", "degrees"), [(1, 0), (0, 2), (-0.3, 5), (6, -40)])
def test_image_rejection_ratio(amplitude_db, degrees):
    y = ce.IqImbalance(amplitude_db, phase_rad=f"{degrees}deg").process(tone(100))
    g, cos = 10 ** (amplitude_db / 20), np.cos(np.radians(degrees))
    expected_db = 10 * np.log10((1 + 2 * g * cos + g * g) / (1 - 2 * g * cos + g * g))
    assert np.subtract(*bins_db(y, 100, -100)) == pytest.approx(expected_db, abs=1e-3)


def test_the_signs_of_an_imbalance():
    i, q = ce.IqImbalance(2, phase_rad=0.1).process([1, 1j])
    assert q / i == pytest.approx(10 ** (-2 / 20) * np.exp(1j * (np.pi / 2 + 0.1)), abs=1e-6)


def test_a_dc_offset_is_a_constant_of_that_power():
    y = ce.DcOffset(-20, phase_rad="90deg").process(tone(5))
    np.testing.assert_allclose(y - tone(5), 0.1j, atol=2e-7)


@pytest.mark.parametrize(("model", "smoothness"), MODELS)
def test_the_gain_is_1db_down_at_the_compression_point(model, smoothness):
    block = ce.Amplifier(-13, model=model, smoothness=smoothness, am_pm_rad=0.4)
    x = np.array([10 ** (-13 / 20), 1e-12]) * np.exp(1j)
    gain = block.process(x) / x
    np.testing.assert_allclose(20 * np.log10(np.abs(gain)), [-1, 0], atol=1e-3)
    np.testing.assert_allclose(np.angle(gain), [0.2, 0], atol=1e-5)


@pytest.mark.parametrize(("model", "smoothness"), MODELS)
def test_the_output_peaks_at_the_saturation_level(model, smoothness):
    block = ce.Amplifier(saturation_db=-6, model=model, smoothness=smoothness)
    y = block.process(np.append(np.logspace(-3, 12, 10_000), 0))
    assert 20 * np.log10(np.abs(y).max()) == pytest.approx(-6, abs=1e-3)
    assert y[-1] == 0


@pytest.mark.parametrize("p", [0.5, 2, 3.3, 20])
def test_rapps_curve(p):
    r = np.logspace(-4, 3, 2000)
    y = ce.Amplifier(saturation_db=0, smoothness=p).process(r)
    np.testing.assert_allclose(y, r / (1 + r ** (2 * p)) ** (0.5 / p), rtol=3e-6)


def test_salehs_curves_in_their_usual_form():
    beta_a, alpha_phi, beta_phi = 1.1517, 4.0033, 9.104
    block = ce.Amplifier(
        model="saleh",
        saturation_db=-10 * np.log10(4 * beta_a),
        am_pm_rad=alpha_phi / beta_phi,
        am_pm_knee_db=-10 * np.log10(beta_phi),
    )
    r = np.linspace(0, 3, 1000)
    expected = r / (1 + beta_a * r**2) * np.exp(1j * alpha_phi * r**2 / (1 + beta_phi * r**2))
    np.testing.assert_allclose(block.process(r), expected, atol=1e-6)


@pytest.mark.parametrize(("model", "cubic"), [("rapp", 1 / 2), ("saleh", 1 / 4)])
@pytest.mark.parametrize("level_db", [-45, -35])
def test_third_order_products_rise_3db_a_db(model, cubic, level_db):
    # y ≈ x - cubic · x |x|², so two tones of amplitude a give cubic · a³ at 2 f1 - f2.
    x = (tone(1001) + tone(1100)) * 10 ** (level_db / 20)
    y = ce.Amplifier(saturation_db=0, model=model, smoothness=1).process(x)
    np.testing.assert_allclose(bins_db(y, 902, 1199), 3 * level_db + 20 * np.log10(cubic), atol=0.1)


@pytest.mark.parametrize("levels", ["mid-tread", "mid-rise"])
@pytest.mark.parametrize("bits", [8, 12, 16])
def test_each_bit_gives_6_02_db(bits, levels):
    x = tone(12_347) * 10 ** (-10.5 / 20)
    block = ce.Quantizer(bits, full_scale_db=-10, levels=levels)
    snr_db = power_db(x) - power_db(block.process(x) - x)
    # A sinusoid's error is not quite uniform, by about 2^(-bits/2) of its power.
    assert snr_db == pytest.approx(6.0206 * bits + 1.761 - 0.5, abs=0.07 + 4.34 * 2 ** (-bits / 2))
    assert not block.counters


def test_the_levels_are_those_of_an_integer_and_clipping_is_counted():
    values = np.random.default_rng(0).standard_normal((2, 2 * 5001), np.float32) / 2
    codes, block = np.rint(values * 128), ce.Quantizer(8)
    y = block.process(values.view(np.complex64))
    np.testing.assert_array_equal(y.view(np.float32) * 128, np.clip(codes, -128, 127))
    clipped = ((codes < -128) | (codes > 127)).reshape(-1, 2).any(axis=1)
    assert block.counters["clipped_samples"] == clipped.sum() > 0


def test_one_bit_keeps_the_signs():
    y = ce.Quantizer(1, levels="mid-rise").process([0.1 - 3j, -1e-9 + 0.9j, np.inf])
    np.testing.assert_array_equal(y, [0.5 - 0.5j, -0.5 + 0.5j, 0.5 + 0.5j])


def test_a_real_signal_clips_only_on_its_real_part():
    block = ce.Quantizer(2)
    block.real_signal = True
    np.testing.assert_array_equal(block.process([0.4 + 7j, -3]).real, [0.5, -1])
    assert block.counters["clipped_samples"] == 1


@pytest.mark.parametrize("block", [ce.Quantizer(8), ce.Amplifier(0), ce.IqImbalance(1)], ids=repr)
def test_nan_is_not_hidden(block):
    assert np.isnan(block.process([0.5, np.nan, 0.5])).tolist() == [False, True, False]


def test_one_level_displaces_the_other():
    block = ce.Amplifier(0).prepare(1e6)
    block.set(saturation_db=-20)
    assert block.process([1e4])[0] == pytest.approx(0.1, rel=1e-5)


def test_mistakes_are_named():
    with pytest.raises(ce.InputError, match="not both"):
        ce.Amplifier(0, saturation_db=0)
    with pytest.raises(ce.InputError, match="needs a level"):
        ce.Amplifier(am_pm_rad=0.1)
    with pytest.raises(ce.InputError, match="levels=mid-rise"):
        ce.Quantizer(1)
