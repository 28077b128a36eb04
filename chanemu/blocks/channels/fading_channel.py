"""What flat fading and tapped delay lines share: generators, Doppler, and antennas."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.timeline.change import Change, Transition
from chanemu.blocks.timeline.ramps import RampRule
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Seed, note, notes_of
from chanemu.core.parameters import Param
from chanemu.core.stream import StreamFormat
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.engine.channel_history import REMEMBERED_CHANGES
from chanemu.kernels.dsp.taps import SINC_LEAD
from chanemu.models.correlation import Correlation, Direction, square_root
from chanemu.models.fading import fader
from chanemu.models.fading.fader import Fader, FadingPath
from chanemu.models.fading.generators import SUM_MODELS, Amplitudes, FadingConfig, Model
from chanemu.models.fading.model import FadingModel
from chanemu.models.fading.spectra import RICE_K_FACTOR, RICE_LOS_RATIO, DopplerSpectrum
from chanemu.models.paths import (
    Gains,
    Interpolation,
    delays_in_samples,
    lookahead_samples,
    place_paths,
)
from chanemu.models.profiles.profile import MAX_LEVEL_DB, DelayProfile

MAX_LINK_ANTENNAS = 8

# A stream of the DFT generators keeps about 100 kB.
_MAX_STREAMS = 8192
_MAX_SINUSOIDS = 2**23
_MOTION = frozenset({"doppler_hz", "speed_m_s", "carrier_hz"})


class FadingChannel(Channel):
    doppler_hz: Annotated[
        float | None,
        Param(
            "Maximum Doppler shift; for the Gaussian spectrum, twice its deviation. "
            "Zero is a static channel.",
            minimum=0,
            live=True,
        ),
    ] = None
    speed_m_s: Annotated[
        float | None, Param("Gives the Doppler shift, with carrier_hz.", minimum=0, live=True)
    ] = None
    carrier_hz: Annotated[
        float | None,
        Param("Carrier for speed_m_s. By default the input's own.", minimum=0, live=True),
    ] = None
    model: Annotated[Model, Param("The method that generates the fading.")] = "young"
    spectrum: Annotated[
        DopplerSpectrum | None,
        Param(
            "Doppler spectrum of every path: jakes, flat, gaussian, gaus1, gaus2, rice or a CSV "
            "file. By default the profile's own, or else jakes (flat for sparse-idft)."
        ),
    ] = None
    k_factor_db: Annotated[
        float | None,
        Param(
            "Rician factor of the first path: line-of-sight power over scattered power.",
            minimum=-MAX_LEVEL_DB,
            maximum=MAX_LEVEL_DB,
            live=True,
        ),
    ] = None
    los_doppler_ratio: Annotated[
        float | None,
        Param(
            "Shift of the first path's line-of-sight ray over doppler_hz: the cosine of its angle "
            "to the motion. By default the profile's own, or else 0.",
            minimum=-1,
            maximum=1,
        ),
    ] = None
    sinusoids: Annotated[
        int,
        Param(
            "How many sinusoids clarke, pop-beaulieu and xiao add up.", minimum=1, maximum=10_000
        ),
    ] = 100
    amplitudes: Annotated[
        Amplitudes, Param("Whether those sinusoids have equal or random amplitudes.")
    ] = "equal"
    tx_antennas: Annotated[
        int,
        Param("Transmit antennas: the rows of the input.", minimum=1, maximum=MAX_LINK_ANTENNAS),
    ] = 1
    rx_antennas: Annotated[
        int,
        Param("Receive antennas: the rows of the output.", minimum=1, maximum=MAX_LINK_ANTENNAS),
    ] = 1
    correlation: Annotated[
        Correlation,
        Param(
            "Between antennas: low, medium, medium-a, high, cross-medium, cross-high, a matrix, "
            "or a table of a tx and an rx matrix."
        ),
    ] = Correlation("low")
    direction: Annotated[Direction, Param("Which end the base station is.")] = "downlink"
    seed: Seed = None

    def _profile(self) -> DelayProfile:
        raise NotImplementedError

    def _total_power(self) -> float:
        return 1.0

    def _interpolation(self) -> Interpolation:
        return "sinc"

    def level_effect(self) -> LevelEffect:
        gain_db = 10 * math.log10(self.tx_antennas * self._total_power())
        return LevelEffect(gain_db=gain_db, is_linear=True)

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        if self.doppler_hz == 0 and not written.keys() & {"doppler_hz", "speed_m_s"}:
            return "it never fades; give doppler_hz or speed_m_s (doppler_hz=0 if that is meant)"
        return None

    def antenna_counts(self) -> tuple[int, int]:
        return self.rx_antennas, self.tx_antennas

    def __post_init__(self) -> None:
        self._derive_doppler()
        if self.model not in SUM_MODELS and (self.sinusoids, self.amplitudes) != (100, "equal"):
            raise InputError(
                f"sinusoids and amplitudes do not apply to {self.model}; "
                f"set model to one of {', '.join(SUM_MODELS)}"
            )
        streams = self.tx_antennas * self.rx_antennas * len(self._profile().delays_s)
        if streams > _MAX_STREAMS or streams * self.sinusoids > _MAX_SINUSOIDS:
            raise InputError(
                f"{streams} fading processes are too many: the limits are {_MAX_STREAMS} "
                f"(paths × antenna pairs), and {_MAX_SINUSOIDS} sinusoids in all"
            )
        if not self.sample_rate_hz:  # it cannot change live
            self.correlation.matrix(self.tx_antennas, self.rx_antennas, self.direction)

    def _derive_doppler(self) -> None:
        carrier_hz = (
            notes_of(self).stream_carrier_hz if self.carrier_hz is None else self.carrier_hz
        )
        if self.speed_m_s is None:
            if self.doppler_hz is None:
                self.doppler_hz = self._profile().doppler_hz or 0.0
        elif carrier_hz is not None:
            from_speed_hz = self.speed_m_s * carrier_hz / SPEED_OF_LIGHT_M_S
            if self.doppler_hz is not None and not math.isclose(self.doppler_hz, from_speed_hz):
                raise InputError("give doppler_hz or speed_m_s, not both")
            self.doppler_hz = from_speed_hz
        elif self.doppler_hz is not None:
            raise InputError("give doppler_hz or speed_m_s, not both")

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        if "doppler_hz" in changes:
            return {"speed_m_s": None}
        moves = changes.get("speed_m_s", self.speed_m_s) is not None
        return {"doppler_hz": None} if moves else {}

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        note(self, stream_carrier_hz=incoming.carrier_hz or None)
        if self.speed_m_s is not None:
            self._restore_settings({"doppler_hz": None})
        self._cycles_per_sample(incoming.sample_rate_hz)
        return super().output_format(incoming)

    def _cycles_per_sample(self, sample_rate_hz: float, highest: float = 0.0) -> float:
        name = type(self).__name__
        if self.doppler_hz is None:
            raise InputError(f"{name}: speed_m_s needs carrier_hz, such as carrier_hz=2.4G")
        highest = highest or fader.highest_frequency(self._paths())
        if self.doppler_hz * highest > sample_rate_hz / 2:
            raise InputError(
                f"{name}: a Doppler shift of {format_quantity(self.doppler_hz, 'Hz')} spreads past "
                f"half the sample rate of {format_quantity(sample_rate_hz, 'Hz')}"
            )
        return self.doppler_hz / sample_rate_hz

    def _paths(self) -> list[FadingPath]:
        profile = self._profile()
        default = DopplerSpectrum.__from_setting__(
            "flat" if self.model == "sparse-idft" else "jakes"
        )
        # A standard defines its paths' spectra, so the generator's own default gives way.
        if profile.name not in ("", "flat"):
            default = DopplerSpectrum.__from_setting__("jakes")
        paths = []
        for p, power in enumerate((profile.powers * self._total_power()).tolist()):
            spectrum = self.spectrum or profile.spectra[p] or default
            k_factor_db, ratio = profile.k_factors_db[p], profile.los_doppler_ratios[p]
            if spectrum.name == "rice" and k_factor_db is None:
                k_factor_db, ratio = 10 * math.log10(RICE_K_FACTOR), RICE_LOS_RATIO
            if p == 0:
                k_factor_db = k_factor_db if self.k_factor_db is None else self.k_factor_db
                ratio = ratio if self.los_doppler_ratio is None else self.los_doppler_ratio
            k_factor = 0 if k_factor_db is None else 10 ** (k_factor_db / 10)
            config = FadingConfig(self.model, spectrum, self.sinusoids, self.amplitudes)
            scattered = power / (1 + k_factor)
            paths.append(FadingPath(config, scattered, scattered * k_factor, ratio))
        return paths

    def _correlation_root(self) -> Gains | None:
        rx, tx = self.antenna_counts()
        matrix = self.correlation.matrix(tx, rx, self.direction)
        if np.array_equal(matrix, np.eye(rx * tx)):
            return None
        by_receiver = square_root(matrix).reshape(tx, rx, tx, rx).transpose(1, 0, 3, 2)
        return np.ascontiguousarray(by_receiver.reshape(matrix.shape), np.complex64)

    def _load_kernels(self) -> None:
        super()._load_kernels()
        fader.load_kernels(self.model, mixed=self._correlation_root() is not None)

    def build_model(self) -> FadingModel:
        paths, profile, rate_hz = self._paths(), self._profile(), self.sample_rate_hz
        cycles_per_sample = self._cycles_per_sample(
            rate_hz, highest := fader.highest_frequency(paths)
        )
        delays = delays_in_samples(profile.delays_s, rate_hz)
        applied = place_paths(delays, self._interpolation())[0]
        return FadingModel(
            fader=Fader(paths, self.antenna_counts(), self._correlation_root(), self.seed),
            delays_samples=delays,
            mean_powers=profile.powers * self._total_power(),
            interpolation=self._interpolation(),
            highest_frequency=highest,
            # One latency for every standard profile, so that a live change of profile keeps it.
            latency_samples=SINC_LEAD if lookahead_samples(applied) else 0,
            max_delay_samples=applied.max(),
            cycles_per_sample=cycles_per_sample,
        )

    def _try_settings(self, change: Change) -> None:
        if change.settings.keys() <= _MOTION:  # the paths stay as they are
            self._cycles_per_sample(self.sample_rate_hz, self._latest_model().highest_frequency)
        else:
            super()._try_settings(change)

    def _ramp_rule(self, name: str) -> RampRule:
        if name not in _MOTION:
            return super()._ramp_rule(name)
        # With a speed that ramps too, a ramp of the carrier makes the shift no straight line.
        remembered = None if name == "carrier_hz" else REMEMBERED_CHANGES
        return super()._ramp_rule(name)._replace(longest_step_s=2e-3, remembered_steps=remembered)

    def _change_model(self, names: frozenset[str], transition: Transition) -> None:
        before, now = self._latest_model(), transition.sample
        model = self.build_model() if names - _MOTION else before
        rate = self._cycles_per_sample(self.sample_rate_hz, model.highest_frequency)
        if rate != before.cycles_per_sample:
            self._alter_models(lambda each: each.timed_like(before, now, rate), transition)
        if model is not before:
            self._append_model(model.timed_like(before, now, rate), transition)


def paths_of(channel: FadingChannel) -> tuple[list[FadingPath], DelayProfile]:
    """Return the statistics of its paths, which need no sample rate."""
    return channel._paths(), channel._profile()  # noqa: SLF001
