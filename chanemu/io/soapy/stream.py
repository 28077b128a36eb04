"""One direction of an SDR's samples, with the pointers that the C interface takes."""

import ctypes
import threading
from typing import Any

from chanemu.core.errors import StreamError
from chanemu.core.stream import Samples
from chanemu.io.base import POLL_PERIOD_S
from chanemu.io.soapy import library
from chanemu.io.soapy.device import Device

_CLOSE_WAIT_S = 1.0


class Stream:
    """Each transfer returns the samples moved, which may be fewer than asked, or a code."""

    def __init__(self, device: Device, direction: int, channels: tuple[int, ...]) -> None:
        numbers = (ctypes.c_size_t * len(channels))(*channels)
        handle = device.call("setupStream", direction, b"CF32", numbers, len(channels), None)
        self._handles = device.handle, handle
        self._library = library.load()
        self._rows = (ctypes.c_void_p * len(channels))()
        self._flags, self._time_ns = ctypes.c_int(), ctypes.c_longlong()
        self._results = ctypes.byref(self._flags), ctypes.byref(self._time_ns)
        self._in_driver = threading.Lock()
        self._active = self._closed = False

    def activate(self) -> None:
        if code := self._enter(self._library.SoapySDRDevice_activateStream, 0, 0, 0):
            raise StreamError(f"the SDR cannot start its stream: {library.describe(code)}")
        self._active = True

    def read(
        self, rows: Samples, start: int, timeout_s: float = POLL_PERIOD_S
    ) -> tuple[int, int | None]:
        """Fill `rows[:, start:]`. Also return the device's time at the first sample, if told."""
        count = self._point_at(rows, start)
        self._flags.value = 0
        read = self._library.SoapySDRDevice_readStream
        result = self._enter(read, self._rows, count, *self._results, round(timeout_s * 1e6))
        return result, self._time_ns.value if self._flags.value & library.HAS_TIME else None

    def write(self, rows: Samples, start: int, time_ns: int | None, *, last: bool = False) -> int:
        """Send `rows[:, start:]`, at a time on the device's clock or else at once."""
        count = self._point_at(rows, start)
        self._flags.value = (time_ns is not None) * library.HAS_TIME | last * library.END_BURST
        write = self._library.SoapySDRDevice_writeStream
        timeout_us = round(POLL_PERIOD_S * 1e6)
        return self._enter(write, self._rows, count, self._results[0], time_ns or 0, timeout_us)

    def status(self) -> int:
        """Return the transmitter's next report, without waiting for one."""
        mask = ctypes.byref(ctypes.c_size_t())
        return self._enter(self._library.SoapySDRDevice_readStreamStatus, mask, *self._results, 0)

    def close(self) -> None:
        self._closed = True
        # Freeing a stream under a thread that is stuck in the driver would crash the process.
        if not self._in_driver.acquire(timeout=_CLOSE_WAIT_S):
            raise StreamError("the SDR's driver does not answer; unplug the device to reset it")
        try:
            if self._active:
                self._library.SoapySDRDevice_deactivateStream(*self._handles, 0, 0)
            self._library.SoapySDRDevice_closeStream(*self._handles)
        finally:
            self._in_driver.release()

    def _enter(self, function: Any, *arguments: Any) -> int:
        with self._in_driver:
            if self._closed:
                raise StreamError("the SDR has been closed")
            result: int = function(*self._handles, *arguments)
            return result

    def _point_at(self, rows: Samples, start: int) -> int:
        # The driver gets bare addresses, and checks nothing.
        assert rows.flags.c_contiguous and rows.itemsize == 8 and len(rows) == len(self._rows)
        first = rows.ctypes.data + start * rows.itemsize
        for n in range(len(rows)):
            self._rows[n] = first + n * rows.shape[1] * rows.itemsize
        return int(rows.shape[1]) - start
