"""Holds a stream to the wall clock."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from chanemu.core.stream import Chunk

_PIECE_S = 0.01
# A stream that is further behind than this starts its clock afresh, and does not burst.
_MAX_CATCH_UP_S = 0.5


class WallClock:
    """The sample that the wall clock has reached, from when it is first asked."""

    def __init__(self, sample_rate_hz: float) -> None:
        self._sample_rate_hz = sample_rate_hz
        self._origin_s: float | None = None

    def due(self, position: int, max_lag_s: float = math.inf) -> float:
        """If a stream at `position` is further behind than `max_lag_s`, the clock waits for it."""
        now_s = time.monotonic()
        level_s = now_s - position / self._sample_rate_hz
        self._origin_s = (
            level_s if self._origin_s is None else max(self._origin_s, level_s - max_lag_s)
        )
        return (now_s - self._origin_s) * self._sample_rate_hz


class Pacer:
    """Cuts a source's buffers into short pieces, and releases each when its last sample is due."""

    def __init__(
        self,
        read: Callable[[], Chunk | None],
        sample_rate_hz: float,
        cancelled: threading.Event,
        counters: Counter[str],
    ) -> None:
        self._read = read
        self._sample_rate_hz = sample_rate_hz
        self._cancelled = cancelled
        self._counters = counters
        self._piece_samples = max(1, round(_PIECE_S * sample_rate_hz))
        self._rest: Chunk | None = None
        self._position = 0
        self._clock = WallClock(sample_rate_hz)

    def read(self) -> Chunk | None:
        chunk = self._rest or self._read()
        if chunk is None:
            return None
        due = self._clock.due(self._position)
        samples, tags = chunk
        self._rest = None
        self._position += min(samples.shape[-1], self._piece_samples)
        if samples.shape[-1] > self._piece_samples:
            now = tuple(tag for tag in tags if tag.index < self._position)
            later = tuple(tag for tag in tags if tag.index >= self._position)
            chunk = Chunk(np.ascontiguousarray(samples[..., : self._piece_samples]), now)
            self._rest = Chunk(samples[..., self._piece_samples :], later)
        else:
            chunk = Chunk(np.ascontiguousarray(samples), tags)
        early_s = (self._position - due) / self._sample_rate_hz
        if early_s > 0:
            self._cancelled.wait(early_s)
        elif early_s < -_MAX_CATCH_UP_S:
            self._clock.due(self._position, max_lag_s=0)
            self._counters["pacing_slips"] += 1
        return chunk

    @property
    def held_samples(self) -> int:
        """What it has read and not yet released."""
        rest = self._rest
        return 0 if rest is None else int(rest.samples.shape[-1])
