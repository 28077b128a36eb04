"""Every generator and spectrum against theory, on the output of `Fading`."""

import numpy as np
import pytest
from scipy import special, stats

import chanemu as ce
from tests.reference import autocorrelation, error_db, upward_crossings

SUMS = ["clarke", "pop-beaulieu", "xiao"]
BLOCKS = ["smith", "young", "young-smith", "sparse-idft"]
DOPPLER_HZ, POINTS_PER_CYCLE = 70, 160
RATE_HZ = DOPPLER_HZ * POINTS_PER_CYCLE


def runs(seeds, cycles, points_per_cycle=POINTS_PER_CYCLE, **settings):
    ones = np.ones(cycles * points_per_cycle, np.complex64)
    faders = (ce.Fading(DOPPLER_HZ, seed=seed, **settings) for seed in range(seeds))
    return np.array([f.prepare(DOPPLER_HZ * points_per_cycle).process(ones) for f in faders])


def crossings_and_duration(h, level):
    crossings = upward_crossings(np.abs(h), level)
    return crossings / h.size * RATE_HZ, np.count_nonzero(np.abs(h) < level) / crossings / RATE_HZ


@pytest.mark.parametrize("model", SUMS + BLOCKS)
def test_statistics_over_seeds(model):
    """80 000 cycles hold 18 000 or more crossings of each level: a scatter of 0.75%."""
    h = runs(500, 160, model=model)
    flat = model == "sparse-idft"
    expected = {0.3: (39.28, 2.19e-3)} if flat else {0.3: (48.11, 1.79e-3), 0.0886: (15.43, 507e-6)}
    for level, figures in expected.items():
        assert crossings_and_duration(h, level) == pytest.approx(figures, rel=0.03)
    coarse, lags = h[:, ::16], np.arange(31) / 10
    theory = np.sinc(2 * lags) if flat else special.j0(2 * np.pi * lags)
    assert np.abs(autocorrelation(coarse, 31).mean(axis=0) - theory).max() < 0.02
    independent = h[:, :: 20 * POINTS_PER_CYCLE + 7].ravel()
    assert stats.kstest(np.abs(independent) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(independent), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


@pytest.mark.parametrize("model", BLOCKS)
def test_the_inverse_dft_generators_are_accurate_within_one_run(model):
    h, lags = runs(1, 60_000, 10, model=model, spectrum="jakes")[0], np.arange(31) / 10
    assert np.abs(autocorrelation(h, 31) - special.j0(2 * np.pi * lags)).max() < 0.02


def test_pop_beaulieu_and_gaussian_weights_vary_from_run_to_run():
    """Mirror angles pair up, so the power of a run has a deviation of 1 / √N for either."""

    def spread(**settings):
        return np.std(np.mean(np.abs(runs(100, 3000, 3, **settings)) ** 2, axis=1))

    assert spread(model="pop-beaulieu") == pytest.approx(0.1, rel=0.25)
    assert spread(model="xiao", amplitudes="gaussian") == pytest.approx(0.1, rel=0.25)
    assert spread(model="xiao") < 0.04


@pytest.mark.parametrize("model", SUMS)
@pytest.mark.parametrize(("amplitudes", "fourth_moment"), [("equal", 2 - 1 / 3), ("gaussian", 2)])
def test_three_sinusoids_are_rayleigh_only_with_gaussian_weights(model, amplitudes, fourth_moment):
    paths = 4000
    tdl = ce.Tdl(
        ce.DelayProfile([0] * paths, [0] * paths),
        model=model,
        sinusoids=3,
        amplitudes=amplitudes,
        rx_antennas=2,
        seed=1,
    )
    h = tdl.prepare(1).path_gains(0, 1) * np.sqrt(paths)
    assert np.mean(np.abs(h) ** 4) == pytest.approx(fourth_moment, abs=4 * np.sqrt(20 / h.size))


def test_pop_beaulieu_has_lines_at_evenly_spaced_angles():
    h = runs(1, 50, 20, model="pop-beaulieu", sinusoids=8)[0]
    frequencies = np.cos(2 * np.pi * np.arange(5) / 8) / 20
    waves = np.exp(2j * np.pi * np.outer(np.arange(len(h)), frequencies))
    assert error_db(waves @ np.linalg.lstsq(waves, h)[0], h) < -80


def lobes(lags, *each):
    return sum(
        share * np.exp(2j * np.pi * centre * lags - 2 * (np.pi * sigma * lags) ** 2)
        for share, centre, sigma in each
    )


LAGS = np.arange(25) / 8
TRIANGLE = ce.DopplerSpectrum([-0.5, 0.5, 1.5], [0, 7, 0])
SPECTRA = {
    "jakes": special.j0(2 * np.pi * LAGS),
    "flat": np.sinc(2 * LAGS),
    "gaussian": lobes(LAGS, (1, 0, 0.5)),
    "gaus1": lobes(LAGS, (0.8333, -0.8, 0.05), (0.1667, 0.4, 0.1)),
    "gaus2": lobes(LAGS, (0.9547, 0.7, 0.1), (0.0453, -0.4, 0.15)),
    "rice": (0.205 * special.j0(2 * np.pi * LAGS) + lobes(LAGS, (0.91, 0.7, 0))) / 1.115,
    TRIANGLE: np.sinc(LAGS) ** 2 * np.exp(1j * np.pi * LAGS),
}


@pytest.mark.parametrize("spectrum", SPECTRA, ids=str)
@pytest.mark.parametrize("model", SUMS + BLOCKS)
def test_each_spectrum_has_its_autocorrelation(model, spectrum):
    """A run of Clarke's or Pop's sum is off by 0.1, and 640 independent ones by 0.004."""
    profile = ce.DelayProfile([0] * 640, [0] * 640)
    # Pop's lines are the same in every run, and 100 terms give too few for a Gaussian's tails.
    terms = {"sinusoids": 200} if model == "pop-beaulieu" else {}
    tdl = ce.Tdl(profile, doppler_hz=1, model=model, spectrum=spectrum, seed=1, **terms).prepare(8)
    measured = autocorrelation(tdl.path_gains(0, 2000)[0, 0], len(LAGS)).sum(axis=0)
    assert np.abs(measured - SPECTRA[spectrum]).max() < 0.02


@pytest.mark.parametrize("model", BLOCKS)
def test_power_is_level_and_smooth_through_the_seams(model):
    profile = ce.DelayProfile([0] * 1000, [0] * 1000)
    h = ce.Tdl(profile, doppler_hz=1, model=model, seed=1).prepare(16).path_gains(0, 4500)[0, 0]
    assert np.abs(np.sum(np.abs(h) ** 2, axis=0) - 1).max() < 5 / np.sqrt(1000)
    bends = np.sum(np.abs(np.diff(h, 2)) ** 2, axis=0)
    assert bends.max() / bends.mean() < 1 + 5 / np.sqrt(1000)


@pytest.mark.parametrize("model", SUMS + BLOCKS)
def test_neighbouring_seeds_are_uncorrelated(model):
    profile = ce.DelayProfile([0] * 400, [0] * 400)
    first, second = (
        ce.Tdl(profile, doppler_hz=1, model=model, seed=seed).prepare(2).path_gains(0, 400)
        for seed in (7, 8)
    )
    assert abs(np.vdot(first, second)) / 400 < 4 / np.sqrt(400 * 50)


@pytest.mark.parametrize(
    ("points", "message"),
    [(([0], [1]), "from 2"), (([0, 0], [1, 1]), "differ"), (([0, 1], [0, -3]), "linear")],
)
def test_a_wrong_spectrum_is_refused(points, message):
    with pytest.raises(ce.InputError, match=message):
        ce.DopplerSpectrum(*points)


def test_a_spectrum_from_a_file(tmp_path):
    (tmp_path / "s.csv").write_text("Frequency;Power (dB)\n-1;0\n0,5;-10\n")
    spectrum = ce.Fading(spectrum=str(tmp_path / "s.csv")).spectrum
    assert (spectrum.frequencies, spectrum.powers) == ((-1, 0.5), pytest.approx((1, 0.1)))
