"""Paths that fade, as a channel model."""

import dataclasses
from fractions import Fraction
from typing import Self

import numpy as np

from chanemu.models.fading.fader import Fader
from chanemu.models.paths import (
    ChannelModel,
    ChannelSegment,
    Floats,
    Gains,
    Indices,
    Interpolation,
    place_paths,
)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class FadingModel(ChannelModel):
    """It runs on Doppler time u = ∫ doppler_hz dt, which is kept exactly at any sample index."""

    fader: Fader
    delays_samples: Floats
    mean_powers: Floats
    interpolation: Interpolation
    highest_frequency: float
    """The fastest turn of any gain, in units of the maximum Doppler shift."""
    latency_samples: int
    max_delay_samples: float
    cycles_per_sample: float
    start_sample: int = 0
    start_cycles: Fraction = Fraction(0)

    def cycles_at(self, sample_index: int) -> Fraction:
        if not (elapsed := sample_index - self.start_sample):
            return self.start_cycles
        return self.start_cycles + elapsed * Fraction(self.cycles_per_sample)

    def timed_like(self, other: "FadingModel", sample_index: int, cycles_per_sample: float) -> Self:
        """Return these paths going on from the Doppler time of `other` there, at this rate."""
        return dataclasses.replace(
            self,
            cycles_per_sample=cycles_per_sample,
            start_sample=sample_index,
            start_cycles=other.cycles_at(sample_index),
        )

    def segment_at(self, sample_index: int) -> ChannelSegment:
        frequency = self.cycles_per_sample * self.highest_frequency
        return ChannelSegment(self._gains, self.delays_samples, frequency)

    def applied_segment_at(self, sample_index: int) -> ChannelSegment:
        delays, owners, amplitudes = place_paths(self.delays_samples, self.interpolation)

        def shared_gains(indices: Indices) -> Gains:
            return self._gains(indices)[..., owners] * amplitudes.astype(np.float32)

        gains = shared_gains if self.interpolation == "split" else self._gains
        return ChannelSegment(gains, delays, self.cycles_per_sample * self.highest_frequency)

    def _gains(self, indices: Indices) -> Gains:
        origin = int(indices[0])
        cycles = (indices - origin).astype(np.float64) * self.cycles_per_sample
        return self.fader.gains(self.cycles_at(origin), cycles)
