"""Checks of how the channel spreads a signal in delay, from impulse responses."""

import math
from collections.abc import Iterator

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.stream import MAX_SAMPLE_INDEX, Samples
from chanemu.core.units import format_quantity
from chanemu.models.paths import Floats
from chanemu.verification import estimators
from chanemu.verification.distributions import POWER_LIMIT_DB, chance_db
from chanemu.verification.estimators import Complexes
from chanemu.verification.experiment import Experiment
from chanemu.verification.probe import measurable
from chanemu.verification.report import Check, Plot, decibels, worst
from chanemu.verification.sampling import (
    DEVIATIONS,
    RUN_VARIANCE,
    Sampling,
    enough,
    largest_of,
)
from chanemu.verification.theory import GainTheory

_SPREAD_LIMIT_PERCENT = 2.0
_PROFILE_LIMIT_DB = 0.5
_CORRELATION_LIMIT = 0.03
_BAND = 0.8
"""The share of the sample rate that is measured, as delay filters fall off beyond it."""
_PROFILE_RANGE = 10**-3.5
_MAX_WINDOW = 2**14
# A spread below this many samples is judged as a time, not as a share of itself.
_RESOLVED_SAMPLES = 0.25
_UNRESOLVED_LIMIT_SAMPLES = 0.03
# A seek costs about as much as this many samples of one antenna pair.
_SEEK_SAMPLES = 200_000
_SEEK_CYCLES = 1000
_IDEAL_DRAWS = 2048
_BATCH_VALUES = 2**18


