"""The contract between a network and a radio that joins it."""

import enum
from collections.abc import Callable, Sequence
from typing import Any

from chanemu.core.errors import InputError
from chanemu.core.stream import Samples, StreamFormat
from chanemu.io.base import Endpoint


class PortState(enum.Enum):
    """What `Port.watch` finds."""

    ABSENT = enum.auto()
    READY = enum.auto()
    """A peer is there, and can join or has joined."""
    LEFT = enum.auto()
    """The peer has gone. The network reads what it still sent, and then calls `leave`."""
    ENDED = enum.auto()
    """All that it will ever transmit has been read. It may go on receiving."""


class Port(Endpoint, parameters=False):
    """Joins a radio to a network: samples both ways, each with its index on the network's clock.

    One thread makes all calls from `open` to `finish`, and none but `finish` may wait. Its
    constructor opens nothing.
    """

    live = True
    tx_antennas = 0
    """Of the radio. With none it does not transmit."""
    rx_antennas: int | None = 0
    """With none it does not receive. None takes as many as its links give."""
    first_timestamp = 0
    """The peer's own time of its first sample, once it is READY. Its frames count from 0."""

    def meet(self, ports: Sequence["Port"]) -> None:
        """Learn all the ports of the network, before it is checked."""

    def tx_format(self, sample_rate_hz: float) -> StreamFormat:
        """Return what a radio that transmits sends, or raise InputError. It opens nothing."""
        return StreamFormat(sample_rate_hz, self.tx_antennas)

    def check(self, incoming: StreamFormat) -> None:
        """Raise InputError if the radio cannot receive this. It opens nothing."""
        if self.rx_antennas not in (None, incoming.antennas):
            raise InputError(f"it takes {self.rx_antennas} antennas, not {incoming.antennas}")

    def open(
        self, incoming: StreamFormat, provenance: list[dict[str, Any]], wake: Callable[[], None]
    ) -> None:
        """Open sockets without waiting for a peer. The arguments are those of `Sink.open`.

        Any thread may call `wake`, to have `receive` and `watch` called soon.
        """

    def descriptors(self) -> Sequence[Any]:
        """Return the file descriptors or ZeroMQ sockets to wait on. They may change in `watch`."""
        return ()

    def receive(self) -> None:
        """A descriptor is readable: take in what has come."""

    def watch(self) -> PortState:
        """Look for a peer's coming and going. It is called about every 10 ms."""
        raise NotImplementedError

    def join(self, sample_index: int) -> None:
        """The peer's first sample in and its first sample out both get this index."""

    def leave(self) -> None:
        """Forget the peer that has left, and look for the next."""

    def read(self) -> tuple[int, Samples] | None:
        """Return the index of the radio's next samples and those, or None if none have come.

        The network keeps the array. A gap before it is silence, even if it is empty.
        """
        return None

    def room(self) -> int:
        """Return how many samples the radio can be given now."""
        return 0

    def write(self, sample_index: int, samples: Samples) -> None:
        """Give the radio what it hears from this index on. Nobody writes into the array."""
        raise NotImplementedError

    def finish(self) -> None:
        """The network has ended: wait until all is delivered, or until `cancelled` is set."""

    def awaited(self, transmitting: bool) -> str | None:
        """Name what a stalled network waits for in one direction. Any thread may call it."""
        return self.label
