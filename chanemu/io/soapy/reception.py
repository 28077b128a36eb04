"""An unbroken stream from an SDR's reads: zeros stand in for what the device lost."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from chanemu.core.errors import StreamError
from chanemu.core.stream import Samples
from chanemu.io.soapy import library
from chanemu.io.soapy.device import Anchor, Device
from chanemu.io.soapy.stream import Stream

_CHUNK_S = 1e-3
_CHUNK_SAMPLES = 64, 2**17
# A channel that is too slow for the radio makes each gap longer than the last.
_MAX_GAP_S = 10.0
_MAX_DRAIN_S = 1.0
# The most that the host's clock and the radio's are taken to differ by.
_MAX_DRIFT = 2e-4


class Reception:
    """Gathers partial reads into chunks, and keeps the sample count equal to elapsed time."""

    def __init__(
        self,
        device: Device,
        stream: Stream,
        sample_rate_hz: float,
        antennas: int,
        counters: Counter[str],
        cancelled: threading.Event,
    ) -> None:
        self._device = device
        self._stream = stream
        self._rate_hz = sample_rate_hz
        self._shape = antennas, int(np.clip(sample_rate_hz * _CHUNK_S, *_CHUNK_SAMPLES))
        self._counters = counters
        self._cancelled = cancelled
        self._position = 0
        self._dated: tuple[int, int] | None = None  # a sample's index, and its time in ns
        self._host_start_s = math.inf  # when sample zero would have come with no queueing
        self._lost = False

    def chunks(self) -> Iterator[Samples]:
        """Yield arrays shaped (antennas, n) until cancelled."""
        rows, filled = np.empty(self._shape, np.complex64), 0
        while not self._cancelled.is_set():
            count, time_ns = self._stream.read(rows, filled)
            if count <= 0:
                self._note(count)
            elif gap := self._advance(count, time_ns):
                if filled:
                    yield rows[:, :filled]
                yield from self._silence(gap)
                rows, filled = rows[:, filled : filled + count], count
            else:
                filled += count
            if filled == rows.shape[1] or (filled and count == library.TIMEOUT):
                yield rows[:, :filled]
                rows, filled = np.empty(self._shape, np.complex64), 0

    def _note(self, code: int) -> None:
        if code in (library.OVERFLOW, library.CORRUPTION):
            self._counters["overflows" if code == library.OVERFLOW else "corrupt_reads"] += 1
            self._lost = True
            if self._dated is None and self._position:
                self._drain()
        elif code not in (0, library.TIMEOUT):
            raise StreamError(f"the SDR stopped receiving: {library.describe(code)}")

    def _drain(self) -> None:
        """Discard the driver's backlog, so that the host's clock dates the next read."""
        spare = np.empty(self._shape, np.complex64)
        deadline_s = time.monotonic() + _MAX_DRAIN_S
        while time.monotonic() < deadline_s and not self._cancelled.is_set():
            count, _ = self._stream.read(spare, 0, timeout_s=0)
            if count <= 0 and count != library.OVERFLOW:
                return

    def _advance(self, count: int, time_ns: int | None) -> int:
        """Account for a read, and return how many samples are missing before it."""
        gap = self._gap_by_host(count) if time_ns is None else self._gap_by_device(time_ns)
        if gap > _MAX_GAP_S * self._rate_hz:
            raise StreamError(
                f"the SDR lost {gap / self._rate_hz:.0f} s of signal at once; lower the sample "
                "rate, or keep other programs from setting its clock"
            )
        self._position += gap
        if time_ns is not None:
            self._dated = self._position, time_ns
        if time_ns is not None or self._dated is None:
            self._device.anchor = Anchor(self._position / self._rate_hz, time_ns)
        self._position += count
        if time_ns is not None or self._dated is None:
            self._lost = False
        return gap

    def _gap_by_device(self, time_ns: int) -> int:
        if self._dated is None:
            return 0
        index, then_ns = self._dated
        gap = index + round((time_ns - then_ns) * self._rate_hz / 1e9) - self._position
        if gap < -1:
            self._counters["clock_resets"] += 1
        # A driver that rounds its times may be one sample off either way.
        return gap if gap > 1 or (gap == 1 and self._lost) else 0

    def _gap_by_host(self, count: int) -> int:
        if self._dated is not None:  # only some reads are dated, and the next will tell
            return 0
        start_s = time.monotonic() - (self._position + count) / self._rate_hz
        if self._lost and self._position:
            return max(round((start_s - self._host_start_s) * self._rate_hz), 0)
        self._host_start_s = min(self._host_start_s + _MAX_DRIFT * count / self._rate_hz, start_s)
        return 0

    def _silence(self, count: int) -> Iterator[Samples]:
        self._counters["missing_samples"] += count
        antennas, most = self._shape
        for start in range(0, count, most):
            yield np.zeros((antennas, min(most, count - start)), np.complex64)
