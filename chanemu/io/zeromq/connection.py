"""One ZeroMQ socket: opening it, knowing who is at the other end, and closing it."""

import contextlib
import errno
import math
import socket
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from chanemu.core.errors import InputError
from chanemu.io.base import POLL_PERIOD_S
from chanemu.io.zeromq.delivery import close_when_delivered
from chanemu.io.zeromq.location import Location

# Plain integers: each operation on pyzmq's enums costs about a microsecond.
NO_WAIT = int(zmq.DONTWAIT)
MORE = int(zmq.SNDMORE)
POLL_PERIOD_MS = round(POLL_PERIOD_S * 1000)

_EVENTS = int(zmq.EVENTS)
_READABLE = int(zmq.POLLIN)
_ARRIVALS = zmq.EVENT_ACCEPTED | zmq.EVENT_CONNECTED
_RECONNECT_PERIOD_MS = 25
_REFUSAL_AFTER_S = 1.0
_TIDYING_PERIOD_S = 5.0


def is_readable(any_socket: zmq.Socket[Any]) -> bool:
    """Whether a message is waiting. Cheaper than a poll or a failed receive."""
    return bool(int(any_socket.get(_EVENTS)) & _READABLE)


class Connection:
    """A bound or connected socket whose calls time out after `POLL_PERIOD_S`."""

    def __init__(
        self, location: Location, socket_type: int, binds: bool, options: Mapping[int, int | bytes]
    ) -> None:
        self.location = location
        self._binds = binds
        self._in_process = location.transport == "inproc"
        self._peer_descriptors: set[int] = set()
        self._departures = 0
        self._abandoned_at_s = math.inf
        self._socket_file: Path | None = None
        self._monitor: zmq.Socket[Any] | None = None
        self._monitor_turn = threading.Lock()
        self._released = threading.Event()
        # Only ending a context tells that its queues are empty, so each socket has its own.
        context = zmq.Context.instance() if self._in_process else zmq.Context()
        self.socket: zmq.Socket[Any] = context.socket(socket_type)
        defaults: dict[int, int | bytes] = {
            zmq.RCVTIMEO: POLL_PERIOD_MS,
            zmq.SNDTIMEO: POLL_PERIOD_MS,
            zmq.RECONNECT_IVL: _RECONNECT_PERIOD_MS,
            zmq.IPV6: int(location.name.startswith("[")),
        }
        try:
            for option, value in {**defaults, **options}.items():
                self.socket.set(option, value)
            if not self._in_process:
                self._start_monitor()
            self._attach()
        except BaseException:
            self.close()
            raise

    def peers(self) -> int | None:
        """How many peers are connected. None over inproc, which does not tell."""
        self._read_events()
        return None if self._in_process else len(self._peer_descriptors)

    def departures(self) -> int:
        """How many connections have ended so far."""
        self._read_events()
        return self._departures

    def has_refused_peer(self) -> bool:
        """libzmq hung up on a peer that broke the protocol, and will not connect again."""
        self._read_events()
        return time.monotonic() - self._abandoned_at_s > _REFUSAL_AFTER_S

    def close_when_delivered(self, give_up: Callable[[], bool]) -> bool:
        """Close once the queue has reached the peers. False if `give_up` came first."""
        if self._in_process or self.socket.closed:
            self.close()  # an inproc queue outlives its sender
            return True
        handles = self._peer_handles()
        self._release()
        return close_when_delivered(self.socket, handles, give_up)

    def close(self) -> None:
        """Close at once."""
        if self.socket.closed:
            return
        self._release()
        if self._in_process and self._binds:
            with contextlib.suppress(zmq.ZMQError):  # a close alone frees the name only later
                self._free_inproc_name()
        self.socket.close(linger=0)
        if not self._in_process:
            self.socket.context.term()

    def _peer_handles(self) -> list[socket.socket]:
        """Our own handle on each peer's connection."""
        while True:
            departures = self.departures()
            descriptors = []
            for descriptor in tuple(self._peer_descriptors):
                with contextlib.suppress(OSError):
                    descriptors.append(socket.dup(descriptor))
            # The number of a connection that has just ended may already mean another file.
            if self.departures() == departures:
                return [socket.socket(fileno=descriptor) for descriptor in descriptors]
            for descriptor in descriptors:
                socket.close(descriptor)

    def _free_inproc_name(self) -> None:
        if self.socket.get(zmq.LAST_ENDPOINT):
            self.socket.unbind(str(self.location))

    def _release(self) -> None:
        self._released.set()
        with self._monitor_turn:
            if self._monitor is not None:
                self.socket.disable_monitor()
                self._monitor.close(linger=0)
                self._monitor = None
        if self._socket_file is not None:
            with contextlib.suppress(OSError):
                self._socket_file.unlink()
            self._socket_file = None

    def _start_monitor(self) -> None:
        events = _ARRIVALS | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
        self.socket.monitor("inproc://monitor", events)
        self._monitor = self.socket.context.socket(zmq.PAIR)
        self._monitor.set(zmq.RCVHWM, 0)  # a full monitor would stall the samples
        self._monitor.connect("inproc://monitor")
        threading.Thread(target=self._tidy, name="chanemu-monitor", daemon=True).start()

    def _tidy(self) -> None:
        """An absent peer is reported 40 times a second, also while the stream waits elsewhere."""
        while not self._released.wait(_TIDYING_PERIOD_S):
            self._read_events()

    def _read_events(self) -> None:
        with self._monitor_turn:
            while self._monitor is not None and is_readable(self._monitor):
                event = recv_monitor_message(self._monitor)
                self._note(event["event"], int(event["value"]))

    def _note(self, event: int, descriptor: int) -> None:
        self._abandoned_at_s = math.inf
        if event & _ARRIVALS:
            self._peer_descriptors.add(descriptor)
        elif event == zmq.EVENT_DISCONNECTED:
            self._peer_descriptors.discard(descriptor)
            self._departures += 1
            if not self._binds:  # an ordinary departure is followed at once by a retry
                self._abandoned_at_s = time.monotonic()

    def _attach(self) -> None:
        location = resolve(self.location, self._binds)
        is_file = location.transport == "ipc" and not location.name.startswith("@")
        try:
            if not self._binds:
                self.socket.connect(str(location))
                return
            if is_file:
                check_socket_file(Path(location.name))
            self.socket.bind(str(location))
        except (zmq.ZMQError, OSError) as error:
            raise InputError(self._explain(error.errno or 0)) from None
        if is_file:
            self._socket_file = Path(location.name).absolute()

    def _explain(self, code: int) -> str:
        if code == errno.EADDRINUSE:
            return (
                f"{self.location} is already in use; choose another address, "
                "or add bind=false if the peer is the one that binds it"
            )
        if self._binds and code in (errno.EADDRNOTAVAIL, errno.ENODEV):
            return (
                f"{self.location.name} is not an address of this machine; "
                "add bind=false to connect to it"
            )
        action = "bind" if self._binds else "connect to"
        return f"cannot {action} {self.location}: {zmq.strerror(code)}"


def resolve(location: Location, binds: bool) -> Location:
    """libzmq binds no host name, and retries an unknown one for ever without a word."""
    if location.transport != "tcp" or location.name.startswith("["):
        return location
    if binds and location.name in (name for _, name in _interfaces()):
        return location
    try:
        number = socket.gethostbyname(location.name)
    except (OSError, UnicodeError):
        raise InputError(f"cannot find the host {location.name}; check its spelling") from None
    return location._replace(name=number) if binds else location


def _interfaces() -> list[tuple[int, str]]:
    try:
        return socket.if_nameindex()
    except OSError:
        return []


def check_socket_file(path: Path) -> None:
    """libzmq deletes whatever is at the path, be it a recording or another program's socket."""
    if not path.exists():
        return
    if not path.is_socket():
        raise InputError(f"{path} exists and is not a socket; choose another path")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(POLL_PERIOD_S)
        if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
            raise OSError(errno.EADDRINUSE, "in use")