class Soundings:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._spec, self._rate_hz = (
            experiment,
            experiment.spec,
            experiment.report.sample_rate_hz,
        )
        self._add, spec = experiment.report.add, experiment.spec
        latency = experiment.probe(self._rate_hz).latency
        self._delays = spec.delays_s * self._rate_hz
        # There is room for echoes twice as late as those expected.
        self._window = 1 << math.ceil(math.log2(2 * self._delays.max() + latency + 48))
        if self._window > _MAX_WINDOW:
            raise InputError(
                f"the longest delay and the latency come to {self._delays.max() + latency:,.0f} "
                f"samples, but verify measures about {_MAX_WINDOW // 2:,}; use a lower sample rate"
            )
        half = int(_BAND / 2 * self._window)
        self._bins = np.arange(-half, half + 1)
        self._undelay = np.exp(2j * np.pi * self._bins * latency / self._window).astype("c8")
        self._axis = estimators.delay_axis(2 * self._window) * self._window
        self._lags = 3 * half // 2
        self._steering = np.exp(-2j * np.pi * np.outer(self._delays, self._bins) / self._window)
        profiles, correlations = self._statistics(self._steering)
        shares = spec.powers / spec.powers.sum()
        self._profile, self._correlation = shares @ profiles, shares @ correlations
        self._blur = estimators.variance(
            self._axis, self._statistics(np.ones(2 * half + 1, complex))[0]
        )
        self._spread = spec.delay_spread_s * self._rate_hz
        self._find_deviations()

    def _statistics(self, responses: Complexes) -> tuple[Floats, Complexes]:
        overlaps = len(self._bins) - np.arange(self._lags + 1)
        profiles = estimators.delay_powers(responses, len(self._axis))
        return profiles, estimators.lag_sums(responses, self._lags) / overlaps.astype("f4")

    def _find_deviations(self) -> None:
        """Find the standard errors of one sounding, by drawing ideal Gaussian paths."""
        random, paths = np.random.default_rng(0), self._spec.paths
        shape = min(_IDEAL_DRAWS, 2**22 // self._window), len(paths)
        scatter = random.standard_normal(shape) + 1j * random.standard_normal(shape)
        gains = scatter * np.sqrt([path.scattered_power / 2 for path in paths])
        gains += np.exp(2j * np.pi * random.random(shape)) * np.sqrt(
            [p.direct_power for p in paths]
        )
        gains /= math.sqrt(self._spec.powers.sum())
        profiles, correlations = self._statistics((gains @ self._steering).astype(np.complex64))
        totals = profiles.sum(axis=1) / self._profile.sum()
        self._power_deviation = float(np.std(totals))
        self._profile_deviations = np.std(profiles - np.outer(totals, self._profile), axis=0)
        residues = correlations - np.outer(correlations[:, 0], self._correlation)
        self._correlation_deviations = np.std(residues, axis=0)
        squares = (self._axis - np.average(self._axis, weights=self._profile)) ** 2
        squares -= np.average(squares, weights=self._profile)
        self._square_deviation = float(np.std(profiles @ squares) / self._profile.sum())

    def _plan(self) -> tuple[int, int, int, bool, float]:
        """Return runs, soundings in each, their spacing, whether to seek, and the variance."""
        spec, links = self._spec, self._spec.rx * self._spec.tx
        needed = 2000.0
        if self._spread >= _RESOLVED_SAMPLES:
            one = 100 * DEVIATIONS * self._square_deviation / (2 * self._spread**2)
            needed = min(max(1.1 * (one / _SPREAD_LIMIT_PERCENT) ** 2, needed), 30_000)
        elif not np.ptp(self._delays) and spec.doppler_hz:
            needed = 100  # one path has the same shape every time
        # Antenna pairs that are not alike count as further soundings.
        power = 1 if len(spec.gain.ray_powers) else 2
        likeness = float(np.sum(np.abs(spec.scatter_correlation) ** power)) / links**2
        if not spec.doppler_hz:
            runs = self._experiment.scaled(round(min(needed, 4000)), 100)
            return runs, 1, self._window * spec.tx, True, likeness / runs
        count = self._experiment.scaled(round(needed * likeness), 100)
        runs = 1
        if self._experiment.report.over_seeds:
            runs = count if len(spec.gain.ray_powers) > 1 else max(count // 20, 20)
        count, per_cycle = math.ceil(count / runs), self._rate_hz / spec.doppler_hz
        between = RUN_VARIANCE / spec.sinusoids if spec.sinusoids else 0
        kinds = {(p.config.spectrum, p.direct_power, p.direct_frequency): p for p in spec.paths}
        theories = [GainTheory([path]) for path in kinds.values()]

        def wander(cycles: int) -> float:
            return max(Sampling(t, cycles, 1, None).envelope_variance() for t in theories)

        # Soundings at random times add 1 / their number to the variance of the stream itself.
        cycles = enough(wander, 2 / (3 * count), count, 30 * count)
        span = self._window * spec.tx
        if count == 1 or cycles * per_cycle > count * _SEEK_SAMPLES:
            spacing = min(round(_SEEK_CYCLES * per_cycle), MAX_SAMPLE_INDEX // (count + 1))
            return (
                runs,
                count,
                max(spacing, 2 * span),
                True,
                likeness * (1 / count + between) / runs,
            )
        spacing = max(round(cycles * per_cycle / (3 * count)), 2 * span)
        variance = wander(cycles) + 1 / (3 * count) + between
        return runs, 3 * count, spacing, False, likeness * variance / runs

    def _batches(self, runs: int, count: int, spacing: int, seek: bool) -> Iterator[Samples]:
        random, held, values = np.random.default_rng(1), [], 0
        for run in range(runs):
            jitter = random.integers(0, spacing - self._window * self._spec.tx + 1, count)
            starts = np.arange(count) * spacing + jitter * (count > 1)
            for taps in self._experiment.probe(self._rate_hz, run).impulses(
                starts, self._window, seek
            ):
                held.append(taps)
                if (values := values + taps.size) >= _BATCH_VALUES:
                    yield np.concatenate(held)
                    held, values = [], 0
        if held:
            yield np.concatenate(held)

    def check(self) -> Samples:
        """Return the gains at the centre frequency, shaped (rx, tx, soundings)."""
        runs, count, spacing, seek, variance = self._plan()
        profile, correlation, centres = np.zeros(len(self._axis)), np.zeros(self._lags + 1, "D"), []
        for taps in self._batches(runs, count, spacing, seek):
            measurable(taps.reshape(1, -1))
            centres.append(taps.sum(axis=-1))
            responses = np.fft.fft(taps.reshape(-1, self._window))[:, self._bins] * self._undelay
            profiles, correlations = self._statistics(responses)
            profile += profiles.sum(axis=0)
            correlation += correlations.sum(axis=0)
        way = "reached by seek" if seek else "in an unbroken stream"
        self._experiment.report.method["Delay statistics"] = (
            f"{runs * count:,} impulses at {format_quantity(self._rate_hz, 'sps')}"
            + (f", {way}" if count > 1 else "")
            + (f", over {runs:,} seeds" if runs > 1 else "")
            + f". The middle {_BAND:.0%} of the band is measured."
        )
        gain = profile.sum() / self._profile.sum()
        profile /= gain
        self._check_power(
            gain / (runs * count * self._spec.rx * self._spec.tx), math.sqrt(variance)
        )
        self._check_profile(profile, math.sqrt(variance))
        self._check_spread(profile, math.sqrt(variance))
        self._check_correlation(correlation / correlation[0].real, variance)
        return np.moveaxis(np.concatenate(centres), 0, -1)

    def _check_power(self, power: float, scale: float) -> None:
        error_db = decibels(power / self._spec.powers.sum())
        limits_db = POWER_LIMIT_DB, chance_db(scale * self._power_deviation)
        self._add(Check("band_power", "Mean power across the band", error_db, *limits_db, "dB"))

    def _check_profile(self, profile: Floats, scale: float) -> None:
        # The floor hides the nulls of the window, but not an echo where none belongs.
        floor = _PROFILE_RANGE * self._profile.max()
        errors_db = decibels((profile + floor) / (self._profile + floor))
        deviations = scale * self._profile_deviations / (self._profile + floor)
        chances_db = np.array([chance_db(1.1 * deviation) for deviation in deviations])
        at = worst(errors_db, _PROFILE_LIMIT_DB, chances_db)
        where = f" dB at {format_quantity(self._axis[at] / self._rate_hz, 's', 3)}"
        values = [f"{decibels(p[at] + floor):.1f}{where}" for p in (profile, self._profile)]
        last = max(self._delays.max(), self._axis[profile > floor].max())
        delays = self._axis[0] + np.arange(4 * len(profile)) / 8
        shown = (delays >= -4) & (delays <= 1.05 * last + 4)
        smooth = [np.fft.irfft(4 * np.fft.rfft(p), len(delays)) for p in (profile, self._profile)]
        curves = [decibels(np.maximum(p[shown], floor / 10)) for p in smooth]
        paths = self._spec.delays_s, decibels(self._spec.powers / self._spec.powers.sum())
        title, names = "Delay profile", ("delay_profile", "delay_spread")
        note = f"as {format_quantity(_BAND * self._rate_hz, 'Hz', 3)} of bandwidth resolves it"
        labels, x = ("Delay (s)", "Mean power (dB)"), delays[shown] / self._rate_hz
        self._add(
            Check(names[0], title, errors_db[at], _PROFILE_LIMIT_DB, chances_db[at], "dB", *values),
            Plot(title, note, names, *labels, x, curves[0], curves[1], paths=paths),
        )

    def _check_spread(self, profile: Floats, scale: float) -> None:
        spread = math.sqrt(max(estimators.variance(self._axis, profile) - self._blur, 0))
        square = DEVIATIONS * scale * self._square_deviation
        if self._spread >= _RESOLVED_SAMPLES:
            error, limit, unit = 100 * (spread / self._spread - 1), _SPREAD_LIMIT_PERCENT, "%"
            chance = 100 * square / (2 * self._spread**2)
        else:
            error, limit, unit = spread - self._spread, _UNRESOLVED_LIMIT_SAMPLES, "samples"
            chance = square / max(self._spread, math.sqrt(square), 1e-9)
        values = [
            format_quantity(round(s, 5) / self._rate_hz, "s", 4) for s in (spread, self._spread)
        ]
        self._add(Check("delay_spread", "Rms delay spread", error, limit, chance, unit, *values))

    def _check_correlation(self, measured: Complexes, variance: float) -> None:
        errors = np.abs(measured - self._correlation)
        # An error may lie along one line in the complex plane, which doubles its variance there.
        chances = largest_of(1, 2 * variance) * self._correlation_deviations
        at = worst(errors, _CORRELATION_LIMIT, chances)
        name, title = "frequency_correlation", "Frequency correlation"
        offsets_hz = np.arange(self._lags + 1, dtype=np.float64) * self._rate_hz / self._window
        curves = offsets_hz, np.abs(measured), np.abs(self._correlation)
        self._add(
            Check(name, title, errors[at], _CORRELATION_LIMIT, chances[at]),
            Plot(title, "judged as a complex number", (name,), "Offset (Hz)", "Magnitude", *curves),
        )
