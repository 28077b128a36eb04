"""Streams from and into memory."""

import bisect
import numbers
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import Chunk, Samples, StreamFormat, Tag, as_samples
from chanemu.io.base import Sink, Source

_BUFFER_SAMPLES = 32768  # fits the second-level cache, and dwarfs the cost of a Python call


class ArraySource(Source):
    """Plays an array shaped (n,) or (antennas, n) once. A real array is taken as I with no Q."""

    sample_rate_hz: SampleRateHz = None
    buffer_samples: Annotated[int, Param("Samples in each buffer.", minimum=1)] = _BUFFER_SAMPLES

    def __init__(
        self,
        samples: ArrayLike,
        sample_rate_hz: float | str | None = None,
        *,
        tags: Iterable[Tag] = (),
        buffer_samples: int = _BUFFER_SAMPLES,
    ) -> None:
        settings: dict[str, Any] = {
            "sample_rate_hz": sample_rate_hz,
            "buffer_samples": buffer_samples,
        }
        super().__init__(**settings)
        rows = np.atleast_2d(as_samples(samples, "ArraySource"))
        if self.sample_rate_hz is None:
            raise InputError("ArraySource: needs sample_rate_hz")
        self._format = StreamFormat(self.sample_rate_hz, antennas=len(rows))
        self._samples = rows[0] if len(rows) == 1 else rows
        self.total_samples = rows.shape[1]
        self._tags = _sorted_tags(tags, rows.shape[1])
        self._tag_indices = [tag.index for tag in self._tags]
        self._position = 0

    def check(self) -> StreamFormat:
        return self._format

    def open(self) -> None:
        self._position = 0

    def read(self) -> Chunk | None:
        start = self._position
        samples = self._samples[..., start : start + self.buffer_samples]
        if not samples.size:
            return None
        self._position += samples.shape[-1]
        first = bisect.bisect_left(self._tag_indices, start)
        last = bisect.bisect_left(self._tag_indices, self._position)
        return Chunk(np.ascontiguousarray(samples), self._tags[first:last])


def contents_of(source: ArraySource) -> dict[str, Any]:
    return {"samples": source._samples, "tags": source._tags}  # noqa: SLF001


def _sorted_tags(tags: Iterable[Tag], length: int) -> tuple[Tag, ...]:
    checked: list[Tag] = []
    for tag in tags:
        if not isinstance(tag, Tag) or not isinstance(tag.index, numbers.Integral):
            raise InputError(f"ArraySource: write each tag as Tag(index, key, value), not {tag!r}")
        if not 0 <= int(tag.index) < length:
            raise InputError(f"ArraySource: a tag at {tag.index} is outside the {length} samples")
        checked.append(tag._replace(index=int(tag.index)))
    return tuple(sorted(checked, key=lambda tag: tag.index))


class ArraySink(Sink):
    """Keeps the whole stream in memory. It may be read during a run; each run starts afresh."""

    def __post_init__(self) -> None:
        self._format: StreamFormat | None = None
        self._chunks: list[Chunk] = []

    @property
    def samples(self) -> Samples:
        """Everything received, shaped (n,) or (antennas, n)."""
        if pieces := [chunk.samples for chunk in self._chunks]:
            return np.concatenate(pieces, axis=-1)
        antennas = self._format.antennas if self._format else 1
        return np.zeros((antennas, 0) if antennas > 1 else 0, np.complex64)

    @property
    def tags(self) -> list[Tag]:
        """Every tag received, in order."""
        return [tag for chunk in self._chunks for tag in chunk.tags]

    @property
    def format(self) -> StreamFormat | None:
        """The stream's format, once a run has begun."""
        return self._format

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        self._format = incoming
        self._chunks = []

    def write(self, chunk: Chunk) -> None:
        # A copy, as the samples may be a view of the user's input or of a socket's buffer.
        self._chunks.append(Chunk(chunk.samples.copy(), chunk.tags))
