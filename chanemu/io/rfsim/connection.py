"""One TCP connection to a radio. No call waits."""

import socket

_READ_BYTES = 2**20


class Connection:
    def __init__(self, connected: socket.socket) -> None:
        self.socket, self.has_ended = connected, False
        self.received = bytearray()
        self._unsent = memoryview(b"")
        self._spare = memoryview(bytearray(_READ_BYTES))
        connected.setblocking(False)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        # A host that vanishes closes no connection. This finds it out in about five seconds.
        for name, value in ("TCP_KEEPIDLE", 2), ("TCP_KEEPINTVL", 1), ("TCP_KEEPCNT", 3):
            self._set(name, value)

    def receive(self) -> None:
        try:
            count = self.socket.recv_into(self._spare)
            # The radio sends a header and its samples apart, and the second waits for this.
            self._set("TCP_QUICKACK", 1)
        except BlockingIOError:
            return
        except OSError:
            count = 0
        self.has_ended |= not count
        self.received += self._spare[:count]

    def send(self, data: bytes) -> None:
        self._unsent = memoryview(b"".join([self._unsent, data]) if self._unsent else data)
        self.flush()

    def flush(self) -> bool:
        """Say whether all has been handed to the system."""
        if self._unsent:
            try:
                self._unsent = self._unsent[self.socket.send(self._unsent) :]
            except BlockingIOError:
                pass
            except OSError:
                self.has_ended = True
        return not self._unsent

    def _set(self, name: str, value: int) -> None:
        if hasattr(socket, name):
            self.socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
