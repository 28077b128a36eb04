"""The ring from the thread that runs the channel to a sound card's callback."""

import math
import threading

import numpy as np
from numpy.typing import NDArray

Frames = NDArray[np.float32]
"""Shaped (n, channels)."""


class Playback:
    """The card's timeline. It plays on at its own pace, and what was not written is silence."""

    def __init__(self, channels: int, capacity_samples: int, sample_rate_hz: float) -> None:
        self.capacity_samples = capacity_samples
        self.played = 0
        """The index of the next sample that the card will take."""
        self._ring = np.zeros((capacity_samples, channels), np.float32)
        self._rate_hz = sample_rate_hz
        self._start_s = math.inf
        # Held only for a copy. Python's own lock already makes the callback wait as long.
        self._lock = threading.Lock()

    def pull(self, out: Frames, now_s: float) -> None:
        """Fill one of the card's blocks."""
        with self._lock:
            for ring, part in self._spans(self.played, out):
                part[:] = ring
                ring.fill(0)
            self.played += len(out)
            self._start_s = min(self._start_s, now_s - self.played / self._rate_hz)

    def put(self, index: int, frames: Frames) -> int:
        """Place frames on the timeline, and return how many were too late or too far ahead."""
        with self._lock:
            late = max(self.played - index, 0)
            kept = frames[late : max(self.played + self.capacity_samples - index, 0)]
            for ring, part in self._spans(index + late, kept):
                ring[:] = part
        return len(frames) - len(kept)

    def take_start_s(self) -> float:
        """Return when index zero was due, going by the promptest pull since the last call."""
        with self._lock:
            start_s, self._start_s = self._start_s, math.inf
        return start_s

    def _spans(self, index: int, frames: Frames) -> list[tuple[Frames, Frames]]:
        start = index % self.capacity_samples
        first = min(len(frames), self.capacity_samples - start)
        spans = [(self._ring[start : start + first], frames[:first])]
        if first < len(frames):
            spans.append((self._ring[: len(frames) - first], frames[first:]))
        return spans
