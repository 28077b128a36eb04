import numpy as np
import pytest
from scipy import stats

import chanemu as ce
from tests.reference import autocorrelation, power_db

COUNT = 2**20  # the power of this many samples scatters by 0.004 dB
SILENCE = np.zeros(COUNT, np.complex64)


def noise(start=0, seed=1, silence=SILENCE):
    awgn = ce.Awgn(snr_db=0, seed=seed).prepare(1e6)
    awgn.seek(start)
    return awgn.process(silence).astype(complex)


def correlation(a, b):
    return abs(np.vdot(a, b)) / len(a)


@pytest.mark.parametrize("snr_db", range(-10, 61, 10))
def test_snr(snr_db):
    x = (0.1 * np.exp(0.1j * np.arange(COUNT))).astype(np.complex64)
    y = ce.Awgn(snr_db=snr_db, signal_power_db=-20, seed=1).prepare(1e6).process(x)
    assert power_db(x) - power_db(y - x) == pytest.approx(snr_db, abs=0.02)


def test_noise_does_not_follow_the_signal():
    awgn = ce.Awgn(snr_db=10, seed=1).prepare(1e6)
    for level in (0, 0.01, 10):
        assert power_db(awgn.process(SILENCE + level) - level) == pytest.approx(-10, abs=0.02)


@pytest.mark.parametrize("level", [{"snr_db": 30}, {"noise_power_db": -30}])
def test_noise_is_counted_in_the_bandwidth(level):
    y = ce.Awgn(**level, bandwidth_hz=250e3, seed=1).prepare(1e6).process(SILENCE)
    in_band = np.fft.ifft(np.fft.fft(y) * (np.abs(np.fft.fftfreq(COUNT)) < 0.125))
    assert power_db(in_band) == pytest.approx(-30, abs=0.04)


def test_a_real_signal_has_its_snr_in_an_audio_band():
    awgn = ce.Awgn(snr_db=10, bandwidth_hz=3000, seed=1)
    awgn.real_signal = True
    audio = awgn.prepare(48e3).process(SILENCE).real
    frequencies_hz = np.fft.rfftfreq(COUNT, 1 / 48e3)
    in_band = np.fft.irfft(np.fft.rfft(audio) * ((frequencies_hz > 300) & (frequencies_hz < 3300)))
    full_scale_sine_db = 10 * np.log10(0.5)
    assert full_scale_sine_db - power_db(in_band) == pytest.approx(10, abs=0.07)


def test_tails_are_gaussian_past_five_sigma():
    awgn, rounds = ce.Awgn(noise_power_db=10 * np.log10(2), seed=1).prepare(1e6), 300
    tail = []
    for _ in range(rounds):
        parts = np.abs(awgn.process(SILENCE).view(np.float32))
        tail.append(parts[parts > 3])
    tail = np.concatenate(tail)
    for sigmas in (3, 4, 4.5, 5, 5.4):
        expected = 2 * stats.norm.sf(sigmas) * 2 * COUNT * rounds
        assert abs(np.count_nonzero(tail > sigmas) - expected) < 4 * np.sqrt(expected)


def test_noise_is_gaussian_circular_and_white():
    y = noise()
    assert stats.kstest(y.view(float) * np.sqrt(2), "norm").pvalue > 1e-3
    assert abs(np.mean(y**2)) < 5 / np.sqrt(COUNT)
    for series in (y, np.abs(y) ** 2 - 1):
        assert np.abs(autocorrelation(series, 5000)[1:]).max() < 5 / np.sqrt(COUNT)


def test_no_period_at_any_power_of_two():
    """2^56 samples last 18 years at 122.88 Msps."""
    short = SILENCE[: 2**14]
    first = noise(silence=short)
    for power in range(14, 62):
        assert correlation(first, noise(2**power, silence=short)) < 4 / np.sqrt(len(short))


def test_antennas_and_neighbouring_seeds_are_independent():
    rows = noise(silence=np.zeros((2, COUNT), np.complex64))
    for a, b in [(rows[0], rows[1]), (rows[0], noise(seed=2)), (rows[1], noise(seed=2))]:
        assert correlation(a, b) < 4 / np.sqrt(COUNT)


def test_a_live_level_scales_the_same_noise():
    awgn = ce.Awgn(snr_db=0, seed=1).prepare(1e6)
    awgn.process(SILENCE[:101])
    awgn.set(noise_power_db=-20)
    np.testing.assert_allclose(awgn.process(SILENCE[:400])[256:], noise()[357:501] / 10, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snr_db": 1, "noise_power_db": 1}, "not both"),
        ({"snr_db": 1, "bandwidth_hz": 2e6}, "exceeds the sample rate of 1 MHz"),
        ({"snr_db": float("nan")}, "finite"),
        ({"snr": 1}, "did you mean snr_db"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ce.InputError, match=f"^Awgn: .*{message}"):
        ce.Awgn(**arguments).prepare(1e6)
