"""Frames into a file or a pipe."""

import contextlib
import io
import os
import stat
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from chanemu.io.files.encoding import Encoding, Parts
from chanemu.io.files.pipes import OutputPipe


@dataclass(frozen=True)
class Output:
    """What is to be stored."""

    encoding: Encoding
    antennas: int
    sample_rate_hz: float
    carrier_hz: float | None = None

    @property
    def channels(self) -> int:
        return self.encoding.channels(self.antennas)

    @property
    def frame_bytes(self) -> int:
        return self.encoding.frame_bytes(self.antennas)


class Writer(Protocol):
    def write(self, parts: Parts) -> None: ...

    def finish(self) -> None:
        """Deliver what is left at the end of the stream, and close."""

    def close(self) -> None: ...


class FileWriter:
    """Appends frames, unbuffered, so that a killed process has lost nothing that it was given.

    `header` gives the file's first bytes for a size of data, always as many.
    """

    def __init__(
        self,
        path: Path,
        output: Output,
        counters: Counter[str],
        *,
        replace: bool,
        header: Callable[[int], bytes] | None = None,
    ) -> None:
        self._output = output
        self._counters = counters
        self._header = header
        self._data_bytes = 0
        self._file = io.FileIO(path, "w" if replace else "x")
        try:
            self._write_all(memoryview(header(0) if header else b""))
        except OSError:
            self._file.close()
            raise
        self._header_bytes = self._file.tell()
        status = os.fstat(self._file.fileno())
        self._is_named_file = stat.S_ISREG(status.st_mode) and status.st_nlink > 0

    def write(self, parts: Parts) -> None:
        raw = self._output.encoding.encode(parts, self._counters)
        try:
            self._write_all(raw.data)
        except OSError:
            with contextlib.suppress(OSError):
                self._keep_whole_frames()
            raise
        self._data_bytes += len(raw)
        self._update_header()

    def _write_all(self, raw: memoryview) -> None:
        while raw:
            raw = raw[self._file.write(raw) :]

    def _keep_whole_frames(self) -> None:
        size_bytes = self._file.tell() - self._header_bytes
        self._data_bytes = size_bytes - size_bytes % self._output.frame_bytes
        self._file.seek(self._file.truncate(self._header_bytes + self._data_bytes))
        self._update_header()

    def _update_header(self) -> None:
        if self._header:
            self._file.seek(0)
            self._write_all(memoryview(self._header(self._data_bytes)))
            self._file.seek(self._header_bytes + self._data_bytes)

    def close(self) -> None:
        if self._file.closed:
            return
        with self._file:
            if self._header and self._data_bytes % 2:  # RIFF chunks have even sizes
                self._write_all(memoryview(b"\0"))

    def finish(self) -> None:
        # Writes go on succeeding after either of these, and the run would pass for a good one.
        status = os.fstat(self._file.fileno())
        self.close()
        if self._is_named_file and not status.st_nlink:
            raise OSError("it was deleted or replaced during the run")
        if self._is_named_file and status.st_size != self._header_bytes + self._data_bytes:
            raise OSError("another program has written to it during the run")


class PipeWriter:
    """Sends frames down a pipe, after `header`."""

    def __init__(
        self,
        address: str,
        output: Output,
        counters: Counter[str],
        cancelled: threading.Event,
        header: bytes = b"",
    ) -> None:
        self._output = output
        self._counters = counters
        self._unsent_header = memoryview(header)
        self._pipe = OutputPipe(address, output.sample_rate_hz * output.frame_bytes, cancelled)

    def write(self, parts: Parts) -> None:
        raw = self._output.encoding.encode(parts, self._counters)
        written_bytes = self._pipe.write(raw.data) if self._send_header() else 0
        if written_bytes < len(raw):
            written_samples = written_bytes // self._output.frame_bytes
            self._counters["dropped_samples"] += len(parts) - written_samples

    def _send_header(self) -> bool:
        self._unsent_header = self._unsent_header[self._pipe.write(self._unsent_header) :]
        return not self._unsent_header

    def finish(self) -> None:
        self._send_header()  # the reader of an empty stream must still see it end
        self.close()

    def close(self) -> None:
        self._pipe.close()
