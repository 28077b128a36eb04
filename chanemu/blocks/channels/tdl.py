"""The tapped delay line."""

from typing import Annotated, Any

import numpy as np

from chanemu.blocks.channels.fading_channel import FadingChannel
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.models.paths import Interpolation
from chanemu.models.profiles import standard
from chanemu.models.profiles.profile import DelayProfile, with_paths


class Tdl(FadingChannel):
    """A multipath channel: a tapped delay line whose paths fade independently.

    y[r, n] = Σ_t Σ_p g[r, t, p, n] · x_t(n - latency_samples - delays_s[p] · fs), where
    `path_gains` gives g. Each antenna pair has unit mean power.
    """

    profile: Annotated[
        DelayProfile | None,
        Param(
            "A standard name such as EVA, EVA70 or TDLC300-100, or a CSV or TOML file.", live=True
        ),
    ] = None
    delays_s: Annotated[
        tuple[float, ...] | None,
        Param("The paths' delays, in place of a profile's.", minimum=0, live=True),
    ] = None
    powers_db: Annotated[
        tuple[float, ...] | None,
        Param("The paths' mean powers, in place of a profile's.", live=True),
    ] = None
    delay_spread_s: Annotated[
        float | None,
        Param(
            "Scales the delays to this rms spread. TDL-A to TDL-E need it.", minimum=0, live=True
        ),
    ] = None
    normalize: Annotated[bool, Param("Scale the powers so that they sum to one.")] = True
    interpolation: Annotated[
        Interpolation,
        Param("How a path between samples is applied. Only sinc keeps the frequency correlation."),
    ] = "sinc"

    _derived_from: object = None

    def _profile_settings(self) -> object:
        name = self.profile and self.profile.name
        return self.profile, name, self.delays_s, self.powers_db, self.delay_spread_s

    def __post_init__(self) -> None:
        if self._derived_from != self._profile_settings():
            self._derive_profile()
            self._derived_from = self._profile_settings()
        super().__post_init__()

    def _derive_profile(self) -> None:
        """Fill in `delays_s` and `powers_db`, which then say what is applied."""
        if self.profile is None:
            if self.delays_s is None or self.powers_db is None:
                raise InputError("needs a profile such as EVA, or both delays_s and powers_db")
            self.profile = DelayProfile(self.delays_s, self.powers_db)
            self.delays_s = None
        if (plain := standard.without_doppler_in_name(self.profile)) is not self.profile:
            if self.speed_m_s is not None or self.doppler_hz not in (None, self.profile.doppler_hz):
                raise InputError(
                    f"{self.profile.name} already names a Doppler shift; write {plain.name}"
                )
            self.profile, self.doppler_hz = plain, self.profile.doppler_hz
        self.delays_s = self.delays_s or self._scaled_delays_s(self.profile)
        self.powers_db = self.powers_db or self.profile.powers_db
        self._applied_profile = with_paths(self.profile, self.delays_s, self.powers_db)

    def _scaled_delays_s(self, profile: DelayProfile) -> tuple[float, ...]:
        scalable = standard.is_scalable(profile)
        if self.delay_spread_s is None:
            if scalable:
                raise InputError(f"{profile.name} needs a delay spread: add delay_spread_s=100ns")
            return profile.delays_s
        # TR 38.901 multiplies its tables by the spread, although their own rms is not quite one.
        own_spread_s = standard.NOMINAL_SPREAD_S if scalable else profile.rms_delay_spread_s
        if not own_spread_s:
            raise InputError("delay_spread_s needs a profile with more than one delay")
        return tuple(delay_s / own_spread_s * self.delay_spread_s for delay_s in profile.delays_s)

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        implied = super()._implied_changes(changes)
        if profile := changes.get("profile"):
            implied |= {"delays_s": None, "powers_db": None}
            if not standard.is_scalable(profile):
                implied["delay_spread_s"] = None
            if profile.doppler_hz is not None and "speed_m_s" not in changes:
                implied |= {"doppler_hz": None, "speed_m_s": None}
        elif {"delays_s", "powers_db"} <= changes.keys():
            implied |= {"profile": None, "delay_spread_s": None}
        return implied | ({"delays_s": None} if "delay_spread_s" in changes else {})

    def _shown_settings(self) -> dict[str, Any]:
        derived = {"powers_db": self.profile and self.profile.powers_db}
        derived["delays_s"] = self.profile and self._scaled_delays_s(self.profile)
        shown = super()._shown_settings().items()
        return {name: value for name, value in shown if value != derived.get(name)}

    def _profile(self) -> DelayProfile:
        return self._applied_profile

    def _total_power(self) -> float:
        linear = 10 ** (np.array(self._applied_profile.powers_db) / 10)
        return 1.0 if self.normalize else float(linear.sum())

    def _interpolation(self) -> Interpolation:
        return self.interpolation
