import numpy as np
import pytest
from scipy import signal

import chanemu as ce
from tests.reference import in_pieces

RATE_HZ = 1e6
CARRIER = np.ones(2**21, np.complex64)
MASKS = {
    "synthesiser": ([300, 3e3, 10e3, 100e3, 300e3], [-70, -85, -85, -115, -120]),
    "steep": ([1e3, 100e3], [-55, -135]),
    "rising": ([1e3, 30e3, 1e6], [-110, -80, -125]),
    "flat": ([1e9], [-90]),
}


def assert_density(y, expected_at, lowest_hz, model_error_db):
    """Compare Welch's estimate with a density, in half octaves."""
    segment = 2**14
    f, density = signal.welch(
        y.astype(complex), RATE_HZ, "hann", segment, detrend=False, return_onesided=False
    )
    for low in lowest_hz * 2 ** np.arange(0, np.log2(RATE_HZ / 2 / lowest_hz), 0.5):
        band = (f >= low) & (f < low * 2**0.5)
        measured_db = 10 * np.log10(np.mean(density[band] / expected_at(f[band])))
        # Each bin of each whole segment is at least one independent value.
        sigma_db = 4.34 / np.sqrt(band.sum() * len(y) / segment)
        assert abs(measured_db) < 4 * sigma_db + model_error_db, low


@pytest.mark.parametrize(("offsets_hz", "levels"), MASKS.values(), ids=list(MASKS))
def test_the_phase_spectrum_follows_the_mask(offsets_hz, levels):
    block = ce.PhaseNoise(offsets_hz=offsets_hz, levels_dbc_per_hz=levels, seed=1).prepare(RATE_HZ)
    y = block.process(CARRIER)
    np.testing.assert_allclose(np.abs(y), 1, atol=1e-6)

    def mask(f):
        return 10 ** (np.interp(np.log10(f), np.log10(offsets_hz), levels) / 10)

    assert_density(np.angle(y), mask, 200, model_error_db=0.5)


def test_a_carriers_sidebands_are_at_the_level_in_dbc():
    block = ce.PhaseNoise(offsets_hz="1k;100k", levels_dbc_per_hz="-80;-120dBc/Hz", seed=2)
    y = block.prepare(RATE_HZ).process(CARRIER)
    assert_density(y, lambda f: 1e-2 / np.minimum(f, 1e5) ** 2, 1500, model_error_db=0.5)


def test_the_line_is_lorentzian():
    y = ce.PhaseNoise(2000, seed=1).prepare(RATE_HZ).process(CARRIER)
    a = np.exp(-np.pi * 2000 / RATE_HZ)  # the transform of a^|k| is the Lorentzian, aliased

    def line(f):
        return (1 - a * a) / np.abs(1 - a * np.exp(2j * np.pi * f / RATE_HZ)) ** 2 / RATE_HZ

    assert_density(y, line, 200, model_error_db=0.1)


@pytest.mark.parametrize("start", [0, 2**62 - 2**19])
def test_the_steps_are_white_with_the_variance_of_the_linewidth(start):
    block = ce.PhaseNoise(50, seed=3).prepare(RATE_HZ)
    block.seek(start)
    y = block.process(CARRIER[: 2**20])
    steps = np.angle(y[1:] * y[:-1].conj()) / np.sqrt(2 * np.pi * 50 / RATE_HZ)
    assert steps.var() == pytest.approx(1, abs=4 * np.sqrt(2 / len(steps)))
    for lag in (1, 2, 3, 16, 2**14):
        assert abs(np.mean(steps[lag:] * steps[:-lag])) < 4 / np.sqrt(len(steps))


def test_the_phase_diffuses_as_it_should_across_a_long_seek():
    gap, count = 10**12 + 1, 500
    block = ce.PhaseNoise(0.1 * RATE_HZ / (2 * np.pi * gap), seed=4).prepare(RATE_HZ)
    y = []
    for n in range(count + 1):
        block.seek(n * gap)
        y.append(block.process(CARRIER[:1])[0])
    variance = np.mean(np.diff(np.unwrap(np.angle(y))) ** 2)
    assert variance == pytest.approx(0.1, rel=4 * np.sqrt(2 / count))


def test_long_buffers_have_no_seams_and_antennas_share_the_phase():
    block = ce.PhaseNoise(10, offsets_hz=[1, 1e5], levels_dbc_per_hz=[-30, -110], seed=1)
    x = np.ones((2, 70_001), np.complex64)
    whole = block.prepare(RATE_HZ).process(x)
    block.reset()
    np.testing.assert_array_equal(in_pieces(block, x, range(777, 70_000, 9999)), whole)
    np.testing.assert_array_equal(whole[0], whole[1])


def test_a_live_change_of_linewidth_leaves_no_step():
    block = ce.PhaseNoise(100, seed=1).prepare(RATE_HZ)
    last = block.process(CARRIER[:100_000])[-1]
    for linewidth_hz in (1, 0, 100):
        block.set(linewidth_hz=linewidth_hz)
        y = block.process(CARRIER[:50_000])
        assert abs(y[0] - last) < 5 * np.sqrt(2 * np.pi * 100 / RATE_HZ)
        last = y[-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"offsets_hz": [1, 2], "levels_dbc_per_hz": [-80]}, "one level for each"),
        ({"offsets_hz": [2, 1], "levels_dbc_per_hz": [-80, -80]}, "must rise"),
        ({"offsets_hz": [1e3], "levels_dbc_per_hz": [50]}, "check the signs"),
        ({"offsets_hz": range(1, 1002), "levels_dbc_per_hz": [-80] * 1001}, "at most 1000"),
        ({"linewidth_hz": 2e6}, "exceeds the sample rate"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ce.InputError, match=message):
        ce.PhaseNoise(**settings).prepare(RATE_HZ)
