"""Takes what a radio transmits, from the REP socket that it binds for each antenna."""

import time
from collections import Counter, deque

import numpy as np
import zmq

from chanemu.core.stream import Samples
from chanemu.io.srsran.addresses import Ports
from chanemu.io.srsran.sockets import Context, Socket, WatchedSocket
from chanemu.io.zeromq.connection import MORE, NO_WAIT, is_readable, resolve
from chanemu.io.zeromq.endpoint import SAMPLE_BYTES
from chanemu.io.zeromq.location import Location

MAX_MESSAGE_SAMPLES = 3_072_000
"""srsRAN 4G's buffer, the largest of the stacks'."""

# A radio's write blocks until it is asked, so requests wait at its end.
_REQUESTS_AHEAD = 8
_REQUEST = b"\xff"
_RETRY_S = 0.1
_OPTIONS: dict[int, int] = {
    # Left to reconnect, libzmq would pass off a restarted radio's samples as its predecessor's.
    zmq.RECONNECT_IVL: 10**9,
    zmq.MAXMSGSIZE: 2 * MAX_MESSAGE_SAMPLES * SAMPLE_BYTES,
}


class _Antenna:
    """One socket, which meets one radio process at most."""

    def __init__(self, context: Context, location: Location) -> None:
        self.location = location
        self.watched = WatchedSocket(context, zmq.DEALER, _OPTIONS)
        self.pieces: deque[Samples] = deque()
        self.held_samples = 0
        self.unanswered = 0
        self.opened_s = time.monotonic()
        self.refused = self.left = False
        self.fault: str | None = None

    def ask(self) -> None:
        if self.fault:
            return
        while self.unanswered < _REQUESTS_AHEAD and self.held_samples <= MAX_MESSAGE_SAMPLES:
            try:
                self.watched.send(b"", MORE | NO_WAIT)
            except zmq.Again:  # libzmq has hung up on a peer of the wrong type
                return
            self.watched.send(_REQUEST, NO_WAIT)
            self.unanswered += 1

    def receive(self) -> None:
        socket = self.watched.socket
        while is_readable(socket):
            frame = socket.recv(NO_WAIT, False)
            while frame.more:
                frame = socket.recv(NO_WAIT, False)
            self.unanswered -= 1
            count, odd_bytes = divmod(len(frame), SAMPLE_BYTES)
            if self.fault:  # what follows a lost message has no known place in time
                continue
            if odd_bytes or count > MAX_MESSAGE_SAMPLES:
                self.fault = (
                    f"{self.location} sent {len(frame):,} bytes; a radio must send whole complex "
                    f"float32 samples with no header, at most {MAX_MESSAGE_SAMPLES:,} at once"
                )
            elif count:
                samples = np.frombuffer(frame.buffer, np.complex64)
                self.pieces.append(samples if samples.flags.aligned else samples.copy())
                self.held_samples += count

    def take(self, count: int) -> Samples:
        piece = self.pieces.popleft()
        self.held_samples -= count
        if count == len(piece):
            return piece
        self.pieces.appendleft(piece[count:])
        return piece[:count]


class TxPortClient:
    """No call waits. The owner polls `sockets`, and calls `has_left` now and then."""

    def __init__(self, context: Context, ports: Ports, counters: Counter[str]) -> None:
        self._context = context
        self._ports = ports
        self._counters = counters
        self._antennas: list[_Antenna] = []

    def open(self) -> None:
        for port in self._ports:
            resolve(port, binds=False)  # libzmq would try an unknown host for ever
        self.reopen()

    def reopen(self) -> None:
        """Forget this radio, and look for the next."""
        self.drop_held()
        self.close()
        self._antennas = [_Antenna(self._context, port) for port in self._ports]
        for antenna in self._antennas:
            antenna.watched.connect(antenna.location)
        self.ask()

    @property
    def sockets(self) -> list[Socket]:
        """They change with `reopen` and `has_left`."""
        return [antenna.watched.socket for antenna in self._antennas]

    @property
    def awaited(self) -> Location | None:
        """A port that has given no samples to take."""
        for antenna in self._antennas:
            if not antenna.pieces:
                return antenna.location
        return None

    @property
    def fault(self) -> str | None:
        """A message that was not samples. Nothing after it is taken, until `reopen`."""
        return next((antenna.fault for antenna in self._antennas if antenna.fault), None)

    def ask(self) -> None:
        for antenna in self._antennas:
            antenna.ask()

    def receive(self) -> None:
        for antenna in self._antennas:
            antenna.receive()

    def take(self) -> Samples | None:
        """Return the next samples that every antenna has."""
        antennas = self._antennas
        if self.awaited:
            return None
        if len(antennas) == 1:
            return antennas[0].take(len(antennas[0].pieces[0]))
        count = min(len(antenna.pieces[0]) for antenna in antennas)
        return np.stack([antenna.take(count) for antenna in antennas])

    def has_left(self) -> bool:
        """Say whether the radio has gone; if so, take its last samples and `reopen`."""
        for number, antenna in enumerate(self._antennas):
            for event, _ in antenna.watched.events():
                antenna.left |= event == zmq.EVENT_DISCONNECTED
                antenna.refused |= event == zmq.EVENT_CONNECT_RETRIED
            if antenna.refused and not antenna.left and self._may_retry(antenna):
                antenna.watched.close()
                self._antennas[number] = fresh = _Antenna(self._context, antenna.location)
                fresh.watched.connect(fresh.location)
                fresh.ask()
        if not any(antenna.left and self._may_retry(antenna) for antenna in self._antennas):
            return False
        self.receive()
        return True

    def close(self) -> None:
        antennas, self._antennas = self._antennas, []
        for antenna in antennas:
            antenna.watched.close()

    def drop_held(self) -> None:
        """Count what has come and will not be taken."""
        if unused := max((antenna.held_samples for antenna in self._antennas), default=0):
            self._counters["dropped_samples"] += unused

    @staticmethod
    def _may_retry(antenna: _Antenna) -> bool:
        return time.monotonic() - antenna.opened_s > _RETRY_S
