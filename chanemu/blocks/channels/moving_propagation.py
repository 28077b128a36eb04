"""The moving propagation conditions."""

import dataclasses
import math
from typing import Annotated, Literal

import numpy as np

from chanemu.blocks.channels.channel import Channel, Reach
from chanemu.blocks.channels.fading_channel import MAX_LINK_ANTENNAS
from chanemu.blocks.channels.tdl import Tdl
from chanemu.core.errors import InputError
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.engine.plan import lookahead_samples
from chanemu.models.mobility.conformance import share_of_cycle
from chanemu.models.paths import MAX_DELAY_RATE, ChannelSegment, Floats, Indices, constant_gains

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
        self._slide = self._swing_s / 2 * self._omega_rad_s
        if self._slide > MAX_DELAY_RATE:
            raise InputError(f"the delay would slide faster than {MAX_DELAY_RATE} s a second")
        if self.rx_antennas > 1 and self.scenario != "lte1":
            raise InputError(f"{self.scenario} does not fade, so it has no use for rx_antennas")

    def _antennas(self) -> tuple[int, int] | None:
        return (self.rx_antennas, 1) if self.scenario == "lte1" else None

    def _begin(self) -> Reach:
        if self.scenario == "lte1":
            self._fading = Tdl("ETU200", rx_antennas=self.rx_antennas, seed=self.seed)
            self._fading.prepare(self.sample_rate_hz)
        delays = self._paths_at_rest().delays_at(np.zeros(1, np.int64))[0]
        longest = delays.max() + self._swing_s * self.sample_rate_hz
        return Reach(lookahead_samples(delays, sliding=True), longest)

    def _paths_at_rest(self) -> ChannelSegment:
        if self.scenario == "lte1":
            return self._fading._segment_at(0)
        if self.scenario == "lte2":
            return ChannelSegment(constant_gains(1), np.zeros(1))
        delays = np.array([0, _UMTS_CLOSEST_S * self.sample_rate_hz])
        return ChannelSegment(constant_gains([math.sqrt(0.5)] * 2), delays)

    def _segment_at(self, sample_index: int) -> ChannelSegment:
        rest = self._paths_at_rest()
        moves = np.array([0, 1] if self.scenario == "umts" else [1])
        half_swing = self._swing_s / 2 * self.sample_rate_hz
        cycles_per_sample = self._omega_rad_s / (2 * math.pi * self.sample_rate_hz)

        def delays(indices: Indices) -> Floats:
            angles = 2 * np.pi * share_of_cycle(indices, cycles_per_sample)
            slides: Floats = np.outer(half_swing * (1 + np.sin(angles)), moves)
            return rest.delays_at(indices) + slides

        # A small, quick swing bends the taps by its acceleration more than by its speed.
        frequency = rest.max_frequency + cycles_per_sample * math.sqrt(2 * math.pi * half_swing)
        return dataclasses.replace(
            rest, delays_samples=delays, max_delay_rate=self._slide, max_frequency=frequency
        )
