"""A trace as paths for the engine, at one sample rate."""

import dataclasses
import math
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.models.paths import (
    MAX_DELAY_RATE,
    ChannelModel,
    ChannelSegment,
    Floats,
    Gains,
    Indices,
    delays_in_samples,
    lookahead_samples,
)
from chanemu.models.traces.trace import Trace

AtEnd = Literal["hold", "loop", "silence"]

# Each segment gets the plan that its own stretch needs, and only the paths that it has.
_SEGMENT_INTERVALS = 256
# A cubic swings wildly if its outer points lie closer than this share of the interval it spans.
_LEAST_GAP = 1 / 3
# Makes the engine's updates no further apart than the trace's times.
_LEAST_CYCLES_PER_INTERVAL = 1 / 60


class Playback(ChannelModel):
    def __init__(self, trace: Trace, sample_rate_hz: float, at_end: AtEnd) -> None:
        self._trace, self._rate_hz, self._at_end = trace, sample_rate_hz, at_end
        self._times = times = delays_in_samples(trace.times_s - trace.times_s[0], sample_rate_hz)
        steps = np.diff(times)
        # A set that stands still needs a time to end: the last lasts as long as the one before.
        self.length = times[-1] + (steps[-1] if len(steps) and not trace.smooth else 0)
        if at_end == "loop" and self.length < 1:
            raise InputError("the trace is shorter than a sample, so it cannot loop")
        jumps = np.flatnonzero(steps == 0 if trace.smooth else steps >= 0) + 1
        self._run_starts = np.concatenate([[0], jumps, [len(times)]])

        known = delays_in_samples(trace.delays_s[~np.isnan(trace.delays_s)], sample_rate_hz)
        sliding = trace.smooth and trace.delays_s.shape[1] > 1
        earliest = np.array([self._shortest_delay_samples()]) if sliding else known
        self.latency_samples = lookahead_samples(earliest, sliding)
        self.max_delay_samples = known.max(initial=0)

    def segment_at(self, sample_index: int) -> ChannelSegment:
        return self._segment_at(sample_index, only_present=False)

    def applied_segment_at(self, sample_index: int) -> ChannelSegment:
        return self._segment_at(sample_index, only_present=True)

    def _segment_at(self, sample_index: int, only_present: bool) -> ChannelSegment:
        """`only_present` leaves out the paths that have no gain here."""
        origin, last = Fraction(0), len(self._times) - 1
        if self._at_end == "loop":
            origin = sample_index // Fraction(self.length) * Fraction(self.length)
        elif sample_index >= self.length:
            segment = self._stretch(
                slice(last, last + 1), origin, only_present, self._at_end == "hold"
            )
            counter = "samples_past_trace" if self.length else ""
            return dataclasses.replace(
                segment, start_sample=math.ceil(self.length), counter=counter
            )
        elapsed = sample_index - origin
        point = int(self._times.searchsorted(float(elapsed), "right")) - 1
        while elapsed < self._times[point]:  # the float above was rounded up
            point -= 1
        run = int(self._run_starts.searchsorted(point, "right"))
        run_start, run_stop = map(int, self._run_starts[run - 1 : run + 1])
        first = point - (point - run_start) % _SEGMENT_INTERVALS
        final = max(min(first + _SEGMENT_INTERVALS, run_stop - 1), first + 1)
        points = slice(max(first - 2, run_start), min(final + 3, run_stop))
        stop = self._times[final] if final <= last else self.length
        return dataclasses.replace(
            self._stretch(points, origin, only_present),
            start_sample=math.ceil(origin + Fraction(self._times[first])),
            stop_sample=math.ceil(origin + Fraction(stop)),
        )

    def _stretch(
        self, points: slice, origin: Fraction, only_present: bool, audible: bool = True
    ) -> ChannelSegment:
        trace, times = self._trace, self._times[points]
        gains = np.moveaxis(trace.gains[..., points], -1, 0) * audible
        delays_s = trace.delays_s[:, points if trace.delays_s.shape[1] > 1 else slice(None)].T
        delays_s = np.broadcast_to(delays_s, (len(times), gains.shape[-1]))
        present = np.asarray(gains.any(axis=(1, 2)))
        if only_present:
            kept = np.flatnonzero(present.any(axis=0)) if present.any() else np.zeros(1, int)
            gains, delays_s, present = gains[..., kept], delays_s[:, kept], present[:, kept]
        delays_s = _bridged(times, delays_s, present)
        delays = delays_in_samples(delays_s, self._rate_hz)
        moving = len(times) > 1 and bool(np.ptp(delays, axis=0).any())
        carrier_hz = (trace.carrier_hz or 0.0) if moving else 0.0

        def carrier(delays_s: Floats) -> NDArray[np.complex128]:
            return np.asarray(np.exp(-2j * np.pi * carrier_hz * delays_s)[:, None, None])

        envelope = gains * carrier(-delays_s) if carrier_hz else gains

        def elapsed(indices: Indices) -> Floats:
            first = int(indices[0])
            return np.asarray(float(first - origin) + (indices - first), np.float64)

        def gains_at(indices: Indices) -> Gains:
            values = _interpolate(times, envelope, elapsed(indices))
            if carrier_hz:
                values = values * carrier(_interpolate(times, delays_s, elapsed(indices)))
            return np.asarray(values, np.complex64)

        if not moving:
            return ChannelSegment(gains_at, delays[0], _frequency(times, envelope))
        slide = min(2 * np.abs(np.diff(delays.T) / np.diff(times)).max(), MAX_DELAY_RATE)
        frequency = _frequency(times, envelope) + carrier_hz / self._rate_hz * slide

        def delays_at(indices: Indices) -> Floats:
            at = elapsed(indices)
            values = _interpolate(times, delays, at)
            # A cubic can dip below its points. Past the ends it only continues the last slope.
            inside = (times[0] <= at) & (at <= times[-1])
            return np.where(inside[:, None], np.maximum(values, 0), values)

        return ChannelSegment(gains_at, delays_at, frequency, slide)

    def _shortest_delay_samples(self) -> float:
        """Return a delay that no smooth path goes below, between its times or as it fades."""
        delays = self._trace.delays_s * self._rate_hz
        moves = np.abs(np.diff(delays))[:, np.diff(self._times) > 0]
        largest = np.nan_to_num(moves).max(axis=1, initial=0, keepdims=True)
        lowest = (delays - 2 * largest)[~np.isnan(delays)]
        return max(float(lowest.min()), 0) if len(lowest) else 0


