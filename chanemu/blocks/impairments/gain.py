"""A fixed gain."""

import cmath
from collections.abc import Mapping
from typing import Annotated, Any

from chanemu.blocks.compiled import needs_a_value
from chanemu.blocks.gate import Gate, Gating
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param
from chanemu.core.units import amplitude_from_db


class Gain(Gate):
    """Scales every antenna: y = x · 10^(gain_db / 20) · exp(j phase_rad)."""

    gain_db: Annotated[
        float, Param("The change of power. Negative weakens.", minimum=-400, maximum=400, live=True)
    ] = 0.0
    phase_rad: Annotated[float, Param("Phase shift.", live=True)] = 0.0
    mute: Annotated[bool, Param("Pass nothing, as in an outage.", live=True)] = False

    _cross_faded = frozenset({"gain_db", "phase_rad"})
    _gate_name = "mute"

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=self.gain_db, keeps_noise=True, is_linear=True)

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        return needs_a_value(written, command)

    def _gating(self) -> Gating:
        return Gating(cmath.rect(amplitude_from_db(self.gain_db), self.phase_rad), not self.mute)
