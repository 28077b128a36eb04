"""The moving propagation conditions."""

import dataclasses
import math
from typing import Annotated, Literal

import numpy as np

from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.fading_channel import MAX_LINK_ANTENNAS
from chanemu.blocks.channels.tdl import Tdl
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.models.mobility.conformance import share_of_cycle
from chanemu.models.paths import (
    MAX_DELAY_RATE,
    ChannelModel,
    ChannelSegment,
    Floats,
    Indices,
    constant_gains,
    lookahead_samples,
)

# (A in seconds, ω in rad/s). TS 36.141 Table B.4-1 and TS 25.141 Table D.2.
_SWINGS = {"lte1": (10e-6, 0.04), "lte2": (10e-6, 0.13), "umts": (5e-6, 0.04)}
_UMTS_CLOSEST_S = 1e-6


class MovingPropagation(Channel):
    """Paths whose delay slides by (swing_s / 2) · (1 + sin ωt), which stretches the signal in time.

    In `lte1` all paths of ETU200 slide together, and in `lte2` one steady path does (TS 36.104
    B.4). In `umts` a path slides from 1 µs behind an equal fixed one (TS 25.104 B.3). As the
    standards have it, the slide does not turn the carrier.
    """

    scenario: Annotated[
        Literal["lte1", "lte2", "umts"],
        Param("Which standard's moving-propagation test to follow."),
    ] = "lte1"
    swing_s: Annotated[
        float | None,
        Param("A: how far the moving delay swings. By default the scenario's.", minimum=0),
    ] = None
    omega_rad_s: Annotated[
        float | None,
        Param("ω: how fast it swings. By default the scenario's.", unit="rad/s", minimum=0),
    ] = None
    rx_antennas: Annotated[
        int,
        Param(
            "Receive antennas in lte1, each with its own fading.",
            minimum=1,
            maximum=MAX_LINK_ANTENNAS,
        ),
    ] = 1
    seed: Seed = None

    def __post_init__(self) -> None:
        swing_s, omega_rad_s = _SWINGS[self.scenario]
        self._swing_s = swing_s if self.swing_s is None else self.swing_s
        self._omega_rad_s = omega_rad_s if self.omega_rad_s is None else self.omega_rad_s
        if self._swing_s / 2 * self._omega_rad_s > MAX_DELAY_RATE:
            raise InputError(f"the delay would slide faster than {MAX_DELAY_RATE} s a second")
        if self.rx_antennas > 1 and self.scenario != "lte1":
            raise InputError(f"{self.scenario} does not fade, so it has no use for rx_antennas")

    def antenna_counts(self) -> tuple[int, int] | None:
        return (self.rx_antennas, 1) if self.scenario == "lte1" else None

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0, is_linear=True)

    def build_model(self) -> ChannelModel:
        rate_hz, moves = self.sample_rate_hz, np.ones(1)
        if self.scenario == "lte1":
            fading = Tdl("ETU200", rx_antennas=self.rx_antennas, seed=self.seed).prepare(rate_hz)
            at_rest = fading.history.model_at(0)
        elif self.scenario == "lte2":
            at_rest = _SteadyPaths(np.zeros(1))
        else:
            at_rest, moves = _SteadyPaths(np.array([0, _UMTS_CLOSEST_S * rate_hz])), np.arange(2.0)
        cycles_per_sample = self._omega_rad_s / (2 * math.pi * rate_hz)
        return _Swinging(at_rest, moves, self._swing_s / 2 * rate_hz, cycles_per_sample)


@dataclasses.dataclass(frozen=True, eq=False)
class _SteadyPaths(ChannelModel):
    delays_samples: Floats

    def segment_at(self, sample_index: int) -> ChannelSegment:
        paths = len(self.delays_samples)
        return ChannelSegment(constant_gains([math.sqrt(1 / paths)] * paths), self.delays_samples)


class _Swinging(ChannelModel):
    def __init__(
        self, at_rest: ChannelModel, moves: Floats, half_swing: float, cycles_per_sample: float
    ) -> None:
        self._at_rest, self._moves = at_rest, moves
        self._half_swing, self._cycles_per_sample = half_swing, cycles_per_sample
        delays = at_rest.segment_at(0).delays_at(np.zeros(1, np.int64))[0]
        self.latency_samples = lookahead_samples(delays, sliding=True)
        self.max_delay_samples = delays.max() + 2 * half_swing

    def segment_at(self, sample_index: int) -> ChannelSegment:
        rest, moves = self._at_rest.segment_at(sample_index), self._moves
        half_swing, cycles_per_sample = self._half_swing, self._cycles_per_sample
        # Rounding must not lift a rate that was allowed over the limit.
        rate = min(2 * math.pi * cycles_per_sample * half_swing, MAX_DELAY_RATE)

        def delays(indices: Indices) -> Floats:
            angles = 2 * np.pi * share_of_cycle(indices, cycles_per_sample)
            slides: Floats = np.outer(half_swing * (1 + np.sin(angles)), moves)
            return rest.delays_at(indices) + slides

        # A small, quick swing bends the taps by its acceleration more than by its speed.
        frequency = rest.max_frequency + cycles_per_sample * math.sqrt(2 * math.pi * half_swing)
        return dataclasses.replace(
            rest, delays_samples=delays, max_delay_rate=rate, max_frequency=frequency
        )
