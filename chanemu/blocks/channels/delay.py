"""A pure delay."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.compiled import needs_a_value
from chanemu.blocks.timeline.change import Change, Transition
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param
from chanemu.kernels.dsp.taps import SINC_LEAD
from chanemu.models.paths import (
    MAX_DELAY_RATE,
    ChannelModel,
    ChannelSegment,
    Floats,
    Indices,
    constant_gains,
    delays_in_samples,
    lookahead_samples,
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class _DelayModel(ChannelModel):
    """One path, whose delay moves in a straight line between two samples and then stays."""

    latency_samples: int
    max_delay_samples: float
    delay_samples: float
    start: int = 0
    stop: int = 0
    first_samples: float = 0.0

    def segment_at(self, sample_index: int) -> ChannelSegment:
        start, stop, first, unity = self.start, self.stop, self.first_samples, constant_gains(1)
        if sample_index >= stop:
            return ChannelSegment(unity, np.array([self.delay_samples]), start_sample=stop)
        rate = (self.delay_samples - first) / (stop - start)

        def delays(indices: Indices) -> Floats:
            return np.asarray(first + rate * (indices - start), np.float64)[:, None]

        return ChannelSegment(unity, delays, 0.0, abs(rate), start, stop)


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

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0, keeps_noise=True, is_linear=True)

    def build_model(self) -> _DelayModel:
        delay = float(delays_in_samples(self.delay_s, self.sample_rate_hz))
        reserve = self.max_delay_s * self.sample_rate_hz
        return _DelayModel(
            latency_samples=SINC_LEAD if reserve else lookahead_samples(np.array([delay])),
            max_delay_samples=max(delay, reserve),
            delay_samples=delay,
        )

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        return needs_a_value(written, command)

    def _try_settings(self, change: Change) -> None:
        first = self._latest_model().delay_samples
        super()._try_settings(change)
        if change.ramp_s:
            self._check_rate(
                self._latest_model(), first, round(change.ramp_s * self.sample_rate_hz)
            )

    def _check_rate(self, model: _DelayModel, first: float, ramp_samples: int) -> None:
        if (least := abs(model.delay_samples - first) / MAX_DELAY_RATE) > ramp_samples:
            raise InputError(
                f"a delay slides by at most {MAX_DELAY_RATE} s a second; "
                f"give a ramp of {least / self.sample_rate_hz:.3g} s or more"
            )

    def _change_model(self, names: frozenset[str], transition: Transition) -> None:
        now, length, model = transition.sample, transition.ramp_samples, self.build_model()
        first = float(self._latest_model().segment_at(now).delays_at(np.array([now]))[0, 0])
        model = dataclasses.replace(model, max_delay_samples=max(model.max_delay_samples, first))
        if length:
            self._check_rate(model, first, length)
            needed = lookahead_samples(np.array([first, model.delay_samples]), sliding=True)
            latency = max(model.latency_samples, needed)
            model = dataclasses.replace(
                model, latency_samples=latency, start=now, stop=now + length, first_samples=first
            )
        self._append_model(model, transition, continues=bool(length))
