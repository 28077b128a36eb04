"""Taking messages from a PULL, SUB or REQ socket."""

import struct
from collections.abc import Callable
from typing import Any

import zmq

from chanemu.core.errors import InputError, StreamError
from chanemu.io.zeromq.connection import MORE, NO_WAIT, Connection, is_readable

Message = zmq.Frame | bytes

# A frame costs more to make than a small message does to copy. The last size stands for the next.
_COPY_BELOW_BYTES = 2**15


class Receiver:
    """A PULL socket, and the base of the others."""

    def __init__(self, connection: Connection, label: str) -> None:
        self.connection = connection
        self._label = label
        self._recv: Callable[[int, bool], Any] = connection.socket.recv
        self._copies = False

    def receive(self, flags: int = 0) -> Message | None:
        """The next message, or None after `POLL_PERIOD_S`, or at once with NO_WAIT."""
        try:
            message: Message = self._recv(flags, self._copies)
        except zmq.Again:
            return None
        self._copies = len(message) < _COPY_BELOW_BYTES
        return message

    def ask(self) -> None:
        """Make sure that the peer knows we want more."""

    def check_peer(self) -> None:
        """Nothing has come for a while: see whether anything still can."""
        if self.connection.has_refused_peer():
            raise StreamError(
                f"{self._label}: the peer sent a message far over max_message_bytes, or its "
                "socket is of the wrong type; pair PUSH with PULL, PUB with SUB and REP with REQ"
            )

    def _rest_of_message(self) -> Message:
        frames = [self._recv(0, False)]
        while frames[-1].more:
            frames.append(self._recv(0, False))
        return frames[0] if len(frames) == 1 else b"".join(frame.buffer for frame in frames)


class Subscriber(Receiver):
    """A SUB socket. A key travels as a frame of its own, before the samples."""

    def __init__(self, connection: Connection, label: str, key: bytes) -> None:
        super().__init__(connection, label)
        self._keyed = bool(key)

    def receive(self, flags: int = 0) -> Message | None:
        try:
            first = self._recv(flags, False)
        except zmq.Again:
            return None
        if not first.more:
            return None if self._keyed else first
        if not self._keyed and len(first):
            key = first.bytes[:64].decode(errors="replace")
            raise InputError(f"{self._label}: the sender uses the key {key!r}; add it as key=")
        return self._rest_of_message()


class Requester(Receiver):
    """A DEALER socket that speaks as a REQ.

    A true REQ must be reopened to ask twice, which loses the reply of a peer that was only slow.
    """

    def __init__(self, connection: Connection, label: str, items: int) -> None:
        super().__init__(connection, label)
        self._request = struct.pack("<I", items)
        self._awaiting_reply = False
        self._departures = 0

    def receive(self, flags: int = 0) -> Message | None:
        self.ask()
        try:
            # A socket that binds cannot ask until a peer is there, so try again soon.
            if not (self._awaiting_reply or flags or self.connection.socket.poll(5)):
                return None
            delimiter = self._recv(flags, False)
        except zmq.Again:
            return None
        self._awaiting_reply = False
        return self._rest_of_message() if delimiter.more else delimiter

    def ask(self) -> None:
        socket = self.connection.socket
        if self._awaiting_reply or is_readable(socket):
            return
        try:
            socket.send(b"", MORE | NO_WAIT)
            socket.send(self._request, NO_WAIT)
        except zmq.Again:
            return
        self._awaiting_reply = True

    def check_peer(self) -> None:
        super().check_peer()
        departures = self.connection.departures()
        if departures != self._departures:  # the request may have died with the peer
            self._departures = departures
            self._awaiting_reply = False
