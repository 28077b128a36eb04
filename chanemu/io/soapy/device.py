"""An open SDR, which a source and a sink share."""

import threading
from collections import Counter
from typing import Any, NamedTuple

from chanemu.core.errors import InputError
from chanemu.io.soapy import library

_open_devices: list["Device"] = []
_lock = threading.Lock()


class Anchor(NamedTuple):
    """One moment on the received stream's clock and on the device's."""

    stream_s: float
    device_ns: int | None
    """None if the driver dates nothing."""


class Device:
    """Open for as long as an endpoint holds it."""

    def __init__(self, handle: int) -> None:
        self.handle = handle
        self.names: set[frozenset[str]] = set()
        self.users: Counter[int] = Counter()
        """How many endpoints hold it, in each direction."""
        self.anchor: Anchor | None = None
        """Set by the source at each read, and followed by a timed sink."""

    @classmethod
    def acquire(cls, arguments: str, direction: int) -> "Device":
        """Return the device that `key=value,...` selects, opening it unless it is open."""
        name = frozenset(item.strip() for item in arguments.split(","))
        with _lock:
            # By name first, as many drivers cannot find a device that is in use.
            device = next((known for known in _open_devices if name in known.names), None)
            device = device or cls._make(arguments)
            device.names.add(name)
            device.users[direction] += 1
            return device

    @classmethod
    def _make(cls, arguments: str) -> "Device":
        try:
            handle = library.call("makeStrArgs", arguments.encode())
        except library.DriverError as error:
            raise InputError(
                f"cannot open the SDR ({error}); 'chanemu devices' lists those that are "
                "plugged in and have their SoapySDR module installed"
            ) from None
        for known in _open_devices:
            if known.handle == handle:  # another name for it, which SoapySDR has counted
                library.call("unmake", handle)
                return known
        _open_devices.append(cls(handle))
        return _open_devices[-1]

    def release(self, direction: int) -> None:
        with _lock:
            self.users[direction] -= 1
            if not self.users[library.RECEIVE]:
                self.anchor = None
            if not self.users.total():
                _open_devices.remove(self)
                self.call("unmake")

    def call(self, name: str, *arguments: Any) -> Any:
        return library.call(name, self.handle, *arguments)
