"""Recording a channel's paths, and replaying them."""

import copy
import math
from typing import Annotated

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.engine.plan import lookahead_samples
from chanemu.blocks.path_channel import PathChannel, Reach, join_in_time
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, Parameter
from chanemu.core.stream import Samples
from chanemu.models.paths import Epoch, delays_in_samples
from chanemu.models.traces.playback import AtEnd, Playback
from chanemu.models.traces.storage import MAX_TRACE_BYTES
from chanemu.models.traces.trace import Trace

# A cubic through points this close is off by 89 dB.
_POINTS_PER_CYCLE = 32
_LARGEST_SLIDE_S = 20e-9
_RECORDING_RATE_HZ = 1e6
_DURATION = Parameter(
    "duration_s", (float,), False, 0, Param(unit="s", minimum=1e-9, maximum=1e9), True
)


class Replay(PathChannel):
    """Applies the paths of a trace, at any sample rate. Its first time falls on sample 0.

    A trace with one antenna at each end applies to every antenna alike.
    """

    trace: Annotated[Trace, Param("A Trace, or the path of a trace file.")]
    at_end: Annotated[
        AtEnd, Param("After the trace: keep its last paths, start again, or give silence.")
    ] = "hold"

    def _antennas(self) -> tuple[int, int] | None:
        rx, tx = self.trace.gains.shape[:2]
        return None if rx == tx == 1 else (rx, tx)

    def _begin(self) -> Reach:
        self._playback = Playback(self.trace, self.sample_rate_hz, self.at_end)
        delays_s = self.trace.delays_s
        known = delays_in_samples(delays_s[~np.isnan(delays_s)], self.sample_rate_hz)
        sliding = self.trace.smooth and delays_s.shape[1] > 1
        return Reach(lookahead_samples(known, sliding), known.max(initial=0))

    def _epoch_at(self, sample_index: int) -> Epoch:
        return self._playback.epoch_at(sample_index, only_present=False)

    def _applied_epoch_at(self, sample_index: int) -> Epoch:
        return self._playback.epoch_at(sample_index, only_present=True)

    def process(self, x: Samples) -> Samples:
        y = super().process(x)
        late = min(self._position - math.ceil(self._playback.length), y.shape[-1])
        if late > 0 and self.at_end != "loop" and self._playback.length:
            self.counters["samples_past_trace"] += late
        return y


def record_trace(channel: Block, duration_s: float | str) -> Trace:
    """Return the paths of a channel from time zero on. Its stream does not advance.

    A prepared channel gives what it has applied and will apply, live changes included.
    """
    if not isinstance(channel, PathChannel):
        raise InputError(f"{type(channel).__name__} has no paths to record; use a channel like Tdl")
    length_s: float = _DURATION.convert(duration_s)
    if not channel.sample_rate_hz:
        original, channel = channel, copy.deepcopy(channel).prepare(_RECORDING_RATE_HZ)
        if "seed" in original.settings:  # the one that was drawn must hold for the original too
            original.set(seed=channel.settings["seed"])
    rate_hz = channel.sample_rate_hz
    if channel._scheduled().timeline:  # a copy runs ahead, to see what the timeline will do
        channel = copy.deepcopy(channel)
        channel.seek(max(math.ceil(length_s * rate_hz), channel._position))
    times, gains, delays = [], [], []
    start, stop, points, widest = 0, length_s * rate_hz, 0, 1
    while start < stop:
        epoch = channel._past_epoch_at(start)
        end = min(epoch.stop_sample, stop)
        per_sample = max(
            epoch.max_frequency * _POINTS_PER_CYCLE, epoch.max_slide / (_LARGEST_SLIDE_S * rate_hz)
        )
        count = max(math.ceil((end - start) * per_sample) + 1, 4) if per_sample else 2
        first = epoch.gains(np.array([start]))
        points, widest = points + count, max(widest, first.size + first.shape[-1])
        if 8 * points * widest > MAX_TRACE_BYTES // 2:
            raise InputError(f"{length_s:g} s of this channel need over 2 GiB; record less")
        times.append(np.linspace(start, end, count))
        gains.append(epoch.gains(times[-1]))
        delays.append(epoch.delays_at(times[-1]))
        start = epoch.stop_sample
    return Trace(
        np.concatenate(times) / rate_hz,
        np.moveaxis(join_in_time(gains), 0, -1),
        join_in_time(delays).T / rate_hz,
    )
