"""A radio's ZeroMQ sockets as a port of a network."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any

import zmq

from chanemu.core.errors import warn
from chanemu.core.stream import Samples, StreamFormat
from chanemu.io.port import Port, PortState
from chanemu.io.srsran.addresses import Ports
from chanemu.io.srsran.rx_port_server import LAST_REPLY_S, MAX_REPLY_SAMPLES, RxPortServer
from chanemu.io.srsran.sockets import READABLE, WATCH_PERIOD_MS, SharedContext
from chanemu.io.srsran.tx_port_client import TxPortClient


class SrsranPort(Port, parameters=False):
    """The wire has no timestamps: a sample's index is its count since the radio joined.

    A radio is there from its first samples and requests until any of its sockets closes.
    """

    def __init__(self, name: str, tx: Ports, rx: Ports, context: SharedContext) -> None:
        self.tx_antennas, self.rx_antennas = len(tx), len(rx)
        self._name, self._tx, self._rx, self._context = name, tx, rx, context
        self._client: TxPortClient | None = None
        self._server: RxPortServer | None = None
        self._sides: list[TxPortClient | RxPortServer] = []
        self._is_open = False

    def open(
        self, incoming: StreamFormat, provenance: list[dict[str, Any]], wake: Callable[[], None]
    ) -> None:
        context, self._is_open = self._context.acquire(), True
        self._client = TxPortClient(context, self._tx, self.counters) if self._tx else None
        self._server = RxPortServer(context, self._rx, self.counters) if self._rx else None
        self._sides = [side for side in (self._client, self._server) if side]
        self._is_shut_out = self._has_joined = False
        for side in self._sides:
            side.open()

    def descriptors(self) -> Sequence[Any]:
        return [socket for side in self._sides for socket in side.sockets]

    def receive(self) -> None:
        for side in self._sides:
            side.receive()

    def watch(self) -> PortState:
        has_left = any(side.has_left() for side in self._sides)
        if client := self._client:
            if has_left:
                client.receive()
            if not self._is_shut_out and (fault := client.fault):
                self._shut_out_for(fault)
            if not self._has_joined and client.awaited:
                client.ask()
        if has_left:
            return PortState.LEFT
        is_there = self._has_joined or not any(side.awaited for side in self._sides)
        return PortState.READY if is_there and not self._is_shut_out else PortState.ABSENT

    def join(self, sample_index: int) -> None:
        self._position, self._has_joined = sample_index, True

    def leave(self) -> None:
        self._is_shut_out = self._has_joined = False
        if self._client:
            self._client.reopen()
        if self._server:
            self._server.start_over()

    def read(self) -> tuple[int, Samples] | None:
        assert self._client
        if (samples := self._client.take()) is None:
            self._client.ask()
            return None
        index, self._position = self._position, self._position + samples.shape[-1]
        return index, samples

    def room(self) -> int:
        return 0 if not self._server or self._server.awaited else MAX_REPLY_SAMPLES

    def write(self, sample_index: int, samples: Samples) -> None:
        assert self._server
        self._server.send(samples)

    def finish(self) -> None:
        server, deadline_s = self._server, time.monotonic() + LAST_REPLY_S
        while server and self._has_joined and server.awaited and not server.has_left():
            if self.cancelled.is_set() or time.monotonic() > deadline_s:
                return
            zmq.zmq_poll([(socket, READABLE) for socket in server.sockets], WATCH_PERIOD_MS)
            server.receive()

    def awaited(self, transmitting: bool) -> str | None:
        side, key = (self._client, "tx_port") if transmitting else (self._server, "rx_port")
        return f"{key} {place}" if side and (place := side.awaited) else None

    def close(self) -> None:
        sides, self._sides = self._sides, []
        try:
            for side in sides:
                side.close()
        finally:
            if self._is_open:
                self._is_open = False
                self._context.release()

    def _shut_out_for(self, fault: str) -> None:
        """Its two directions no longer agree on the time, so only a new process may join."""
        self._is_shut_out = True
        self.counters["bad_messages"] += 1
        with contextlib.suppress(Warning):  # raised as an error, it would stop the others too
            warn(f"{self._name}: {fault}; it is left out until it restarts")
