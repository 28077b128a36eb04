"""The birth-death propagation condition."""

import math
from fractions import Fraction
from typing import Annotated

import numpy as np

from chanemu.blocks.channels.channel import Channel
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.models.mobility.conformance import birth_death_position
from chanemu.models.paths import (
    ChannelModel,
    ChannelSegment,
    Floats,
    constant_gains,
    delays_in_samples,
    lookahead_samples,
)
from chanemu.models.randomness import derive_key


class BirthDeath(Channel):
    """Two equal, steady paths that take turns to jump to a new delay (TS 25.104 B.4).

    A path jumps to any point of the grid that the other is not on. The standard's grid of -5 to
    5 µs is moved to 0 to 10 µs. Every antenna sees the same paths.
    """

    dwell_s: Annotated[float, Param("The time between jumps.", minimum=0)] = 0.191
    step_s: Annotated[
        float, Param("The spacing of the delays that a path can jump to.", minimum=0, maximum=1e9)
    ] = 1e-6
    positions: Annotated[
        int, Param("How many delays a path can jump to.", minimum=3, maximum=10_000)
    ] = 11
    seed: Seed = None

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0, is_linear=True)

    def build_model(self) -> ChannelModel:
        dwell = Fraction(float(delays_in_samples(self.dwell_s, self.sample_rate_hz)))
        if dwell < 1:
            raise InputError("dwell_s is shorter than a sample")
        grid = delays_in_samples(np.arange(self.positions) * self.step_s, self.sample_rate_hz)
        return _Jumps(dwell, grid, derive_key(self.seed, "birth-death"))


class _Jumps(ChannelModel):
    def __init__(self, dwell_samples: Fraction, grid_samples: Floats, key: int) -> None:
        self._dwell, self._grid, self._key = dwell_samples, grid_samples, key
        self.latency_samples = lookahead_samples(grid_samples)
        self.max_delay_samples = grid_samples[-1]

    def segment_at(self, sample_index: int) -> ChannelSegment:
        jumps = math.floor(sample_index / self._dwell)
        # The first path takes the even steps of one walk, and the second the odd ones.
        steps = jumps + jumps % 2, jumps + 1 - jumps % 2
        points = [birth_death_position(self._key, len(self._grid), step) for step in steps]
        return ChannelSegment(
            constant_gains([math.sqrt(0.5)] * 2),
            self._grid[points],
            start_sample=math.ceil(jumps * self._dwell),
            stop_sample=math.ceil((jumps + 1) * self._dwell),
        )
