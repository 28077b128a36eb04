"""A socket to one of a radio's ports, and the news of who comes and goes on it."""

import contextlib
import errno
import functools
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from chanemu.core import threads
from chanemu.core.errors import InputError
from chanemu.io.zeromq.connection import check_socket_file, is_readable, resolve
from chanemu.io.zeromq.location import Location

Socket = zmq.Socket[Any]
Context = zmq.Context[Socket]

READABLE = int(zmq.POLLIN)
WATCH_PERIOD_MS = 10
"""How often to look for departures."""

_EVENTS = zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
# A host that vanishes closes no connection. This finds it out in about five seconds.
_KEEP_ALIVE = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 2,
    zmq.TCP_KEEPALIVE_INTVL: 1,
    zmq.TCP_KEEPALIVE_CNT: 3,
}
_socket_numbers = itertools.count()


class SharedContext:
    """One set of libzmq's threads for all the radios of a network, while any has its sockets."""

    def __init__(self) -> None:
        self._users = 0

    def acquire(self) -> Context:
        if not self._users:
            self._context: Context = zmq.Context(io_threads=1 if threads.cores() <= 2 else 2)
        self._users += 1
        return self._context

    def release(self) -> None:
        self._users -= 1
        if not self._users:
            self._context.destroy(linger=0)


class WatchedSocket:
    """A socket with a monitor. One thread at a time may use it."""

    def __init__(self, context: Context, kind: int, options: Mapping[int, int]) -> None:
        self.socket = context.socket(kind)
        for option, value in (*_KEEP_ALIVE.items(), (zmq.LINGER, 0), *options.items()):
            self.socket.set(option, value)
        self.send = functools.partial(zmq.backend.Socket.send, self.socket)
        """Without pyzmq's wrapper in Python, which doubles the cost of a small frame."""
        self._socket_file: Path | None = None
        number = next(_socket_numbers)
        # On one of libzmq's threads, the news of a connection comes before its first message.
        self.socket.set(zmq.AFFINITY, 1 << number % int(context.get(zmq.IO_THREADS)))
        name = f"inproc://monitor{number}"
        self.socket.monitor(name, _EVENTS)
        self._monitor = context.socket(zmq.PAIR)
        self._monitor.set(zmq.RCVHWM, 0)  # a full monitor would stall the samples
        self._monitor.connect(name)

    def connect(self, location: Location) -> None:
        self.socket.set(zmq.IPV6, int(location.name.startswith("[")))
        try:
            self.socket.connect(str(location))
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {location}: {error.strerror}") from None

    def bind(self, location: Location) -> None:
        self.socket.set(zmq.IPV6, int(location.name.startswith("[")))
        is_file = location.transport == "ipc" and not location.name.startswith("@")
        try:
            if is_file:
                check_socket_file(Path(location.name))
            self.socket.bind(str(resolve(location, binds=True)))
        except (zmq.ZMQError, OSError) as error:
            if error.errno == errno.EADDRINUSE:
                raise InputError(
                    f"{location} is already in use; chanemu listens on a radio's rx_port, so no "
                    "radio may have it as its tx_port"
                ) from None
            raise InputError(
                f"cannot listen on {location}: {error.strerror}; a radio's rx_port is an address "
                "of the machine that runs chanemu"
            ) from None
        if is_file:
            self._socket_file = Path(location.name).absolute()

    def events(self) -> Iterator[tuple[int, int]]:
        """Yield each new event, and the file descriptor of its connection."""
        while is_readable(self._monitor):
            event = recv_monitor_message(self._monitor)
            yield event["event"], int(event["value"])

    def close(self) -> None:
        if self.socket.closed:
            return
        self.socket.disable_monitor()
        self._monitor.close(linger=0)
        self.socket.close()
        if self._socket_file:
            with contextlib.suppress(OSError):
                self._socket_file.unlink()
