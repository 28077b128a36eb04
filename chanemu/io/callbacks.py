"""Streams from a user's iterable, and into a user's function."""

from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import MAX_ANTENNAS, Chunk, Samples, StreamFormat, as_samples
from chanemu.io.base import Sink, Source


class IterableSource(Source):
    """Plays each array of an iterable as one buffer, and asks for the next when there is room."""

    sample_rate_hz: SampleRateHz = None
    antennas: Annotated[int, Param("Rows of each array.", minimum=1, maximum=MAX_ANTENNAS)] = 1

    def __init__(self, arrays: Iterable[ArrayLike], /, **settings: Any) -> None:
        super().__init__(**settings)
        self._arrays = arrays
        self._is_spent = False
        self.check()

    def check(self) -> StreamFormat:
        if self.sample_rate_hz is None:
            raise InputError(f"{self.label}: needs sample_rate_hz")
        if self._is_spent:
            raise InputError(f"{self.label}: a generator plays only once; make a new source")
        return StreamFormat(self.sample_rate_hz, self.antennas)

    def open(self) -> None:
        self._remaining = iter(self._arrays)

    def read(self) -> Chunk | None:
        self._is_spent = isinstance(self._arrays, Iterator)
        for array in self._remaining:
            rows = np.atleast_2d(as_samples(array, self.label))
            if len(rows) != self.antennas:
                raise InputError(
                    f"{self.label}: an array has {len(rows)} row(s), and antennas is "
                    f"{self.antennas}; make them equal"
                )
            if rows.size:
                # A copy, as a generator may refill its array while this one is still on its way.
                return Chunk((rows if len(rows) > 1 else rows[0]).copy())
            if self.cancelled.is_set():
                break
        return None


class CallbackSink(Sink):
    """Calls a function with each buffer, which the function may keep or alter."""

    def __init__(self, callback: Callable[[Samples], object], /, **settings: Any) -> None:
        super().__init__(**settings)
        self._callback = callback

    def write(self, chunk: Chunk) -> None:
        if chunk.samples.size:
            self._callback(chunk.samples.copy())
