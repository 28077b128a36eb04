"""Gives a radio what it receives, answering the REQ socket that it connects for each antenna."""

from collections import Counter
from dataclasses import dataclass

import zmq

from chanemu.core.stream import Samples
from chanemu.io.srsran.addresses import Ports
from chanemu.io.srsran.sockets import Context, Socket, WatchedSocket
from chanemu.io.zeromq.connection import MORE, NO_WAIT, is_readable
from chanemu.io.zeromq.location import Location

MAX_REPLY_SAMPLES = 2**16
"""Well within every stack's buffer; the smallest takes 300,000."""

LAST_REPLY_S = 2.0
"""A radio confirms a reply by asking again. One that does not has had this long to take it."""

_OPTIONS: dict[int, int] = {zmq.ROUTER_MANDATORY: 1, zmq.MAXMSGSIZE: 4096}


@dataclass
class _Peer:
    identity: bytes
    descriptor: int
    asking: bool = True


class _Antenna:
    """A ROUTER that answers as a REP, and so can tell one radio process from the next."""

    def __init__(self, context: Context, location: Location, counters: Counter[str]) -> None:
        self.location = location
        self.watched = WatchedSocket(context, zmq.ROUTER, _OPTIONS)
        self.served: _Peer | None = None
        self.left = False
        self._counters = counters
        self._connected: set[int] = set()
        self._peers: dict[bytes, _Peer] = {}

    @property
    def asking(self) -> bool:
        return self.served.asking if self.served else bool(self._peers)

    def receive(self) -> None:
        socket = self.watched.socket
        while is_readable(socket):
            frame = socket.recv(NO_WAIT, False)
            identity = frame.bytes
            while frame.more:
                frame = socket.recv(NO_WAIT, False)
            if peer := self._peers.get(identity):
                peer.asking = True
                continue
            self.watch()  # first, as a newcomer may have the descriptor of one that has gone
            descriptor = int(frame.get(zmq.SRCFD))
            if descriptor in self._connected:
                self._forget(descriptor)
                if self._peers:
                    self._counters["extra_peers"] += 1
                self._peers[identity] = _Peer(identity, descriptor)

    def watch(self) -> None:
        for event, descriptor in self.watched.events():
            if event == zmq.EVENT_ACCEPTED:
                self._connected.add(descriptor)
            elif event == zmq.EVENT_DISCONNECTED:
                self._connected.discard(descriptor)
                self._forget(descriptor)

    def send(self, samples: Samples) -> None:
        peer = self.served = self.served or next(iter(self._peers.values()))
        peer.asking = False
        send = self.watched.send
        try:
            send(peer.identity, MORE | NO_WAIT)
        except zmq.ZMQError:
            self._forget(peer.descriptor)
            return
        send(b"", MORE | NO_WAIT)
        send(samples.data, NO_WAIT)  # a copy costs less than pyzmq's tracking of a shared buffer

    def _forget(self, descriptor: int) -> None:
        self._peers = {k: p for k, p in self._peers.items() if p.descriptor != descriptor}
        if self.served and self.served.descriptor == descriptor:
            self.left = True


class RxPortServer:
    """No call waits. The owner polls `sockets`, and calls `has_left` now and then."""

    def __init__(self, context: Context, ports: Ports, counters: Counter[str]) -> None:
        self._antennas = [_Antenna(context, port, counters) for port in ports]
        self.sockets: list[Socket] = [antenna.watched.socket for antenna in self._antennas]

    def open(self) -> None:
        for antenna in self._antennas:
            antenna.watched.bind(antenna.location)

    @property
    def awaited(self) -> Location | None:
        """A port that has not asked. Feeding some ahead of others deadlocks srsRAN Project."""
        for antenna in self._antennas:
            if antenna.left or not antenna.asking:
                return antenna.location
        return None

    def receive(self) -> None:
        for antenna in self._antennas:
            antenna.receive()

    def send(self, samples: Samples) -> bool:
        """Answer every antenna, once none is awaited. False if the radio turns out to be gone."""
        rows = samples if samples.ndim == 2 else (samples,)
        for antenna, row in zip(self._antennas, rows, strict=True):
            antenna.send(row)
        return not any(antenna.left for antenna in self._antennas)

    def has_left(self) -> bool:
        """Say whether the radio that was being fed has gone; if so, `start_over`."""
        for antenna in self._antennas:
            antenna.watch()
        return any(antenna.left for antenna in self._antennas)

    def start_over(self) -> None:
        """Feed whoever has waited longest."""
        for antenna in self._antennas:
            antenna.watch()
            antenna.served, antenna.left = None, False

    def close(self) -> None:
        for antenna in self._antennas:
            antenna.watched.close()
