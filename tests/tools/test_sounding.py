import numpy as np
import pytest

from chanemu.core.stream import Chunk
from chanemu.tools.demo import ofdm, sounding

F_HZ = ofdm.FREQUENCIES_HZ


def complex_noise(shape):
    parts = np.random.default_rng(1).standard_normal((*shape, 2)) / np.sqrt(2)
    return parts.view(complex)[..., 0]


def test_the_density_of_a_tone_sums_to_its_power_at_its_frequency():
    x = 2 * np.exp(-2j * np.pi * 125 * np.arange(4096) / 1000)
    frequencies_hz, density = sounding.power_spectrum(x, 1000, 256)
    assert frequencies_hz[np.argmax(density)] == -125
    assert density.sum() * 1000 / 256 == pytest.approx(4)


def test_a_lone_path_reads_its_power_at_its_delay():
    response = 0.5 * np.exp(-2j * np.pi * F_HZ * 1e-6)[None]
    at_mirror, at_path = sounding.delay_profile(response, F_HZ, np.array([-1e-6, 1e-6]))
    assert at_path == pytest.approx(0.25, rel=1e-4)
    assert at_mirror < 1e-8


def test_paths_closer_than_the_resolution_are_told_apart():
    delays_s, gains = [0, 30e-9], complex_noise((50, 2)) * [1, 0.3]
    response = gains @ np.exp(-2j * np.pi * np.outer(delays_s, F_HZ))
    measured = sounding.path_powers(response, F_HZ, delays_s)
    np.testing.assert_allclose(measured, np.mean(np.abs(gains) ** 2, axis=0), rtol=1e-4)


def test_two_equal_paths_spread_by_half_their_distance():
    assert sounding.rms_spread(np.array([1.0, 5.0]), np.array([3.0, 3.0])) == 2


def test_smoothing_keeps_a_path_and_removes_most_noise():
    path = np.exp(-2j * np.pi * F_HZ * 1.234e-6)
    noisy = path + 0.1 * complex_noise((20, len(F_HZ)))
    error = sounding.smooth_response(noisy, F_HZ, 3e-6) - path
    assert np.mean(np.abs(error) ** 2) < 0.01 / 15  # about 60 of 1200 dimensions remain


def test_the_receiver_measures_an_echo_however_the_stream_is_cut():
    x = np.tile(ofdm.frame_samples(), 2)
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, rel=0.02)
    y = np.roll(x, 9) + 0.5j * np.roll(x, 9 + 40)
    receiver = ofdm.OfdmReceiver(frames=2, latency_samples=9)
    for piece in np.split(y, [0, 1, 15_000, 15_360, 100_001]):
        receiver.write(Chunk(piece))
    expected = 1 + 0.5j * np.exp(-2j * np.pi * F_HZ * 40 / 30.72e6)
    np.testing.assert_allclose(receiver.response, np.tile(expected, (40, 1)), atol=1e-4)
    sent, received = receiver.data()
    np.testing.assert_allclose(received, sent * expected, atol=1e-4)
