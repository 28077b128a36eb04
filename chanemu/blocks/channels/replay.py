"""Recording a channel's paths, and replaying them."""

import copy
import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Annotated

import numpy as np

from chanemu.blocks.base import Block, driver_of, unprepared_copy
from chanemu.blocks.channels.channel import Channel, segments_of
from chanemu.core.errors import ChanemuWarning, InputError
from chanemu.core.parameters import Param, Parameter
from chanemu.models.paths import (
    FOR_EVER,
    ChannelModel,
    Floats,
    Gains,
)
from chanemu.models.traces.playback import AtEnd, Playback
from chanemu.models.traces.storage import MAX_TRACE_BYTES
from chanemu.models.traces.trace import Trace
from chanemu.workers.pool import open_workers, wants_workers

# A cubic through points this close is off by 89 dB.
_POINTS_PER_CYCLE = 32
_LARGEST_SLIDE_S = 20e-9
_RECORDING_RATE_HZ = 1e6
_MAX_SEGMENTS = 500_000
_DURATION = Parameter(
    "duration_s", (float,), False, 0, Param(unit="s", minimum=1e-9, maximum=1e9), True
)

_Sampled = tuple[Floats, Gains, Floats]
"""A segment's times in samples, and its gains and delays at those."""


class Replay(Channel):
    """Applies the paths of a trace, at any sample rate. Its first time falls on sample 0.

    A trace with one antenna at each end applies to every antenna alike.
    """

    trace: Annotated[Trace, Param("A Trace, or the path of a trace file.")]
    at_end: Annotated[
        AtEnd, Param("After the trace: keep its last paths, start again, or give silence.")
    ] = "hold"

    def antenna_counts(self) -> tuple[int, int] | None:
        rx, tx = self.trace.gains.shape[:2]
        return None if rx == tx == 1 else (rx, tx)

    def build_model(self) -> ChannelModel:
        return Playback(self.trace, self.sample_rate_hz, self.at_end)


def record_trace(
    channel: Block,
    duration_s: float | str,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Trace:
    """Return the paths of a channel from time zero on. Its stream does not advance.

    A prepared channel gives what it has applied and will apply, live changes included.
    Local `workers`, or those of a Dask `scheduler`, share a ray-traced route by stretches.
    """
    if not isinstance(channel, Channel):
        raise InputError(f"{type(channel).__name__} has no paths to record; use a channel like Tdl")
    length_s: float = _DURATION.convert(duration_s)
    if not channel.sample_rate_hz:
        original, channel = channel, copy.deepcopy(channel).prepare(_RECORDING_RATE_HZ)
        if "seed" in original.settings:  # the one that was drawn must hold for the original too
            original.set(seed=channel.settings["seed"])
    rate_hz = channel.sample_rate_hz
    stop = length_s * rate_hz
    model, schedule = channel.history.model_at(FOR_EVER), driver_of(channel).schedule
    stretch = getattr(model, "stretch_samples", None)  # a worker's share, if segments are costly
    is_changed = bool(schedule.timeline) or schedule.next_due < stop or channel.history.first_sample
    is_changed = is_changed or channel.history.model_at(0) is not model
    if (scheduler is not None or workers is not None) and (is_changed or not stretch):
        reason = "has timed or live changes" if is_changed else "traces no route"
        raise InputError(
            f"{type(channel).__name__} {reason}, so workers cannot share it; leave them out"
        )
    starts = range(0, math.ceil(stop), stretch or math.ceil(stop))
    if is_changed or not wants_workers(scheduler, workers, math.ceil(stop / starts.step)):
        sampled = _within_limit(_sample(channel, 0, stop, stop), length_s)
    else:
        sampler = _Sampler(unprepared_copy(channel), rate_hz, starts.step, stop)
        with open_workers(scheduler, workers) as pool:
            segments = itertools.chain.from_iterable(pool.map(sampler, starts))
            sampled = _within_limit(segments, length_s)
    times, gains, delays = map(list, zip(*sampled, strict=True))
    return Trace(
        np.concatenate(times) / rate_hz,
        np.moveaxis(_join_in_time(gains), 0, -1),
        _join_in_time(delays).T / rate_hz,
    )


@dataclasses.dataclass
class _Sampler:
    """Samples the segments that begin within one stretch, in a worker."""

    channel: Channel
    rate_hz: float
    stretch_samples: int
    stop: float

    def __call__(self, start: int) -> list[_Sampled]:
        if not self.channel.sample_rate_hz:
            with warnings.catch_warnings():  # the caller's own channel has given them
                warnings.simplefilter("ignore", ChanemuWarning)
                self.channel.prepare(self.rate_hz)
        segment = self.channel.history.segment_at(start)
        first = start if segment.start_sample == start else segment.stop_sample
        until = min(start + self.stretch_samples, self.stop)
        return list(_sample(self.channel, first, until, self.stop))


def _sample(channel: Channel, start: int, until: float, stop: float) -> Iterator[_Sampled]:
    """Yield each segment that begins before `until`, cut off at `stop`."""
    rate_hz = channel.sample_rate_hz
    for segment in segments_of(channel, start, until, with_latency=False):
        end = min(segment.stop_sample, stop)
        per_sample = max(
            segment.max_frequency * _POINTS_PER_CYCLE,
            segment.max_delay_rate / (_LARGEST_SLIDE_S * rate_hz),
        )
        count = max(math.ceil((end - start) * per_sample) + 1, 4) if per_sample else 2
        first = segment.gains(np.array([start]))
        _check_size(count * (first.size + first.shape[-1]), stop / rate_hz)
        times = np.linspace(start, end, count)
        yield times, segment.gains(times), segment.delays_at(times)
        start = segment.stop_sample


def _within_limit(segments: Iterable[_Sampled], length_s: float) -> list[_Sampled]:
    kept: list[_Sampled] = []
    points = widest = 0
    for times, gains, delays in segments:
        points, widest = points + len(times), max(widest, gains[0].size + gains.shape[-1])
        _check_size(points * widest, length_s)
        if len(kept) == _MAX_SEGMENTS:
            raise InputError(
                f"in {length_s:g} s this channel changes its paths over {_MAX_SEGMENTS} times; "
                "record less"
            )
        kept.append((times, gains, delays))
    return kept


def _join_in_time(pieces: list[Gains] | list[Floats]) -> np.ndarray:
    """Join along the first axis. Where there were fewer paths, the rest are zero."""
    paths = max(piece.shape[-1] for piece in pieces)
    padded = [
        np.pad(piece, [(0, 0)] * (piece.ndim - 1) + [(0, paths - piece.shape[-1])])
        if piece.shape[-1] < paths
        else piece
        for piece in pieces
    ]
    return padded[0] if len(padded) == 1 else np.concatenate(padded)


def _check_size(values: int, length_s: float) -> None:
    if 8 * values > MAX_TRACE_BYTES // 2:
        raise InputError(f"{length_s:g} s of this channel need over 2 GiB; record less")
