"""A gNB or a UE of OpenAirInterface as a port of a network."""

import contextlib
import errno
import math
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples, StreamFormat
from chanemu.io.port import Port, PortState
from chanemu.io.rfsim.connection import Connection
from chanemu.io.rfsim.wire import MAX_BLOCK_VALUES, Layout, Wire, recognise
from chanemu.io.zeromq.connection import resolve
from chanemu.io.zeromq.location import ALL_INTERFACES, LOOPBACK, Location, parse_tcp
from chanemu.kernels.dsp import conversion

_DEFAULT_PORT = 4043
# A radio takes in a whole block at once, and its ring holds 460,800 values.
_MAX_SENT_VALUES = 2**16
_MAX_QUEUED_VALUES = 4 * MAX_BLOCK_VALUES
_RETRY_S, _GREETING_S, _LAST_BLOCK_S = 0.1, 1.0, 2.0
# A UE discards a greeting that is dated 0, and early releases count back from it.
_FIRST_TIMESTAMP = 2**20


def _options(host: str, port: int) -> str:
    return f"--rfsim --rfsimulator.serveraddr {host} --rfsimulator.serverport {port}"


class _RfsimPort(Port):
    address: Annotated[str, Param("A host and a port.")]
    antennas: Annotated[int, Param("The radio's antennas.", minimum=1, maximum=8)] = 1
    receive_antennas: Annotated[
        int | None, Param("Those that it receives on, if another number.", minimum=1, maximum=8)
    ] = None
    layout: Annotated[Layout | None, Param("That of the wire. By default the gNB's.")] = None

    def __post_init__(self) -> None:
        place = self.address.partition(":")[2].removeprefix("//").strip("/ ")
        has_port = place.rpartition(":")[2].isdecimal()
        self._location = parse_tcp(place if has_port else f"{place}:{_DEFAULT_PORT}", LOOPBACK)
        self.tx_antennas, self.rx_antennas = self.antennas, self.receive_antennas or self.antennas
        self._connection: Connection | None = None
        self._wire: Wire | None = None
        self._blocks: deque[tuple[int, Samples]] = deque()
        self._is_shut_out = False
        self._wake: Callable[[], None] = lambda: None

    def _load_kernels(self) -> None:
        for kernel in conversion.to_integers, conversion.from_integers:
            kernel.load()

    def descriptors(self) -> Sequence[Any]:
        connection = self._connection
        return [connection.socket] if connection and not connection.has_ended else []

    def receive(self) -> None:
        if connection := self._connection:
            connection.receive()
            self._take_blocks()
            if connection.has_ended:
                self._wake()

    def leave(self) -> None:
        self.counters["dropped_samples"] += sum(x.shape[-1] for _, x in self._blocks)
        self._blocks.clear()
        connection, self._connection, self._is_shut_out = self._connection, None, False
        if connection:
            connection.socket.close()

    def read(self) -> tuple[int, Samples] | None:
        if not self._blocks:
            return None
        timestamp, samples = self._blocks.popleft()
        self._queued_values -= samples.size
        return timestamp - self._offset, samples

    def room(self) -> int:
        has_room = self._connection and self._connection.flush()
        return _MAX_SENT_VALUES // (self.rx_antennas or 1) if has_room else 0

    def write(self, sample_index: int, samples: Samples) -> None:
        timestamp = sample_index + self._offset
        if (rest := samples[..., max(self._next_timestamp - timestamp, 0) :]).size:
            self._send(max(timestamp, self._next_timestamp), rest)

    def finish(self) -> None:
        connection, deadline_s = self._connection, time.monotonic() + _LAST_BLOCK_S
        while connection and not (connection.flush() or connection.has_ended):
            if self.cancelled.wait(_RETRY_S) or time.monotonic() > deadline_s:
                return

    def _begin(self, connected: socket.socket) -> None:
        self._connection, self._wire = Connection(connected), None
        self._queued_values = self._next_timestamp = self._offset = 0

    def _send(self, timestamp: int, samples: Samples) -> None:
        assert self._connection
        assert self._wire
        as_base = isinstance(self, RfsimServer)
        self._connection.send(self._wire.encode(timestamp, samples, as_base, self.counters))
        self._next_timestamp = timestamp + samples.shape[-1]

    def _send_one_zero(self, timestamp: int) -> None:
        self._send(timestamp, np.zeros((self.rx_antennas or 1, 1), np.complex64))

    def _take_blocks(self) -> None:
        assert self._connection
        received, used = self._connection.received, 0
        try:
            with memoryview(received) as data:
                used = len(data) if self._is_shut_out else self._read_greeting(data)
                while self._wire and (block := self._wire.decode(data[used:], self.antennas)):
                    used += block.size_bytes
                    self._blocks.append(block[:2])
                    self._queued_values += block.samples.size
            if max(self._queued_values, len(received) // 4) > _MAX_QUEUED_VALUES:
                raise StreamError("it transmits on and on without receiving")
        except StreamError as error:
            self._connection.received, self._is_shut_out = bytearray(), True
            self.counters["bad_messages"] += 1
            with contextlib.suppress(Warning):  # raised as an error, it would stop the others too
                warn(f"{self.label}: {error}; it is left out until it restarts")
        else:
            del received[:used]

    def _read_greeting(self, data: memoryview) -> int:
        """Return how many bytes it took."""
        return 0

    def _resolved(self) -> tuple[socket.AddressFamily, tuple[str, int]]:
        _, host, port = resolve(self._location, binds=False)  # it names an unknown host
        if host.startswith("["):
            return socket.AF_INET6, (host.strip("[]"), port)
        return socket.AF_INET, (socket.gethostbyname(host), port)


class RfsimClient(_RfsimPort):
    """Connects to a gNB's rfsimulator, as a UE would."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._location.name == ALL_INTERFACES:
            self._location = Location("tcp", LOOPBACK, self._location.port)
        self._connecting: socket.socket | None = None
        self._last_wire: Wire | None = None
        """That of the latest gNB to greet it."""

    def reserved_addresses(self) -> tuple[str, ...]:
        return (str(self._location),)

    def peer_settings(self) -> str:
        return _options("server", self._location.port)

    def open(
        self, incoming: StreamFormat, provenance: list[dict[str, Any]], wake: Callable[[], None]
    ) -> None:
        self._wake, self._target, self._tried_s = wake, self._resolved(), -math.inf
        self._last_wire = None

    def watch(self) -> PortState:
        if (connection := self._connection) is None:
            self._connect()
            return PortState.ABSENT
        if connection.has_ended:
            return PortState.LEFT
        if not self._wire:
            self._take_blocks()
        return PortState.READY if self._wire and not self._is_shut_out else PortState.ABSENT

    def join(self, sample_index: int) -> None:
        self._offset = self.first_timestamp - sample_index
        # Early releases write nothing more until their client has.
        self._send_one_zero(self.first_timestamp)

    def close(self) -> None:
        self.leave()
        connecting, self._connecting = self._connecting, None
        if connecting:
            connecting.close()

    def _connect(self) -> None:
        if not self._connecting:
            if time.monotonic() < self._tried_s + _RETRY_S:
                return
            self._connecting, self._tried_s = socket.socket(self._target[0]), time.monotonic()
            self._connecting.setblocking(False)
        code = self._connecting.connect_ex(self._target[1])
        if code in (errno.EINPROGRESS, errno.EALREADY, errno.EWOULDBLOCK):
            return
        attempt, self._connecting = self._connecting, None
        with contextlib.suppress(OSError):
            # With nobody listening, a socket on loopback may be given that port, and meet itself.
            if code in (0, errno.EISCONN) and attempt.getsockname() != attempt.getpeername():
                self._tried_s = time.monotonic()
                self._begin(attempt)
                return
        attempt.close()

    def _read_greeting(self, data: memoryview) -> int:
        if self._wire:
            return 0
        is_all = time.monotonic() > self._tried_s + _GREETING_S
        wire = Wire(self.layout) if self.layout else recognise(data, self.antennas, is_all)
        if not (wire and (greeting := wire.decode(data, self.antennas))):
            return 0
        self._wire = self._last_wire = wire
        self.first_timestamp = greeting.timestamp
        self._wake()
        return greeting.size_bytes


class RfsimServer(_RfsimPort):
    """Listens for one UE's rfsimulator, as a gNB would."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._listener: socket.socket | None = None
        self._bases: list[RfsimClient] = []
        self._waiting: deque[socket.socket] = deque()

    def meet(self, ports: Sequence[Port]) -> None:
        self._bases = [port for port in ports if isinstance(port, RfsimClient)]

    def listening_addresses(self) -> tuple[str, ...]:
        return (str(self._location),)

    def peer_settings(self) -> str:
        host = self._location.name.strip("[]")
        return _options(
            socket.gethostname() if host == ALL_INTERFACES else host, self._location.port
        )

    def open(
        self, incoming: StreamFormat, provenance: list[dict[str, Any]], wake: Callable[[], None]
    ) -> None:
        self._wake, (family, place) = wake, self._resolved()
        try:
            self._listener = socket.create_server(place, family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise InputError(
                f"cannot listen on {self._location}: {cause}; the gNB has port 4043 on every "
                "interface, so give each UE another"
            ) from None
        self._listener.setblocking(False)

    def watch(self) -> PortState:
        assert self._listener
        with contextlib.suppress(OSError):  # nobody is there
            if len(self._waiting) < 2:
                self._waiting.append(self._listener.accept()[0])
                self.counters["extra_peers"] += bool(self._connection)
        if self._waiting and not self._connection:
            self._begin(self._waiting.popleft())
        if (connection := self._connection) is None or connection.has_ended:
            return PortState.LEFT if connection else PortState.ABSENT
        is_ready = (self._wire or self._wire_of_network()) and not self._is_shut_out
        return PortState.READY if is_ready else PortState.ABSENT

    def join(self, sample_index: int) -> None:
        self._wire, self._offset = self._wire_of_network(), _FIRST_TIMESTAMP
        self._send_one_zero(sample_index + self._offset)  # the greeting, which takes no time
        self._next_timestamp = 0

    def close(self) -> None:
        self.leave()
        listener, self._listener = self._listener, None
        while self._waiting:
            self._waiting.pop().close()
        if listener:
            listener.close()

    def _wire_of_network(self) -> Wire | None:
        """A server speaks first, so a UE cannot tell its layout. It waits for a gNB's."""
        wires = [wire for base in self._bases if (wire := base._last_wire)]  # noqa: SLF001
        if self.layout:
            return next((wire for wire in wires if wire.layout == self.layout), Wire(self.layout))
        return wires[0] if wires else None if self._bases else Wire()
