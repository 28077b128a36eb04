"""The queue from a sound card's callback to the thread that runs the channel."""

import queue
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chanemu.io.base import POLL_PERIOD_S


class Capture:
    """Holds a bounded number of blocks. Zeros stand in for those that found it full."""

    def __init__(
        self, channels: int, block_samples: int, max_blocks: int, counters: Counter[str]
    ) -> None:
        self._channels = channels
        self._block_samples = block_samples
        self._max_blocks = max_blocks
        self._counters = counters
        # Each block comes with the samples lost before it, and whether the card lost some too.
        self._blocks: queue.SimpleQueue[tuple[int, bool, bytes]] = queue.SimpleQueue()
        self._listening = False
        self._lost = self._owed = 0
        self._next: bytes | None = None

    def callback(self, data: Any, frames: int, times: Any, status: Any) -> None:
        if not self._listening:
            return
        if self._blocks.qsize() >= self._max_blocks:
            self._lost += frames
        else:
            self._blocks.put((self._lost, status.input_overflow, bytes(data)))
            self._lost = 0

    def take(self) -> NDArray[np.float32] | None:
        """Return the next block, shaped (n, channels), or None if none comes soon."""
        self._listening = True  # not before, or the time spent opening would be a backlog
        if self._next is None:
            try:
                self._owed, overflowed, self._next = self._blocks.get(timeout=POLL_PERIOD_S)
            except queue.Empty:
                return None
            if self._owed or overflowed:
                self._counters.update(overflows=1, missing_samples=self._owed)
        if count := min(self._owed, self._block_samples):
            self._owed -= count
            return np.zeros((count, self._channels), np.float32)
        data, self._next = self._next, None
        return np.frombuffer(data, np.float32).reshape(-1, self._channels)
