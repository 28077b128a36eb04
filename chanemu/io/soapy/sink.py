"""Samples to an SDR's transmitter."""

import time
from typing import Annotated, Any

import numpy as np

from chanemu.core.errors import StreamError
from chanemu.core.parameters import Param
from chanemu.core.stream import Chunk, Samples, StreamFormat
from chanemu.io.base import Sink
from chanemu.io.converters import clipped
from chanemu.io.soapy import library
from chanemu.io.soapy.endpoint import SoapyEndpoint
from chanemu.io.soapy.schedule import Schedule

# Silence before an untimed stream, so that a live input's jitter does not starve the radio.
_LEAD_S = 0.01
_MAX_LEAD_SAMPLES = 2**21
_STATUS_PERIOD_S = 0.02
_MAX_REPORTS = 64
_REPORTS = {library.UNDERFLOW: "underflows", library.TIME_ERROR: "late_writes"}


class SoapySink(SoapyEndpoint, Sink):
    """Transmits through any SDR that has a SoapySDR module, at the stream's sample rate."""

    # The first parameter of a class is the one that may be given by position.
    address: Annotated[str, Param("Such as soapy:driver=uhd,serial=31C9A3F.")]
    loop_delay_s: Annotated[
        float | None,
        Param("Send each sample this long after the SDR received it.", minimum=2e-3, maximum=10),
    ] = None

    _DIRECTION = library.TRANSMIT

    def check(self, incoming: StreamFormat | None) -> None:
        if incoming:
            self._requests(incoming.sample_rate_hz, incoming.antennas)
        library.load()

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        device, self._transmitter = self._open(incoming.sample_rate_hz, incoming.antennas)
        self._antennas = incoming.antennas
        self._rate_hz = self._actual[0].sample_rate_hz
        self._schedule = None
        if self.loop_delay_s is not None:
            self._schedule = Schedule(device, self._rate_hz, self.loop_delay_s)
        self._position = 0
        self._in_burst = False
        self._busy_until_s = self._next_status_s = 0.0
        self._transmitter.activate()

    def write(self, chunk: Chunk) -> None:
        rows = np.ascontiguousarray(np.atleast_2d(clipped(chunk.samples, self.counters)))
        if not rows.size:
            return
        sent = 0
        if self._schedule is None:
            if not self._position:
                self._send(self._silence(min(round(_LEAD_S * self._rate_hz), _MAX_LEAD_SAMPLES)))
            sent = self._send(rows)
        elif self._schedule.await_receiver(self.cancelled):
            sent = self._send(rows)
        if sent < rows.shape[1]:
            self.counters["dropped_samples"] += rows.shape[1] - sent
        self._position += rows.shape[1]
        if time.monotonic() >= self._next_status_s:
            self._collect_reports()

    def finish(self) -> None:
        if not self._in_burst:
            return
        self._end_burst()
        left_s = self._busy_until_s - time.monotonic()
        if self._schedule:
            left_s = self._schedule.lead_s(self._position)
        # Closing the stream would cut off what the device still holds.
        self.cancelled.wait(max(left_s, 0) + _LEAD_S)
        self._collect_reports()

    def _send(self, rows: Samples) -> int:
        """Return how many samples were sent. The rest were late, or were cancelled."""
        done = sent = 0
        while done < rows.shape[1] and not self.cancelled.is_set():
            time_ns = None
            if self._schedule:
                # Sent late, they would shift the rest of the stream or be refused with it.
                if late := self._schedule.late_samples(self._position + done):
                    self._end_burst()
                    done += late
                    if done >= rows.shape[1]:
                        break
                time_ns = self._schedule.time_ns(self._position + done)
            count = self._transmitter.write(rows, done, time_ns)
            if count > 0:
                done, sent, self._in_burst = done + count, sent + count, True
                start_s = max(self._busy_until_s, time.monotonic())
                self._busy_until_s = start_s + count / self._rate_hz
            else:
                self._note(count)
        return sent

    def _end_burst(self) -> None:
        # With one zero, as some drivers ignore an empty write.
        while self._in_burst and not self.cancelled.is_set():
            count = self._transmitter.write(self._silence(1), 0, None, last=True)
            self._in_burst = count in (0, library.TIMEOUT)
            self._note(min(count, 0))

    def _note(self, code: int) -> None:
        if code in _REPORTS:
            self.counters[_REPORTS[code]] += 1
        elif code not in (0, library.TIMEOUT):
            raise StreamError(f"the SDR stopped transmitting: {library.describe(code)}")

    def _collect_reports(self) -> None:
        self._next_status_s = time.monotonic() + _STATUS_PERIOD_S
        for _ in range(_MAX_REPORTS):
            code = self._transmitter.status()
            if code == library.NOT_SUPPORTED:
                self._next_status_s = float("inf")
            if code in _REPORTS:
                self.counters[_REPORTS[code]] += 1
            elif code:  # zero acknowledges the end of a burst
                return

    def _silence(self, count: int) -> Samples:
        return np.zeros((self._antennas, count), np.complex64)
