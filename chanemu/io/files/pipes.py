"""Standard input and output, FIFOs and devices: byte streams whose waits can be cancelled."""

import contextlib
import errno
import io
import os
import selectors
import stat
import sys
import threading
from pathlib import Path

from chanemu.io.base import POLL_PERIOD_S

STANDARD_STREAM = "-"
STDIN, STDOUT = 0, 1

_MAX_PIPE_BYTES = 2**20  # what Linux grants without privileges
_PIPE_DEPTH_S = 0.02


def file_mode(address: str, descriptor: int) -> int:
    """Return the mode of a path, or of `descriptor` for `-`; 0 if there is nothing there."""
    try:
        status = os.fstat(descriptor) if address == STANDARD_STREAM else Path(address).stat()
    except (OSError, ValueError):
        return 0
    return status.st_mode


def is_pipe(address: str) -> bool:
    return address == STANDARD_STREAM or stat.S_ISFIFO(file_mode(address, STDIN))


def is_stream(address: str) -> bool:
    """It has no length and cannot seek."""
    return is_pipe(address) or stat.S_ISCHR(file_mode(address, STDIN))


def redirected_file(descriptor: int) -> tuple[Path, ...]:
    """The file behind `< file` or `> file`, by a name that leads to it."""
    is_file = stat.S_ISREG(file_mode(STANDARD_STREAM, descriptor))
    return (Path(f"/dev/fd/{descriptor}"),) if is_file and sys.platform != "win32" else ()


class _Pipe:
    def __init__(self, cancelled: threading.Event) -> None:
        self.cancelled = cancelled
        self._file: io.FileIO | None = None

    def _wait_until_ready(self, file: io.FileIO, event: int) -> bool:
        if sys.platform == "win32":  # it cannot poll a pipe, so calls there block
            return not self.cancelled.is_set()
        # Not the default selector: epoll refuses redirected files.
        with selectors.PollSelector() as selector:
            selector.register(file, event)
            while not self.cancelled.is_set():
                if selector.select(POLL_PERIOD_S):
                    return True
        return False

    def deepen(self, bytes_per_s: float) -> None:
        """Give a fast stream a larger pipe; the usual 64 KiB holds a quarter of a millisecond."""
        if sys.platform == "linux" and self._file:
            import fcntl

            wanted_bytes = min(round(bytes_per_s * _PIPE_DEPTH_S), _MAX_PIPE_BYTES)
            with contextlib.suppress(OSError):  # not a pipe, or over the user's quota
                if wanted_bytes > fcntl.fcntl(self._file, fcntl.F_GETPIPE_SZ):
                    fcntl.fcntl(self._file, fcntl.F_SETPIPE_SZ, wanted_bytes)

    def close(self) -> None:
        if self._file:
            self._file.close()


def _open_without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags & ~(os.O_CREAT | os.O_TRUNC) | getattr(os, "O_NONBLOCK", 0))


class InputPipe(_Pipe):
    """Reads what has arrived."""

    _file: io.FileIO

    def __init__(self, address: str, cancelled: threading.Event) -> None:
        super().__init__(cancelled)
        if address == STANDARD_STREAM:
            self._file = io.FileIO(STDIN, closefd=False)
        else:
            self._file = io.FileIO(address, opener=_open_without_waiting)

    def read_into(self, buffer: memoryview) -> int:
        """Wait for at least one byte. Return 0 at the end, or if cancelled."""
        while self._wait_until_ready(self._file, selectors.EVENT_READ):
            if (count := self._file.readinto(buffer)) is not None:
                return count
        return 0

    def read(self, size_bytes: int) -> bytes:
        """Wait for `size_bytes`. Return fewer at the end, or if cancelled."""
        buffer = memoryview(bytearray(size_bytes))
        filled = 0
        while filled < size_bytes and (count := self.read_into(buffer[filled:])):
            filled += count
        return bytes(buffer[:filled])


class OutputPipe(_Pipe):
    """Writes as fast as the reader takes it. A FIFO's reader may come later."""

    def __init__(self, address: str, bytes_per_s: float, cancelled: threading.Event) -> None:
        super().__init__(cancelled)
        self._address = address
        self._bytes_per_s = bytes_per_s
        self._restore_blocking = False
        if address != STANDARD_STREAM:
            self._connect()
            return
        self._file = io.FileIO(STDOUT, "w", closefd=False)
        if sys.platform != "win32" and not redirected_file(STDOUT):
            self._restore_blocking = os.get_blocking(STDOUT)
            os.set_blocking(STDOUT, False)
        self.deepen(bytes_per_s)

    def _connect(self) -> None:
        try:
            self._file = io.FileIO(self._address, "w", opener=_open_without_waiting)
        except OSError as error:
            if error.errno != errno.ENXIO or not is_pipe(self._address):  # ENXIO: no reader yet
                raise
        self.deepen(self._bytes_per_s)

    def write(self, raw: memoryview) -> int:
        """Return the number of bytes written, which is all of them unless cancelled."""
        while self._file is None:
            if self.cancelled.wait(POLL_PERIOD_S / 5):
                return 0
            self._connect()
        written = 0
        while written < len(raw):
            if count := self._file.write(raw[written:]):
                written += count
            elif not self._wait_until_ready(self._file, selectors.EVENT_WRITE):
                break
        return written

    def close(self) -> None:
        if self._restore_blocking:  # the shell and later programs share this setting
            self._restore_blocking = False
            os.set_blocking(STDOUT, True)
        super().close()
