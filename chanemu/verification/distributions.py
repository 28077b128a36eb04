"""Checks on the values that the gains take, whatever their order in time."""

import math

import numpy as np

from chanemu.core.stream import Samples
from chanemu.core.units import format_quantity
from chanemu.verification.estimators import antenna_correlation
from chanemu.verification.experiment import Experiment
from chanemu.verification.report import Check, Plot, amount, decibels
from chanemu.verification.sampling import DEVIATIONS, Sampling, enough, largest_of

LEAST_SCATTER = 1e-3
"""With less of the power than this in scatter, there is no fading to measure."""
POWER_LIMIT_DB = 0.1
_SHARE_LIMIT = 0.01
_ANTENNA_LIMIT = 0.02
_PHASE_BINS = 72
_ANTENNA_RUN_SAMPLES = 1024


def check_power(experiment: Experiment, gains: Samples, variance: float) -> None:
    measured_db = decibels(np.mean(np.abs(gains) ** 2, dtype=float))
    theory_db = decibels(experiment.spec.powers.sum())
    values = amount(measured_db, "dB"), amount(theory_db, "dB")
    error, chance = measured_db - theory_db, chance_db(math.sqrt(variance))
    experiment.report.add(
        Check("power", "Mean power", error, POWER_LIMIT_DB, chance, "dB", *values)
    )


def chance_db(deviation: float) -> float:
    """A mean of powers is nearly log-normal."""
    return 10 / math.log(10) * DEVIATIONS * deviation * (1 + deviation)


def check_amplitude(experiment: Experiment, gains: Samples, variance: float) -> None:
    theory, powers = experiment.spec.gain, np.abs(gains.ravel()) ** 2
    lowest, highest = decibels(theory.level_at(np.array([1e-3, 0.999])) ** 2)
    levels_db = np.linspace(lowest, highest, 61, dtype=np.float64)
    thresholds = powers.mean(dtype=float) * 10 ** (levels_db / 10)
    measured = np.sort(powers).searchsorted(thresholds.astype(powers.dtype)) / len(powers)
    expected = theory.share_below(10 ** (levels_db / 20))
    error, chance = np.abs(measured - expected).max(), _share_chance(variance)
    law = "Rayleigh"
    if len(theory.ray_powers):
        k_db = decibels(theory.ray_powers.sum() / theory.scattered)
        law = f"{'Rice' if len(theory.ray_powers) == 1 else 'several rays'}, K = {k_db:.1f} dB"
    title = "Amplitude distribution"
    labels = "Level over the rms (dB)", "Share below the level"
    experiment.report.add(
        Check("amplitude", title, error, _SHARE_LIMIT, chance, theory=law),
        Plot(title, law, ("amplitude",), *labels, levels_db, measured, expected, "log"),
    )


def check_phase(
    experiment: Experiment, gains: Samples, variance: float, from_ray: bool = False
) -> None:
    fine = (np.arange(_PHASE_BINS * 64, dtype=np.float64) + 0.5) / (_PHASE_BINS * 32) - 1
    expected, law = np.full(_PHASE_BINS, 1 / _PHASE_BINS), "uniform"
    if from_ray:
        gains, law = gains * gains.mean().conj(), "Rice, about the direct ray"
        expected = (
            experiment.spec.gain.phase_density(np.pi * fine).reshape(_PHASE_BINS, -1).sum(axis=1)
        )
        expected /= expected.sum()
    measured = np.histogram(np.angle(gains), _PHASE_BINS, (-3.1416, 3.1416))[0] / gains.size
    error, chance = np.abs(np.cumsum(measured - expected)).max(), _share_chance(variance)
    title, labels = "Phase distribution", ("Phase (degrees)", "Density over uniform")
    degrees = 180 * fine.reshape(_PHASE_BINS, -1).mean(axis=1)
    curves = measured * _PHASE_BINS, expected * _PHASE_BINS
    experiment.report.add(
        Check("phase", title, error, _SHARE_LIMIT, chance, theory=law),
        Plot(title, law, ("phase",), *labels, degrees, *curves, "points"),
    )


def _share_chance(variance: float) -> float:
    """Kolmogorov's bound: P(error > ε) ≤ 2 exp(-2 n ε²)."""
    return largest_of(2, variance / 2)


def measure_antennas(experiment: Experiment) -> None:
    """Replay the channel with a tone at each transmit antenna in turn."""
    spec, over_seeds = experiment.spec, experiment.report.over_seeds
    per_cycle, pairs = 4 * spec.gain.extent, (spec.rx * spec.tx) ** 2 // 2

    def shape(samples: int) -> tuple[int, int]:
        run = _ANTENNA_RUN_SAMPLES if over_seeds else samples
        return max(samples // run, 1), run

    def variance(samples: int) -> float:
        runs, run = shape(samples)
        return Sampling(spec.gain, run / per_cycle, runs, spec.sinusoids).variance()

    needed = enough(lambda n: largest_of(pairs, variance(n)), _ANTENNA_LIMIT, 2**16, 2**20)
    samples = experiment.scaled(needed, 2**13)
    (runs, run), rate_hz = shape(samples), per_cycle * spec.doppler_hz
    gains = np.empty((spec.rx, spec.tx, runs, run), np.complex64)
    for t, number in np.ndindex(spec.tx, runs):
        gains[:, t, number] = experiment.probe(rate_hz, number).tone(run, t)
    experiment.report.method["Antennas"] = (
        f"A tone at each transmit antenna in turn, {runs * run / per_cycle:,.0f} Doppler cycles "
        f"at {format_quantity(rate_hz, 'sps')}."
    )
    check_antennas(experiment, gains.reshape(spec.rx, spec.tx, -1), variance(samples))


def check_antennas(experiment: Experiment, gains: Samples, variance: float) -> None:
    spec = experiment.spec
    upper = np.triu_indices(spec.rx * spec.tx, 1)
    measured, expected = antenna_correlation(gains)[upper], spec.correlation[upper]
    at = int(np.argmax(np.abs(measured - expected)))
    error, chance = abs(measured[at] - expected[at]), largest_of(len(measured), variance)
    values = f"{measured[at]:.3f}", f"{expected[at]:.3f}"
    links_db = decibels(np.mean(np.abs(gains) ** 2, axis=-1, dtype=float) / spec.powers.sum())
    link_db, spread_db = links_db.flat[np.abs(links_db).argmax()], chance_db(math.sqrt(variance))
    title, note = "Antenna correlation", "each entry above the diagonal of R, row by row"
    labels, entries = ("Entry", "Real part"), np.arange(1.0, len(measured) + 1)
    names = "antenna_correlation", "antenna_power"
    experiment.report.add(
        Check(names[0], title, error, _ANTENNA_LIMIT, chance, "", *values),
        Check(names[1], "Power of each antenna pair", link_db, POWER_LIMIT_DB, spread_db, "dB"),
        Plot(title, note, names, *labels, entries, measured.real, expected.real, "entries"),
    )
