import numpy as np
import pytest

import chanemu as ce
from tests.reference import power_db


def collect(address, seed=None, **options):
    sink = ce.ArraySink()
    (ce.source(address, sample_rate_hz=1e6, **options) >> sink).run(seed=seed)
    return sink.samples


def test_tones_share_the_power():
    y = collect("tone:?frequency_hz=[100k,-25k]&power_db=-20&duration_s=12.345ms")
    n = np.arange(12_345)
    expected = (np.exp(0.2j * np.pi * n) + np.exp(-0.05j * np.pi * n)) * 0.1 / np.sqrt(2)
    np.testing.assert_allclose(y, expected, atol=1e-6)


def test_noise_has_its_power_and_follows_the_seed():
    first, again, other = (
        collect("noise:", seed, duration_s=0.1, power_db=-7) for seed in (1, 1, 2)
    )
    assert power_db(first) == pytest.approx(-7, abs=4 * 4.34 / np.sqrt(len(first)))
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 4 / np.sqrt(len(first))


def test_several_antennas():
    assert collect("noise:", antennas=3, duration_s=0.01).shape == (3, 10_000)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("tone:", "needs a sample rate"),
        ("tone:100k", "question mark"),
        ("tone:?frequency_hz=1M&sample_rate_hz=1M", "beyond half"),
    ],
)
def test_mistakes_are_named(address, message):
    with pytest.raises(ce.InputError, match=message):
        ce.source(address).check()
