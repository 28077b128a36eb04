"""The birth-death propagation condition."""

import math
from fractions import Fraction
from typing import Annotated

import numpy as np

from chanemu.blocks.channels.channel import Channel, Reach
from chanemu.core.errors import InputError
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.engine.plan import lookahead_samples
from chanemu.models.mobility.conformance import birth_death_position
from chanemu.models.paths import ChannelSegment, constant_gains, delays_in_samples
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

    def _begin(self) -> Reach:
        self._dwell = Fraction(float(delays_in_samples(self.dwell_s, self.sample_rate_hz)))
        if self._dwell < 1:
            raise InputError("dwell_s is shorter than a sample")
        self._grid = delays_in_samples(np.arange(self.positions) * self.step_s, self.sample_rate_hz)
        self._key = derive_key(self.seed, "birth-death")
        return Reach(lookahead_samples(self._grid), self._grid[-1])

    def _segment_at(self, sample_index: int) -> ChannelSegment:
        jumps = math.floor(sample_index / self._dwell)
        # The first path takes the even steps of one walk, and the second the odd ones.
        steps = jumps + jumps % 2, jumps + 1 - jumps % 2
        points = [birth_death_position(self._key, self.positions, step) for step in steps]
        return ChannelSegment(
            constant_gains([math.sqrt(0.5)] * 2),
            self._grid[points],
            start_sample=math.ceil(jumps * self._dwell),
            stop_sample=math.ceil((jumps + 1) * self._dwell),
        )
