"""Frames out of a file or a pipe."""

import io
from collections import Counter
from typing import Protocol

import numpy as np

from chanemu.endpoints.files.encoding import CHUNK_SAMPLES, Parts
from chanemu.endpoints.files.pipes import InputPipe
from chanemu.endpoints.files.recording import Recording


class Reader(Protocol):
    def seek(self, sample: int) -> None: ...

    def read(self, max_samples: int) -> Parts | None:
        """Return at least one frame, or None at the end."""

    def close(self) -> None: ...


class SpanReader:
    """Reads the spans of a file as one run of frames."""

    def __init__(self, recording: Recording, counters: Counter[str]) -> None:
        self._recording = recording
        self._file = io.FileIO(recording.path)
        self._span_number = 0
        self._into_span_bytes = 0
        if (
            partial_bytes := sum(span.size_bytes for span in recording.spans)
            % recording.frame_bytes
        ):
            counters["truncated_bytes"] += partial_bytes

    def seek(self, sample: int) -> None:
        self._span_number = 0
        self._into_span_bytes = sample * self._recording.frame_bytes

    def read(self, max_samples: int) -> Parts | None:
        recording = self._recording
        frame_bytes = recording.frame_bytes
        while self._span_number < len(recording.spans):
            span = recording.spans[self._span_number]
            count = min(max_samples, (span.size_bytes - self._into_span_bytes) // frame_bytes)
            if count > 0:
                raw = np.empty(count * frame_bytes, np.uint8)
                self._file.seek(span.offset_bytes + self._into_span_bytes)
                self._fill(raw.data)
                self._into_span_bytes += len(raw)
                return recording.encoding.decode(raw, recording.antennas)
            self._into_span_bytes -= span.size_bytes
            self._span_number += 1
        return None

    def _fill(self, buffer: memoryview) -> None:
        while buffer:
            count = self._file.readinto(buffer)
            if not count:
                raise OSError("it became shorter while being read")
            buffer = buffer[count:]

    def close(self) -> None:
        self._file.close()


class PipeReader:
    """Delivers the whole frames that have arrived, and keeps a split one for the next read."""

    def __init__(self, pipe: InputPipe, recording: Recording, counters: Counter[str]) -> None:
        self._pipe = pipe
        self._recording = recording
        self._counters = counters
        self._partial = np.empty(0, np.uint8)
        self._samples_to_skip = 0

    def seek(self, sample: int) -> None:
        self._samples_to_skip = sample

    def read(self, max_samples: int) -> Parts | None:
        while self._samples_to_skip:
            skipped = self._next_frames(min(self._samples_to_skip, CHUNK_SAMPLES))
            if skipped is None:
                return None
            self._samples_to_skip -= len(skipped)
        return self._next_frames(max_samples)

    def _next_frames(self, max_samples: int) -> Parts | None:
        frame_bytes = self._recording.frame_bytes
        raw = np.empty(max_samples * frame_bytes, np.uint8)
        filled = len(self._partial)
        raw[:filled] = self._partial
        while filled < frame_bytes:
            count = self._pipe.read_into(raw.data[filled:])
            if not count:
                if filled:
                    self._counters["truncated_bytes"] += filled
                self._partial = raw[:0]
                return None
            filled += count
        whole = filled - filled % frame_bytes
        self._partial = raw[whole:filled].copy()
        # A few samples waiting in a queue must not each keep a whole buffer alive.
        frames = raw[:whole] if 2 * whole > len(raw) else raw[:whole].copy()
        return self._recording.encoding.decode(frames, self._recording.antennas)

    def close(self) -> None:
        self._pipe.close()
