"""Checks of how the gain moves in time, on an unbroken tone."""

import math

import numpy as np

from chanemu.core.stream import Samples
from chanemu.core.units import format_quantity
from chanemu.models.paths import Floats
from chanemu.verification import distributions, estimators
from chanemu.verification.experiment import Experiment
from chanemu.verification.report import Check, Plot, decibels, worst
from chanemu.verification.sampling import DEVIATIONS, Sampling, enough, largest_of
from chanemu.verification.specification import SAMPLES_IN_FASTEST_TURN

_LIMIT_PERCENT = 3.0
_CORRELATION_LIMIT = 0.02
_SHAPE_LIMIT = 0.03
_RIPPLE_LIMIT_PERCENT = 2.0
_SPLATTER_LIMIT = 1e-5
# For Jakes's spectrum, which then loses under 0.3% of the fades to -10 dB between samples.
_SAMPLES_A_CYCLE = 64
_RUN_SAMPLES = 2**13
_SEGMENT_SAMPLES = 2**11
_LAGS = 3 * _SAMPLES_A_CYCLE
_POWER_BLOCK_SAMPLES = 32
# In units of the Doppler shift. The standards' ray beats with the edge of the scatter at 0.3.
_FASTEST_RIPPLE = 0.25
_FOLD_BINS = 32
# Welch's windows use the samples unevenly.
_WELCH_VARIANCE = 1.5
# The shares of the time that Rayleigh fading spends below 0.3, 0.55 and 1 times its rms.
_JUDGED_SHARES = 1 - np.exp(-(np.array([0.3, 0.55, 1.0]) ** 2))


