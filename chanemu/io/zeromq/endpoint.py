"""The settings that ZeroMQ sources and sinks share."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar

from chanemu.core.errors import InputError, suggest
from chanemu.core.parameters import Param
from chanemu.core.stream import MAX_ANTENNAS
from chanemu.io.base import Endpoint
from chanemu.io.zeromq.connection import Connection
from chanemu.io.zeromq.control import MAX_VLEN
from chanemu.io.zeromq.location import ALL_INTERFACES, Location, parse_address

SAMPLE_BYTES = 8
MESSAGE_SAMPLES = 32768
"""Sources join small messages up to about this size, and sinks send none larger."""

_MIN_MESSAGE_SAMPLES = 4096
_MIN_QUEUE_MESSAGES = 16
_MAX_QUEUE_MESSAGES = 100_000
_MIN_KERNEL_BUFFER_BYTES = 2**18
_SELF_TUNED_KERNEL_BUFFER_BYTES = 2**22
_MIN_SKEW_SAMPLES = 2**20
_MAX_KEY_BYTES = 255


class ZmqEndpoint(Endpoint):
    """One socket, or one for each antenna."""

    address: Annotated[str, Param("Socket type and place; a list gives one socket per antenna.")]
    bind: Annotated[
        bool | None, Param("Bind, not connect. By default a sink binds and a source connects.")
    ] = None
    tags: Annotated[bool, Param("Messages have GNU Radio's tag header (Pass Tags).")] = False
    key: Annotated[str, Param("The PUB/SUB filter key.")] = ""
    antennas: Annotated[
        int | None, Param("Antennas, as a GNU Radio vector.", minimum=1, maximum=MAX_ANTENNAS)
    ] = None
    vlen: Annotated[
        int, Param("Consecutive samples in one GNU Radio vector.", minimum=1, maximum=MAX_VLEN)
    ] = 1
    queue_s: Annotated[float, Param("Signal that a socket may queue.", minimum=0, maximum=60)] = 0.1
    hwm: Annotated[
        int | None,
        Param("The queue in messages, in place of queue_s.", minimum=1, maximum=1e6),
    ] = None

    live = True
    _SOCKET_TYPES: ClassVar[tuple[str, ...]]
    _BINDS_BY_DEFAULT: ClassVar[bool]

    def __post_init__(self) -> None:
        self._socket_type, self._locations = parse_address(self.address)
        self._binds = self._BINDS_BY_DEFAULT if self.bind is None else self.bind
        self._key = self.key.encode("utf-8", "surrogateescape")
        if self._socket_type not in self._SOCKET_TYPES:
            hint = suggest(self._socket_type, self._SOCKET_TYPES)
            raise InputError(f"{type(self).__name__} has no {self._socket_type} socket; {hint}")
        if self.key and self._socket_type not in ("pub", "sub"):
            raise InputError("only zmq-pub and zmq-sub have a key; leave it out")
        if len(self._key) > _MAX_KEY_BYTES:
            raise InputError(f"key: must be at most {_MAX_KEY_BYTES} bytes")
        sockets = len(self._locations)
        if sockets > 1 and self.antennas not in (None, sockets):
            raise InputError(f"it lists {sockets} sockets for antennas={self.antennas}; make equal")
        if not self._binds and any(place.name == ALL_INTERFACES for place in self._locations):
            raise InputError("cannot connect to every interface; name the host, or add bind=true")

    def listening_addresses(self) -> tuple[str, ...]:
        return tuple(map(str, self._locations)) if self._binds else ()

    def _connect(
        self, location: Location, socket_type: int, options: Mapping[int, int | bytes]
    ) -> Connection:
        try:
            return Connection(location, socket_type, self._binds, options)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def _queue_messages(self, sample_rate_hz: float) -> int:
        """libzmq counts messages, and can deadlock if its limit changes once their size is seen."""
        messages = math.ceil(self.queue_s * sample_rate_hz / MESSAGE_SAMPLES)
        return self.hwm or min(max(messages, _MIN_QUEUE_MESSAGES), _MAX_QUEUE_MESSAGES)

    def _message_samples(self, sample_rate_hz: float) -> int:
        """Slow streams get short messages, so that the shortest queue still fits `queue_s`."""
        samples = round(self.queue_s * sample_rate_hz / _MIN_QUEUE_MESSAGES)
        return min(max(samples, _MIN_MESSAGE_SAMPLES), MESSAGE_SAMPLES)

    def _kernel_buffer_bytes(self, sample_rate_hz: float) -> int:
        """Left to tune itself (-1), a TCP buffer grows to hold seconds of a slow stream."""
        size_bytes = round(self.queue_s * sample_rate_hz * SAMPLE_BYTES)
        if size_bytes >= _SELF_TUNED_KERNEL_BUFFER_BYTES:
            return -1
        return max(size_bytes // 2, _MIN_KERNEL_BUFFER_BYTES // 2)  # Linux doubles it

    def _skew_samples(self, sample_rate_hz: float) -> int:
        """How far one antenna's socket may run ahead of another's."""
        return max(round(self.queue_s * sample_rate_hz), _MIN_SKEW_SAMPLES)
