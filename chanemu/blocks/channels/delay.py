"""A pure delay."""

from typing import Annotated, NamedTuple, Self

import numpy as np

from chanemu.blocks.channels.channel import Channel, Reach
from chanemu.blocks.timeline.change import Change
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.engine.plan import lookahead_samples
from chanemu.kernels.dsp.taps import SINC_LEAD
from chanemu.models.paths import (
    MAX_DELAY_RATE,
    ChannelSegment,
    Floats,
    Indices,
    constant_gains,
    delays_in_samples,
)


class _Slide(NamedTuple):
    start: int
    stop: int
    first_samples: float


class Delay(Channel):
    """Delays every antenna by any time, between samples too.

    y[n] = x(n - latency_samples - delay_s · fs). A whole number of samples is exact. The latency
    is zero unless the delay lies between samples and is under 15 of them, or `max_delay_s` is set.
    A live change cross-fades, and a ramp slides, which stretches the signal in time.
    """

    delay_s: Annotated[float, Param("The delay.", minimum=0, live=True)] = 0.0
    max_delay_s: Annotated[
        float,
        Param("The longest that a live change will ask for, so that none leaves a gap.", minimum=0),
    ] = 0.0

    _ramps_itself = frozenset({"delay_s"})

    def _begin(self) -> Reach:
        self._slide = _Slide(0, 0, 0.0)
        self._target = float(delays_in_samples(self.delay_s, self.sample_rate_hz))
        reserve = self.max_delay_s * self.sample_rate_hz
        latency = SINC_LEAD if reserve else lookahead_samples(np.array([self._target]))
        return Reach(latency, max(self._target, reserve))

    def _try_settings(self, change: Change) -> None:
        first = self._target
        super()._try_settings(change)
        if change.ramp_s:
            self._check_slide(first, round(change.ramp_s * self.sample_rate_hz))

    def _check_slide(self, first: float, ramp_samples: int) -> None:
        if (least := abs(self._target - first) / MAX_DELAY_RATE) > ramp_samples:
            raise InputError(
                f"a delay slides by at most {MAX_DELAY_RATE} s a second; "
                f"give a ramp of {least / self.sample_rate_hz:.3g} s or more"
            )

    def _retune_from(self, before: Self, names: frozenset[str], ramp_samples: int) -> None:
        now = self._position
        first = float(before._segment_at(now).delays_at(np.array([now]))[0, 0])
        latency, longest = self._begin()
        if ramp_samples:
            self._check_slide(first, ramp_samples)
            self._slide = _Slide(now, now + ramp_samples, first)
            latency = max(latency, lookahead_samples(np.array([first, self._target]), sliding=True))
        self._hand_over(before, Reach(latency, max(longest, first)), seamless=bool(ramp_samples))

    def _segment_at(self, sample_index: int) -> ChannelSegment:
        (start, stop, first), unity = self._slide, constant_gains(1)
        if sample_index >= stop:
            return ChannelSegment(unity, np.array([self._target]), start_sample=stop)
        slide = (self._target - first) / (stop - start)

        def delays(indices: Indices) -> Floats:
            return np.asarray(first + slide * (indices - start), np.float64)[:, None]

        return ChannelSegment(unity, delays, 0.0, abs(slide), start, stop)
