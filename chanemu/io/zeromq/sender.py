"""Handing messages to a PUSH, PUB or REP socket."""

import enum
import errno
import threading
from collections.abc import Callable
from typing import Any

import zmq

from chanemu.core.errors import StreamError
from chanemu.io.zeromq.connection import (
    MORE,
    NO_WAIT,
    POLL_PERIOD_MS,
    Connection,
    is_readable,
)

ANY_NUMBER = 2**32
"""Of items: the reader sets no limit."""

# Lending a buffer to libzmq wakes a pyzmq thread to take it back, which costs more than copying
# a small message.
_COPY_BELOW_BYTES = 2**17


class Outcome(enum.Enum):
    SENT = enum.auto()
    DROPPED = enum.auto()
    ASK_AGAIN = enum.auto()
    """The reader left, and the next may have room for a different number of items."""


SENT, DROPPED, ASK_AGAIN = Outcome


class Sender:
    """A PUSH socket, and the base of the others."""

    def __init__(self, connection: Connection, label: str, cancelled: threading.Event) -> None:
        self.connection = connection
        self._label = label
        self._cancelled = cancelled
        self._send = connection.socket.send

    def await_room(self) -> int | None:
        """How many items the next message may hold. None if cancelled first."""
        return ANY_NUMBER

    def send(self, message: Any, size_bytes: int) -> Outcome:
        """Send one message, waiting for room until cancelled."""
        while True:
            flags = NO_WAIT if self._cancelled.is_set() else 0
            try:
                self._send(message, flags, size_bytes < _COPY_BELOW_BYTES)
            except zmq.Again:
                if not self._keep_waiting():
                    return DROPPED
            else:
                return SENT

    def send_end(self, message: bytes, *, await_reader: bool) -> None:
        """Tell the readers that the stream has ended, unless they have all left."""
        untold = self.connection.peers() or 1  # PUSH deals its messages out in turn
        while untold and self._still_wanted(await_reader):
            try:
                self._send(message)
            except zmq.Again:
                continue
            untold -= 1
            await_reader = False

    def _check_peer(self) -> None:
        if self.connection.has_refused_peer():
            raise StreamError(
                f"{self._label}: the peer's socket is of the wrong type; "
                "pair PUSH with PULL, PUB with SUB and REP with REQ"
            )

    def _keep_waiting(self) -> bool:
        self._check_peer()
        return not self._cancelled.is_set()

    def _still_wanted(self, await_reader: bool) -> bool:
        return self._keep_waiting() and (await_reader or self.connection.peers() != 0)


class Publisher(Sender):
    """An XPUB socket: a PUB that tells who subscribes, and when a queue is full."""

    def __init__(
        self,
        connection: Connection,
        label: str,
        cancelled: threading.Event,
        *,
        key: bytes,
        drop: bool,
    ) -> None:
        super().__init__(connection, label, cancelled)
        self._key = key
        self._drop = drop
        self._subscriptions = 0

    def send(self, message: Any, size_bytes: int) -> Outcome:
        copy = size_bytes < _COPY_BELOW_BYTES
        if not self._drop:
            return SENT if self._publish_patiently(message, copy, await_reader=True) else DROPPED
        subscriptions = self._count_subscriptions()
        if subscriptions and self._publish(message, NO_WAIT, copy):
            return SENT
        if not subscriptions:
            self._check_peer()  # which also keeps the reports of failed connections from piling up
        elif subscriptions > 1:  # one slow subscriber must not starve the others
            self.connection.socket.set(zmq.XPUB_NODROP, 0)
            self._publish(message, NO_WAIT, copy)
            self.connection.socket.set(zmq.XPUB_NODROP, 1)
        return DROPPED

    def send_end(self, message: bytes, *, await_reader: bool) -> None:
        self._publish_patiently(message, True, await_reader=await_reader and not self._drop)

    def _publish_patiently(self, message: Any, copy: bool, *, await_reader: bool) -> bool:
        """Wait on the socket, not in a send: that would succeed if the subscriber left."""
        socket = self.connection.socket
        while True:
            if self._count_subscriptions():
                if self._publish(message, NO_WAIT, copy):
                    return True
                # XPUB always polls as writable, but its descriptor wakes when a queue drains.
                zmq.zmq_poll([(socket.fileno(), zmq.POLLIN)], 5)
            elif not await_reader:
                return False
            elif not self._cancelled.is_set():
                socket.poll(POLL_PERIOD_MS)
            if not self._keep_waiting():
                return False

    def _publish(self, message: Any, flags: int, copy: bool) -> bool:
        try:
            if self._key:
                self._send(self._key, flags | MORE)
            self._send(message, flags, copy)
        except zmq.Again:
            return False
        return True

    def _count_subscriptions(self) -> int:
        socket = self.connection.socket
        while is_readable(socket):
            notice = socket.recv()
            if notice[:1] in (b"\0", b"\1") and self._key.startswith(notice[1:]):
                self._subscriptions = max(self._subscriptions + (1 if notice[0] else -1), 0)
        return self._subscriptions


class Replier(Sender):
    """A ROUTER socket that speaks as a REP, which would silently answer a reader that has left."""

    def __init__(self, connection: Connection, label: str, cancelled: threading.Event) -> None:
        super().__init__(connection, label, cancelled)
        self._envelope: list[bytes] = []

    def await_room(self) -> int | None:
        return self._await_request(self._keep_waiting)

    def send(self, message: Any, size_bytes: int) -> Outcome:
        try:
            for frame in self._envelope:
                self._send(frame, MORE)
            self._send(message, 0, size_bytes < _COPY_BELOW_BYTES)
        except zmq.ZMQError as error:
            if error.errno not in (errno.EHOSTUNREACH, errno.EAGAIN):
                raise
            return ASK_AGAIN
        return SENT

    def send_end(self, message: bytes, *, await_reader: bool) -> None:
        told: set[bytes] = set()
        readers = self.connection.peers() or 1
        while len(told) < readers:
            if self._await_request(lambda: self._still_wanted(await_reader and not told)) is None:
                return
            if self.send(message, len(message)) is SENT:
                told.add(self._envelope[0])

    def _await_request(self, keep_waiting: Callable[[], bool]) -> int | None:
        socket = self.connection.socket
        while True:
            try:
                *self._envelope, request = socket.recv_multipart(
                    NO_WAIT if self._cancelled.is_set() else 0
                )
            except zmq.Again:
                if not keep_waiting():
                    return None
            else:
                return int.from_bytes(request[:4], "little") if len(request) >= 4 else ANY_NUMBER
