"""When each sample must leave an SDR, to be a fixed delay behind the one it received."""

import math
import threading
import time

from chanemu.core.errors import InputError
from chanemu.io.soapy import library
from chanemu.io.soapy.device import Device
from chanemu.io.soapy.endpoint import driver_faults

# Asking the device its time is a round trip over USB or Ethernet.
_CLOCK_PERIOD_S = 0.1
# The time that a write is given to reach the device.
_TRANSIT_S = 5e-4
_ANCHOR_POLL_S = 1e-3
_UNTIMED = "this SDR does not date its samples; leave out loop_delay_s"


class Schedule:
    """Maps the index of a transmitted sample to the device's clock."""

    def __init__(self, device: Device, sample_rate_hz: float, loop_delay_s: float) -> None:
        if not device.users[library.RECEIVE]:
            raise InputError(
                "loop_delay_s counts from the receiver of the same SDR; "
                "make that an input, or leave out loop_delay_s"
            )
        with driver_faults():
            if not device.call("hasHardwareTime", b""):
                raise InputError(_UNTIMED)
        self._device = device
        self._rate_hz = sample_rate_hz
        self._delay_s = loop_delay_s
        self._asked_s = -math.inf
        self._answer_ns = 0

    def await_receiver(self, cancelled: threading.Event) -> bool:
        """Wait for the first received sample, which is time zero. False if cancelled."""
        while self._device.anchor is None:
            if cancelled.wait(_ANCHOR_POLL_S):
                return False
        return True

    def time_ns(self, index: int) -> int:
        anchor = self._device.anchor
        if anchor is None or anchor.device_ns is None:
            raise InputError(_UNTIMED)
        ahead_s = index / self._rate_hz + self._delay_s - anchor.stream_s
        return anchor.device_ns + round(ahead_s * 1e9)

    def lead_s(self, index: int) -> float:
        """Return the time left until a sample is due."""
        if time.monotonic() - self._asked_s > _CLOCK_PERIOD_S:
            with driver_faults():
                self._answer_ns = self._device.call("getHardwareTime", b"")
            self._asked_s = time.monotonic()
        return (self.time_ns(index) - self._answer_ns) / 1e9 - (time.monotonic() - self._asked_s)

    def late_samples(self, index: int) -> int:
        """Return how many samples, from this one on, can no longer leave on time."""
        return max(math.ceil((_TRANSIT_S - self.lead_s(index)) * self._rate_hz), 0)
