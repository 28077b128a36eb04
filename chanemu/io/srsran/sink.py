"""What a radio receives, as the output of a flowgraph."""

import time
from typing import Annotated, Any

import zmq

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.base import Sink
from chanemu.io.srsran.addresses import Ports, port_arguments
from chanemu.io.srsran.rx_port_server import LAST_REPLY_S, MAX_REPLY_SAMPLES, RxPortServer
from chanemu.io.srsran.sockets import READABLE, WATCH_PERIOD_MS, Context
from chanemu.io.wire_levels import CLIP, clipped, load_kernels, reference, scaled


class SrsranSink(Sink):
    """Listens on a radio's `rx_port`."""

    address: Annotated[str, Param("The radio's rx_port; a list gives one for each antenna.")]
    reference_db: Annotated[float, reference("The level on the wire that 0 dBFS is sent at.")] = 0.0
    clip_amplitude: Annotated[float | None, CLIP] = None

    live = True
    _open: tuple[Context, RxPortServer] | None = None

    def __post_init__(self) -> None:
        self._ports = Ports.__from_setting__(self.address)

    def peer_settings(self) -> str:
        return port_arguments(Ports(), self._ports)

    def listening_addresses(self) -> tuple[str, ...]:
        return tuple(map(str, self._ports))

    def _load_kernels(self) -> None:
        load_kernels()

    def check(self, incoming: StreamFormat | None) -> None:
        if incoming and incoming.antennas != len(self._ports):
            raise InputError(
                f"{self.label}: the stream has {incoming.antennas} "
                f"antenna{'s' * (incoming.antennas > 1)}; list one port for each, "
                "like srsran://127.0.0.1:2100,2102"
            )

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        context = zmq.Context()
        self._open = context, RxPortServer(context, self._ports, self.counters)
        self._unconfirmed = False
        self._open[1].open()

    def write(self, chunk: Chunk) -> None:
        assert self._open
        server = self._open[1]
        wire = clipped(scaled(chunk.samples, self.reference_db), self.clip_amplitude, self.counters)
        while left := wire.shape[-1]:
            if self.cancelled.is_set():
                self.counters["dropped_samples"] += left
                return
            if self._is_asked(server) and server.send(wire[..., :MAX_REPLY_SAMPLES]):
                self._unconfirmed = True
                wire = wire[..., MAX_REPLY_SAMPLES:]

    def finish(self) -> None:
        assert self._open
        deadline_s = time.monotonic() + LAST_REPLY_S
        while self._unconfirmed and time.monotonic() < deadline_s and not self.cancelled.is_set():
            self._is_asked(self._open[1])

    def close(self) -> None:
        if self._open:
            (context, server), self._open = self._open, None
            server.close()
            context.destroy(linger=0)

    def _is_asked(self, server: RxPortServer) -> bool:
        """Wait briefly for every antenna's request."""
        if server.awaited:
            zmq.zmq_poll([(socket, READABLE) for socket in server.sockets], WATCH_PERIOD_MS)
            server.receive()
        if server.has_left():
            self.counters["departures"] += 1
            self._unconfirmed = False
            server.start_over()
        if server.awaited:
            return False
        self._unconfirmed = False
        return True
