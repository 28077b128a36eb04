"""Reading a stream that has one socket for each antenna."""

import threading
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import zmq

from chanemu.core.stream import Chunk, Samples, Tag
from chanemu.io.zeromq.connection import NO_WAIT, POLL_PERIOD_MS
from chanemu.io.zeromq.receiver import Receiver
from chanemu.io.zeromq.unpacker import Unpacker


@dataclass
class _Piece:
    """What is left of one message."""

    samples: Samples
    tags: tuple[Tag, ...]
    position: int
    """Of the first sample, as the tags count."""
    sender_position: int
    restarts: int


class _Antenna:
    def __init__(self, receiver: Receiver, unpacker: Unpacker) -> None:
        self.receiver = receiver
        self.unpacker = unpacker
        self.pieces: deque[_Piece] = deque()
        self.held_samples = 0

    def receive(self) -> None:
        unpacker = self.unpacker
        position = unpacker.position
        message = self.receiver.receive(NO_WAIT)
        if message is not None and (chunk := unpacker.unpack(message)):
            count = len(chunk.samples)
            sender_position = (unpacker.sender_position or count) - count
            self.pieces.append(_Piece(*chunk, position, sender_position, unpacker.restarts))
            self.held_samples += count

    def take(self, count: int, first_index: int) -> Chunk:
        """Remove samples from the oldest piece, and number their tags from `first_index`."""
        piece = self.pieces[0]
        taken = Chunk(
            piece.samples[:count],
            tuple(
                tag._replace(index=first_index + tag.index - piece.position)
                for tag in piece.tags
                if 0 <= tag.index - piece.position < count
            ),
        )
        piece.samples = piece.samples[count:]
        piece.position += count
        piece.sender_position += count
        self.held_samples -= count
        if not len(piece.samples):
            self.pieces.popleft()
        return taken


class AntennaReader:
    """Serves whichever socket is ready, and returns the samples that every antenna has."""

    def __init__(
        self,
        sockets: Sequence[tuple[Receiver, Unpacker]],
        cancelled: threading.Event,
        counters: Counter[str],
        *,
        tags: bool,
        skew_samples: int,
    ) -> None:
        self._antennas = [_Antenna(*socket) for socket in sockets]
        self._cancelled = cancelled
        self._counters = counters
        self._tagged = tags
        self._skew_samples = skew_samples
        self._position = 0

    def read(self) -> Chunk | None:
        """The next samples. None once any antenna has ended, or if cancelled."""
        antennas = self._antennas
        while not self._cancelled.is_set():
            if all(antenna.pieces for antenna in antennas):
                if not (self._tagged and self._realign()):
                    return self._take()
            elif all(antenna.unpacker.ended for antenna in antennas):
                break
            else:
                if any(antenna.unpacker.ended and not antenna.pieces for antenna in antennas):
                    self._discard_held()  # the others are read to their end, so they can finish
                self._receive()
        self._discard_held()
        return None

    def _receive(self) -> None:
        poller = zmq.Poller()
        wanting = [
            antenna
            for antenna in self._antennas
            if antenna.held_samples < self._skew_samples and not antenna.unpacker.ended
        ]
        for antenna in wanting:
            antenna.receiver.ask()
            poller.register(antenna.receiver.connection.socket, zmq.POLLIN)
        ready = dict(poller.poll(POLL_PERIOD_MS))
        for antenna in wanting:
            if antenna.receiver.connection.socket in ready:
                antenna.receive()
            elif not ready:
                antenna.receiver.check_peer()

    def _realign(self) -> bool:
        """Discard samples that another antenna lost, or joined too late for. True if any were."""
        oldest = [antenna.pieces[0] for antenna in self._antennas]
        if len({piece.restarts for piece in oldest}) > 1:
            return False  # the indices of different runs cannot be compared
        target = max(piece.sender_position for piece in oldest)
        excess = [min(target - piece.sender_position, len(piece.samples)) for piece in oldest]
        for antenna, count in zip(self._antennas, excess, strict=True):
            if count:
                antenna.take(count, 0)
                self._counters["dropped_samples"] += count
        return any(excess)

    def _take(self) -> Chunk:
        count = min(len(antenna.pieces[0].samples) for antenna in self._antennas)
        rows = [antenna.take(count, self._position) for antenna in self._antennas]
        self._position += count
        tags = sorted((tag for row in rows for tag in row.tags), key=lambda tag: tag.index)
        return Chunk(np.stack([row.samples for row in rows]), tuple(tags))

    def _discard_held(self) -> None:
        for antenna in self._antennas:
            if antenna.held_samples:
                self._counters["dropped_samples"] += antenna.held_samples
                antenna.pieces.clear()
                antenna.held_samples = 0