def _bridged(times: Floats, delays_s: Floats, present: NDArray[np.bool_]) -> Floats:
    """Give an absent path the delay that continues its motion, so that it arrives smoothly."""
    result = delays_s.copy()
    for path in np.flatnonzero(~present.all(axis=0)):
        known = np.flatnonzero(present[:, path])
        if len(known) < 2:
            result[:, path] = delays_s[known[0], path] if len(known) else 0
            continue
        own_times, own = times[known], delays_s[known, path]
        longer_times, longer = (
            np.concatenate([[3 * v[0] - 2 * v[1]], v, [3 * v[-1] - 2 * v[-2]]])
            for v in (own_times, own)
        )
        result[:, path] = np.maximum(np.interp(times, longer_times, longer), 0)
    return result


def _interpolate(times: Floats, values: NDArray[Any], at: Floats) -> NDArray[Any]:
    """Return the cubic through four nearby points, or the best that fewer allow."""
    if len(times) == 1:
        return np.repeat(values, len(at), axis=0)
    at = np.clip(at, 3 * times[0] - 2 * times[1], 3 * times[-1] - 2 * times[-2])
    points = _stencils(times)[:, np.clip(times.searchsorted(at, "right") - 1, 0, len(times) - 2)]
    exists = (points >= 0) & (points < len(times))
    near = times.take(points, mode="clip")
    # As differences from the first point, so that a constant comes out exactly.
    base = values[points[0]]
    total = base.copy()
    for k in range(1, len(points)):
        used = exists & exists[k]
        used[k] = False
        factors = np.divide(at - near, near[k] - near, out=np.ones(near.shape), where=used)
        weights = (factors.prod(axis=0) * exists[k]).astype(values.real.dtype)
        change = values.take(points[k], axis=0, mode="clip") - base
        total += change * weights.reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(total)


def _stencils(times: Floats) -> Indices:
    """Return (4, intervals): both ends of each, and two more points. Missing ones are outside."""
    left, gap = np.arange(len(times) - 1), np.diff(times) * _LEAST_GAP

    def earlier(points: Indices) -> Indices:
        found = times.searchsorted(times.take(points, mode="clip") - gap, "right") - 1
        return np.asarray(np.minimum(found, points - 1))

    def later(points: Indices) -> Indices:
        found = times.searchsorted(times.take(points, mode="clip") + gap)
        return np.asarray(np.maximum(found, points + 1))

    before, after = earlier(left), later(left + 1)
    third = np.where(before >= 0, before, later(after))
    return np.stack([left, left + 1, third, np.where(after < len(times), after, earlier(before))])


def _frequency(times: Floats, gains: NDArray[Any]) -> float:
    """Return the frequency of a sinusoid that bends as sharply as these gains do at their worst."""
    if len(times) < 2:
        return 0.0
    steps = np.diff(times)
    least = _LEAST_CYCLES_PER_INTERVAL / float(np.median(steps))
    rows = gains.reshape(len(times), -1).astype(np.complex128)
    if len(times) < 3 or not (level := np.linalg.norm(rows) / math.sqrt(len(rows))):
        return least
    slopes = np.diff(rows, axis=0) / steps[:, None]
    # A quick step between long intervals turns within its own short one.
    spans = np.maximum(np.minimum(steps[1:], steps[:-1]), 1)
    bends = np.linalg.norm(np.diff(slopes, axis=0), axis=1) / spans
    return max(math.sqrt(bends.max() / level) / (2 * math.pi), least)
