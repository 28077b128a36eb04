"""The high-speed train condition."""

import dataclasses
from typing import Annotated, Any, Literal

import numpy as np

from chanemu.blocks.channels.channel import Channel
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param
from chanemu.models.mobility.conformance import RAILWAYS, Railway, share_of_cycle
from chanemu.models.paths import ChannelModel, ChannelSegment, Gains, Indices

Scenario = Literal[
    "ue",
    "scenario1",
    "scenario3",
    "scenario1-500a",
    "scenario3-500a",
    "scenario1-500b",
    "scenario3-500b",
]


def _override(help_text: str, minimum: float = 1e-3) -> Param:
    return Param(f"{help_text} By default the scenario's.", minimum=minimum, maximum=1e9)


class HighSpeedTrain(Channel):
    """One steady path whose Doppler shift swings as a train passes base stations (TS 36.101 B.3).

    The shift is doppler_hz · cos θ(t), and the phase is its integral. The train starts midway
    between two stations, approaching one. Every antenna sees the same shift.
    """

    scenario: Annotated[
        Scenario, Param("ue tests a terminal; 1 (open) and 3 (tunnel) test a base station.")
    ] = "ue"
    doppler_hz: Annotated[float | None, _override("The largest shift.", minimum=0)] = None
    speed_m_s: Annotated[float | None, _override("The train's speed.")] = None
    station_spacing_m: Annotated[float | None, _override("Ds, between stations.")] = None
    track_distance_m: Annotated[float | None, _override("Dmin, from station to track.")] = None

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0, is_linear=True)

    def build_model(self) -> ChannelModel:
        given: dict[str, Any] = {name: getattr(self, name) for name in Railway._fields}
        changes = {name: value for name, value in given.items() if value is not None}
        railway = RAILWAYS[self.scenario]._replace(**changes)
        if railway.doppler_hz > self.sample_rate_hz / 2:
            raise InputError(f"{railway.doppler_hz:g} Hz is beyond half the sample rate")
        return _Train(railway, self.sample_rate_hz)


@dataclasses.dataclass(frozen=True)
class _Train(ChannelModel):
    railway: Railway
    sample_rate_hz: float
    latency_samples = 0

    def segment_at(self, sample_index: int) -> ChannelSegment:
        railway, rate_hz = self.railway, self.sample_rate_hz

        def gains(indices: Indices) -> Gains:
            cycles = railway.phase_cycles(share_of_cycle(indices, 1 / (railway.period_s * rate_hz)))
            return np.asarray(np.exp(2j * np.pi * cycles), np.complex64).reshape(-1, 1, 1, 1)

        return ChannelSegment(gains, np.zeros(1), railway.bandwidth_hz / rate_hz)
