"""Adds streams whose buffers come in different sizes, at different times."""

import threading
from collections import Counter, deque

import numpy as np

from chanemu.core.stream import Chunk, Samples, Tag
from chanemu.runtime.streaming.branch import Branch
from chanemu.runtime.streaming.consumers import Consumer


class Sum:
    """Whichever worker brings the last missing samples takes their sum onward.

    The sum ends with its shortest input.
    """

    def __init__(self, branch: Branch, counters: Counter[str]) -> None:
        self.inputs: list[SumInput] = []
        self._branch = branch
        self._counters = counters
        self._lock = threading.Lock()
        self._position = 0
        self._ended = False

    def deliver(self, addend: "SumInput", chunk: Chunk | None) -> None:
        """Queue a chunk, or with None the input's end, and pass on all that is now complete."""
        with self._lock:
            if not self._ended:
                addend.append(chunk)
        while True:
            self._lock.acquire()
            try:
                ended_before = self._ended
                total = None if ended_before else self._next_total()
                ends = self._ended and not ended_before
            except BaseException:
                self._lock.release()
                raise
            if total is None and not ends:
                self._lock.release()
                return
            self._branch.process(total, self._lock)

    def _next_total(self) -> Chunk | None:
        length = min(addend.ready for addend in self.inputs)
        if not length:
            self._ended = any(addend.ended and not addend.ready for addend in self.inputs)
            return None
        self._position += length
        first, second, *others = (addend.pop(length) for addend in self.inputs)
        with np.errstate(over="ignore", invalid="ignore"):  # sinks count what is not finite
            total = np.add(first, second, order="C")
            for samples in others:
                total += samples
        tags = [tag for addend in self.inputs for tag in addend.pop_tags(self._position)]
        return Chunk(total, tuple(sorted(tags, key=lambda tag: tag.index)))

    def count_unused(self, *, stopped: bool) -> None:
        """Count what the sum's end cut from its inputs. An endless generator loses nothing."""
        for addend in self.inputs:
            if addend.total_samples is not None and not stopped:
                self._counters["unsummed_samples"] += max(addend.total_samples - self._position, 0)
            elif addend.live:
                self._counters["unsummed_samples"] += addend.received - self._position


class SumInput(Consumer):
    """The last step of a branch that feeds a sum, and the queue of what it has brought."""

    def __init__(
        self, name: str, owner: Sum, *, keeps_tags: bool, live: bool, total_samples: int | None
    ) -> None:
        super().__init__(name)
        self.live = live
        self.total_samples = total_samples
        self.received = 0
        self.ended = False
        self._owner = owner
        self._keeps_tags = keeps_tags
        self._pieces: deque[Samples] = deque()
        self._tags: list[Tag] = []
        owner.inputs.append(self)

    def take(self, chunk: Chunk) -> Chunk:
        self.received += chunk.samples.shape[-1]
        self._owner.deliver(self, chunk)
        return chunk

    def finish(self) -> None:
        self._owner.deliver(self, None)

    @property
    def ready(self) -> int:
        """How many samples `pop` can give without a copy."""
        return int(self._pieces[0].shape[-1]) if self._pieces else 0

    def append(self, chunk: Chunk | None) -> None:
        if chunk is None:
            self.ended = True
            return
        if chunk.samples.size:
            self._pieces.append(chunk.samples)
        if self._keeps_tags:
            self._tags += chunk.tags

    def pop(self, length: int) -> Samples:
        piece = self._pieces.popleft()
        if piece.shape[-1] > length:
            self._pieces.appendleft(piece[..., length:])
        return piece[..., :length]

    def pop_tags(self, end: int) -> list[Tag]:
        due = [tag for tag in self._tags if tag.index < end]
        self._tags = [tag for tag in self._tags if tag.index >= end]
        return due
