"""One wait for many descriptors, and for wake-ups from other threads."""

import contextlib
import socket
from collections import deque
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

import zmq

Owner = TypeVar("Owner")

_READABLE = int(zmq.POLLIN)


class Poller(Generic[Owner]):
    """It takes file descriptors, objects with `fileno`, and ZeroMQ sockets."""

    def __init__(self) -> None:
        self._alarm, self._trigger = socket.socketpair()
        for end in self._alarm, self._trigger:
            end.setblocking(False)
        self._woken: deque[Owner] = deque()
        self.wait_on(())

    def wait_on(self, owned: Iterable[tuple[Any, Owner]]) -> None:
        self._owners = {
            each if isinstance(each, int | zmq.Socket) else each.fileno(): owner
            for each, owner in owned
        }
        self._polled = [(each, _READABLE) for each in (*self._owners, self._alarm.fileno())]

    def wake(self, owner: Owner) -> None:
        """Any thread may call it."""
        self._woken.append(owner)
        with contextlib.suppress(OSError):  # it is full, so the poller wakes anyway, or closed
            self._trigger.send(b"\0")

    def poll(self, timeout_ms: int) -> tuple[dict[Owner, None], dict[Owner, None]]:
        """Return the owners of what is readable, and those that were woken."""
        ready, woken = dict[Owner, None](), dict[Owner, None]()
        for each, _ in zmq.zmq_poll(self._polled, timeout_ms):
            if each in self._owners:
                ready[self._owners[each]] = None
            else:
                self._alarm.recv(4096)
                woken = dict.fromkeys(self._woken.popleft() for _ in range(len(self._woken)))
        return ready, woken

    def close(self) -> None:
        self._alarm.close()
        self._trigger.close()