class Tone:
    """The gain from the first transmit antenna to the first receive antenna."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._theory = experiment, experiment.spec.gain
        self._add = experiment.report.add
        theory = self._theory
        self._fades = theory.scattered >= distributions.LEAST_SCATTER
        speed = math.sqrt(2) * theory.spread / math.sqrt(theory.scattered)
        self._per_cycle = max(
            _SAMPLES_A_CYCLE * min(speed, 2 * theory.extent) * self._fades,
            SAMPLES_IN_FASTEST_TURN * theory.extent,
        )
        self._rate_hz = self._per_cycle * experiment.spec.doppler_hz
        needed = 2**20
        if self._fades:
            self._judged = theory.level_at(_JUDGED_SHARES)
            self._judged_crossings = theory.crossings(self._judged)
            needed = enough(lambda n: self._fade_chances(n).max(), _LIMIT_PERCENT, needed, 2**23)
        self._samples = experiment.scaled(needed, 2**16)
        runs, run = self._shape(self._samples)
        self._sampling = self._sampling_of(self._samples)
        self._gains: Samples = np.concatenate(
            [experiment.probe(self._rate_hz, n).tone(run, receivers=1) for n in range(runs)]
        )
        experiment.report.method["Time statistics"] = (
            f"An unbroken tone through the first antenna pair, {run / self._per_cycle:,.0f} "
            f"Doppler cycles at {format_quantity(self._rate_hz, 'sps')}"
            + (f", for each of {runs:,} seeds." if runs > 1 else ".")
            + ("" if self._fades else " It has too little scatter to judge its fades.")
        )

    def _shape(self, samples: int) -> tuple[int, int]:
        run = _RUN_SAMPLES if self._experiment.report.over_seeds else samples
        return samples // run, run

    def _sampling_of(self, samples: int) -> Sampling:
        runs, run = self._shape(samples)
        return Sampling(self._theory, run / self._per_cycle, runs, self._experiment.spec.sinusoids)

    def _fade_chances(self, samples: int) -> Floats:
        """Crossings are counted as Poisson's, and bunch as the mean envelope wanders."""
        counts = self._judged_crossings * samples / self._per_cycle
        bunching = self._sampling_of(samples).envelope_variance() / 2
        return np.asarray(100 * DEVIATIONS * np.sqrt(1 / counts + bunching))

    def check(self) -> None:
        experiment, gains, sampling = self._experiment, self._gains, self._sampling
        self._envelope()
        distributions.check_power(experiment, gains, sampling.variance())
        self._seams()
        if self._fades:
            still = not experiment.report.over_seeds and self._theory.ray_shifts.tolist() == [0]
            distributions.check_amplitude(experiment, gains, sampling.envelope_variance())
            distributions.check_phase(experiment, gains, sampling.phase_variance(not still), still)
            self._crossings()
        expected = self._theory.autocorrelation(1 / self._per_cycle, _SEGMENT_SAMPLES)
        self._autocorrelation(expected[: _LAGS + 1])
        self._spectrum(expected)

    def _envelope(self) -> None:
        shown = self._gains[0, : 16 * _SAMPLES_A_CYCLE]
        times_s = np.arange(len(shown), dtype=np.float64) / self._rate_hz
        mean_db = np.full(len(shown), decibels(self._experiment.spec.powers.sum()))
        curves = times_s, decibels(np.abs(shown) ** 2), mean_db
        note = "the start of the stream, about its expected mean power"
        self._add(Plot("Envelope", note, ("power",), "Time (s)", "Gain (dB)", *curves))

    def _seams(self) -> None:
        """Seams recur, so they put a line in the spectrum of the power."""
        powers = np.mean(np.abs(self._gains) ** 2, axis=0, dtype=float)
        powers = powers[: len(powers) - len(powers) % _POWER_BLOCK_SAMPLES]
        powers = powers.reshape(-1, _POWER_BLOCK_SAMPLES).mean(axis=1) / powers.mean()
        size = 4 << len(powers).bit_length()
        highest = min(_FASTEST_RIPPLE, self._per_cycle / (8 * _POWER_BLOCK_SAMPLES))
        count = int(highest * size * _POWER_BLOCK_SAMPLES / self._per_cycle)
        lines = np.abs(np.fft.rfft(powers - 1, size)[:count]) / len(powers)
        first = math.ceil(size / len(powers))
        peak = first + int(lines[first:].argmax())
        variance = self._sampling.ripple_variance(highest)
        chance = 200 * largest_of(len(lines), variance)
        period = format_quantity(size / peak * _POWER_BLOCK_SAMPLES / self._rate_hz, "s", 4)
        places = (np.arange(len(powers)) * peak % size) * _FOLD_BINS // size
        counts = np.bincount(places, minlength=_FOLD_BINS)
        seen = np.flatnonzero(counts)
        folded_db = decibels(np.bincount(places, powers)[seen] / counts[seen])
        curves = (seen + 0.5) / _FOLD_BINS, folded_db, np.zeros(len(seen))
        note = f"folded at its strongest period, {period}: a seam shows as a dip"
        labels, error = ("Share of the period", "Mean power (dB)"), 200 * lines[peak]
        self._add(
            Check("seams", "Ripple of the mean power", error, _RIPPLE_LIMIT_PERCENT, chance, "%"),
            Plot("Power over time", note, ("seams",), *labels, *curves, "points"),
        )

    def _crossings(self) -> None:
        theory, doppler_hz = self._theory, self._experiment.spec.doppler_hz
        ends = theory.level_at(np.array([0.015, 0.99]))
        levels = np.concatenate([self._judged, np.geomspace(ends[0], ends[1], 25)])
        levels_db, judged = decibels(levels**2), len(self._judged)
        rates_hz = theory.crossings(levels) * doppler_hz
        durations_s = theory.share_below(levels) / rates_hz
        chances = self._fade_chances(self._samples)
        note = f"judged at {', '.join(f'{round(db, 1) + 0:g}' for db in levels_db[:judged])} dB"
        for name, title, unit, estimator, expected in (
            ("crossing_rate", "Crossing rate", "Hz", estimators.level_crossing_rate_hz, rates_hz),
            (
                "fade_duration",
                "Fade duration",
                "s",
                estimators.average_fade_duration_s,
                durations_s,
            ),
        ):
            measured = estimator(self._gains, self._rate_hz, levels_db)
            errors = 100 * (measured / expected - 1)[:judged]
            at = worst(errors, _LIMIT_PERCENT, chances)
            where = f" at {round(levels_db[at], 1) + 0:g} dB"
            values = [format_quantity(v[at], unit, 4) + where for v in (measured, expected)]
            labels = "Level over the rms (dB)", f"{title} ({unit})"
            curves = levels_db[judged:], measured[judged:], expected[judged:]
            self._add(
                Check(name, title, errors[at], _LIMIT_PERCENT, chances[at], "%", *values),
                Plot(title, note, (name,), *labels, *curves, "log"),
            )

    def _autocorrelation(self, expected: estimators.Complexes) -> None:
        measured = estimators.autocorrelation(self._gains, _LAGS)
        # The error of the power that it is divided by can add as much again.
        chance = largest_of(_LAGS, 2 * self._sampling.variance())
        error = np.abs(measured - expected).max()
        lags_s = np.arange(_LAGS + 1, dtype=np.float64) / self._rate_hz
        name, title = "autocorrelation", "Autocorrelation"
        note, curves = (
            "judged as a complex number",
            (lags_s, measured.real, expected.real.astype(float)),
        )
        self._add(
            Check(name, title, error, _CORRELATION_LIMIT, chance),
            Plot(title, note, (name,), "Lag (s)", "Real part", *curves),
        )

    def _spectrum(self, correlation: estimators.Complexes) -> None:
        theory, doppler_hz, size = self._theory, self._experiment.spec.doppler_hz, _SEGMENT_SAMPLES
        frequencies_hz, measured = estimators.doppler_spectrum(self._gains, self._rate_hz, size)
        measured /= measured.sum()
        # Theory as the same window sees it.
        tapered = correlation * estimators.lag_sums(estimators.hann(size).astype(complex), size - 1)
        expected = np.fft.fftshift(2 * np.fft.fft(tapered).real - tapered[0].real)
        expected /= expected.sum()
        error = np.abs(np.cumsum(measured - expected)).max()
        chance = largest_of(size, _WELCH_VARIANCE * self._sampling.variance() / 2)
        splatter = measured[np.abs(frequencies_hz) > 2 * theory.extent * doppler_hz].sum()
        self._add(Check("doppler_spectrum", "Doppler spectrum", error, _SHAPE_LIMIT, chance))
        if self._fades:
            self._spread(frequencies_hz, measured)
        shown = np.abs(frequencies_hz) <= 1.4 * theory.extent * doppler_hz
        curves = [decibels(p[shown] * size / self._rate_hz) for p in (measured, expected)]
        curves = [np.maximum(curve, curves[1].max() - 60) for curve in curves]
        names = "doppler_spectrum", "doppler_spread", "splatter"
        note, labels = "theory is seen through the same window", ("Shift (Hz)", "Density (dB/Hz)")
        title, level = "Power outside the Doppler band", f"{decibels(splatter):.0f} dB"
        self._add(
            Check("splatter", title, splatter, _SPLATTER_LIMIT, 0, "", level),
            Plot("Doppler spectrum", note, names, *labels, frequencies_hz[shown], *curves),
        )

    def _spread(self, frequencies_hz: Floats, powers: Floats) -> None:
        theory = self._theory
        blur = (frequencies_hz[1] - frequencies_hz[0]) ** 2 / 3  # of Hann's window
        measured_hz = 2 * math.sqrt(max(estimators.variance(frequencies_hz, powers) - blur, 0))
        theory_hz = 2 * theory.spread * self._experiment.spec.doppler_hz
        weights = (((self._sampling.shifts - theory.mean_shift) / theory.spread) ** 2 - 1) / 2
        chance = 100 * DEVIATIONS * math.sqrt(_WELCH_VARIANCE * self._sampling.variance(weights))
        values = [format_quantity(value, "Hz", 4) for value in (measured_hz, theory_hz)]
        error, title = 100 * (measured_hz / theory_hz - 1), "Doppler spread (two sigma)"
        self._add(Check("doppler_spread", title, error, _LIMIT_PERCENT, chance, "%", *values))
