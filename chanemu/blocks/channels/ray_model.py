"""Traced paths as a channel model."""

import dataclasses
import math
from fractions import Fraction

import numpy as np

from chanemu.blocks.channels.geometric_channel import PlacedModel
from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.models.paths import ChannelSegment, Floats, Gains, Indices
from chanemu.scene.tracing.route import Route

# A worker also traces a few steps past the end of its stretch.
_STEPS_IN_STRETCH = 64


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class RayModel(PlacedModel):
    route: Route
    antennas: tuple[int, int]

    @property
    def stretch_samples(self) -> int | None:
        """How much of its time is worth a worker's while."""
        samples = _STEPS_IN_STRETCH * self.route.step_s * self.sample_rate_hz
        return math.ceil(samples) if math.isfinite(samples) else None

    def applied_segment_at(self, sample_index: int) -> ChannelSegment:
        segment = self.segment_at(sample_index)
        if segment.gains(np.array([sample_index, sample_index + 1])).any():
            return segment
        return dataclasses.replace(segment, counter="samples_without_paths")

    def segment_at(self, sample_index: int) -> ChannelSegment:
        route, rate_hz = self.route, self.sample_rate_hz
        period = Fraction(min(route.step_s * rate_hz, 2.0**63))
        step = math.floor(sample_index / period)
        if at_rest := step >= (arrival := self._arrival_step()):
            step = int(arrival)
        start = math.ceil(step * period)
        stop = ChannelSegment.stop_sample if at_rest else math.ceil((step + 1) * period)
        paths = route.interpolator(step)
        if not len(paths.traced_m):  # the engine needs a path, if only of no strength
            silence = np.zeros((1, *self.antennas, 1), np.complex64)
            return ChannelSegment(
                lambda at: silence.repeat(len(at), 0), np.zeros(1), 0, 0, start, stop
            )
        level, ramp = (paths.amplitudes * self.scale).astype(np.complex64)
        samples_per_m, cycles_per_m = (hz / SPEED_OF_LIGHT_M_S for hz in (rate_hz, self.carrier_hz))

        def shares_and_lengths_m(indices: Indices) -> tuple[Floats, Floats]:
            first = int(indices[0])
            shares = float(first / period - step) + (indices - first) / float(period)
            shares *= not at_rest
            return shares, paths.lengths_m(shares, route.positions_m(step, shares))

        def gains(indices: Indices) -> Gains:
            shares, lengths_m = shares_and_lengths_m(indices)
            cycles = lengths_m * cycles_per_m
            angles = (np.rint(cycles) - cycles).astype(np.float32) * np.float32(2 * np.pi)
            turns = np.stack([np.cos(angles), np.sin(angles)], -1).view(np.complex64)
            amplitudes = level + ramp * shares.astype(np.float32)[:, None, None, None]
            return np.asarray(amplitudes * turns[:, None, None, :, 0])

        def delays(indices: Indices) -> Floats:
            return shares_and_lengths_m(indices)[1] * samples_per_m

        if at_rest or not route.top_speed_m_s:
            return ChannelSegment(gains, paths.traced_m * samples_per_m, start_sample=start)
        bend_m = (np.array([2, 3]) @ np.abs(paths.bend_m)).max()
        m_per_sample = route.top_speed_m_s / rate_hz + min(bend_m, route.step_m) / 4 / float(period)
        frequency = m_per_sample * cycles_per_m + 1 / float(period)
        return ChannelSegment(gains, delays, frequency, m_per_sample * samples_per_m, start, stop)

    def _arrival_step(self) -> float:
        """Return the step from which neither end moves again, so that nothing needs tracing."""
        moving = [end for end in self.route.ends if end.max_speed_m_s]
        if not moving or any(end.at_end == "loop" for end in moving):
            return math.inf
        return max(end.duration_s for end in moving) // self.route.step_s + 1
