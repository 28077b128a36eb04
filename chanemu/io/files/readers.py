"""Frames out of a file or a pipe."""

import io
from collections import Counter, deque
from typing import Protocol

import numpy as np

from chanemu.io.files.encoding import Bytes, Parts
from chanemu.io.files.pipes import InputPipe
from chanemu.io.files.recording import Recording, Span

# What taggers, or cat, put after a whole WAV file.
_APPENDED = (b"ID3", b"TAG", b"id3 ", b"LIST", b"RIFF")


class Reader(Protocol):
    def read(self, max_samples: int) -> Parts | None:
        """Return at least one frame, or None at the end."""

    def close(self) -> None: ...


class SpanReader:
    """Reads the spans of a file as one run of frames."""

    def __init__(self, recording: Recording, counters: Counter[str]) -> None:
        self._recording = recording
        self._counters = counters
        self._file = io.FileIO(recording.path)
        self._unread = deque(recording.spans)

    def read(self, max_samples: int) -> Parts | None:
        frame_bytes = self._recording.frame_bytes
        while self._unread:
            offset_bytes, size_bytes = self._unread.popleft()
            if count := min(max_samples, size_bytes // frame_bytes):
                raw = np.empty(count * frame_bytes, np.uint8)
                self._file.seek(offset_bytes)
                self._fill(raw.data)
                self._unread.appendleft(Span(offset_bytes + len(raw), size_bytes - len(raw)))
                return self._recording.encoding.decode(raw, self._recording.antennas)
            if size_bytes:
                self._counters["truncated_bytes"] += size_bytes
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
        self._partial: Bytes = np.empty(0, np.uint8)
        self._unread_samples = recording.total_samples
        """None unless a header gave the length. Other chunks may follow the samples."""
        self._may_run_on = recording.may_run_on

    def read(self, max_samples: int) -> Parts | None:
        if self._unread_samples is None:
            return self._next_frames(max_samples)
        if not self._unread_samples:
            return self._run_on(max_samples) if self._may_run_on else None
        parts = self._next_frames(min(max_samples, self._unread_samples))
        if parts is None and not self._pipe.cancelled.is_set():
            self._counters["missing_samples"] += self._unread_samples
        self._unread_samples = 0 if parts is None else self._unread_samples - len(parts)
        return parts

    def _run_on(self, max_samples: int) -> Parts | None:
        """Go past a length that had wrapped at 4 GiB, or that its writer had yet to update."""
        self._may_run_on = False
        start = self._pipe.read(4)
        if len(start) < 4 or start.startswith(_APPENDED):
            return None
        self._partial, self._unread_samples = np.frombuffer(start, np.uint8), None
        return self._next_frames(max_samples)

    def _next_frames(self, max_samples: int) -> Parts | None:
        frame_bytes = self._recording.frame_bytes
        filled = len(self._partial)
        raw = np.empty(max(max_samples * frame_bytes, filled), np.uint8)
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
