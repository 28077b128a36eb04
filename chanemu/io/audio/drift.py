"""Holds a sound card a fixed delay behind a stream that runs on another clock."""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction

from chanemu.core.stream import Samples
from chanemu.io.audio.playback import Frames, Playback
from chanemu.models.resampling import RateConverter

_WINDOW_S = 0.25
_MAX_TRIM = 2e-3
_TRIM_STEPS = 10**9
# The loop starts wide to learn the drift, then narrows, as its jitter is a frequency error.
_WIDE_RAD_S, _NARROW_RAD_S = 0.3, 0.04
_NARROWING_S = 20.0


class DriftFollower:
    """Resamples a stream onto a card's timeline, steering the ratio by the delay between them.

    A thread can run late but never early, so each clock is read from its promptest event in a
    window. That leaves out nearly all of the scheduler's jitter.
    """

    def __init__(
        self,
        playback: Playback,
        sample_rate_hz: float,
        slack_samples: int,
        to_frames: Callable[[Samples], Frames],
        counters: Counter[str],
    ) -> None:
        self.index: int | None = None
        """Where the next sample goes on the card's timeline."""
        self.trim = 0.0
        """Inputs for each output, less one."""
        self._playback = playback
        self._rate_hz = sample_rate_hz
        self._slack_s = slack_samples / sample_rate_hz
        self._to_frames = to_frames
        self._counters = counters
        self._converter = RateConverter(Fraction(1))
        self._longest_s = self._window_s = self._locked_s = self._drift = 0.0
        self._start_s = math.inf
        self._held_delay_s: float | None = None
        self._skip = 0
        self._starved = False

    def push(self, rows: Samples, now_s: float) -> None:
        """Play samples shaped (antennas, n) that arrived at `now_s`. It never waits."""
        length_s = rows.shape[1] / self._rate_hz
        self._longest_s = max(self._longest_s, length_s)
        frames = self._to_frames(self._converter.process(rows))
        if self.index is None:
            due = max(
                (now_s - self._playback.take_start_s()) * self._rate_hz, self._playback.played
            )
            self.index = round(due + self._slack_s * self._rate_hz)
        skipped = min(self._skip, len(frames))
        self._skip -= skipped
        # Late samples are dropped, not queued, so a stall leaves the delay as it was.
        lost = self._playback.put(self.index, frames[skipped:])
        self.index += len(frames) - skipped
        if lost or skipped:
            self._counters["dropped_samples"] += lost + skipped
        if lost and not self._starved and self.index - len(frames) < self._playback.played:
            self._counters["underflows"] += 1
        self._starved = lost > 0
        self._start_s = min(self._start_s, now_s - (self.index - self._skip) / self._rate_hz)
        self._window_s += length_s
        if self._window_s >= max(_WINDOW_S, 4 * (self._slack_s + self._longest_s)):
            self._steer(self._playback.take_start_s() - self._start_s)
            self._start_s, self._window_s = math.inf, 0.0

    def _steer(self, delay_s: float) -> None:
        if not math.isfinite(delay_s):  # the card took nothing
            return
        wanted_s = self._slack_s + self._longest_s
        if self._held_delay_s is None:
            # Keep the delay that the start happened to give: chasing another would bend the pitch.
            near = abs(delay_s - wanted_s) <= self._slack_s / 3
            self._held_delay_s = delay_s if near else wanted_s
            if not near:
                self._jump(wanted_s - delay_s)
            return
        if self._held_delay_s < wanted_s - self._slack_s / 2:  # the buffers have grown
            self._held_delay_s = wanted_s
        error_s = delay_s - self._held_delay_s
        if abs(error_s) > self._slack_s / 2:
            self._jump(-error_s)
            return
        # Proportional and integral, critically damped.
        width = max(_WIDE_RAD_S / (1 + self._locked_s / _NARROWING_S), _NARROW_RAD_S)
        width = min(width, 0.25 / self._window_s)
        self._locked_s += self._window_s
        self._drift = _limited(self._drift + width**2 * error_s * self._window_s)
        self.trim = _limited(self._drift + 2 * width * error_s)
        self._converter.set_step(1 + Fraction(round(self.trim * _TRIM_STEPS), _TRIM_STEPS))

    def _jump(self, change_s: float) -> None:
        """Mend at once an error that is no drift: one side lost samples, or paused."""
        assert self.index is not None
        count = round(change_s * self._rate_hz)
        if count > 0:
            self._counters["inserted_samples"] += count
            self.index += count
        else:
            self._skip -= count


def _limited(trim: float) -> float:
    return min(max(trim, -_MAX_TRIM), _MAX_TRIM)
