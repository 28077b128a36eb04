"""What a radio transmits, as the input of a flowgraph."""

from typing import Annotated

import zmq

from chanemu.core.errors import InputError, StreamError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.base import Source
from chanemu.io.srsran.addresses import Ports, port_arguments
from chanemu.io.srsran.sockets import READABLE, WATCH_PERIOD_MS, Context
from chanemu.io.srsran.tx_port_client import TxPortClient
from chanemu.io.wire_levels import load_kernels, reference, scaled


class SrsranSource(Source):
    """Connects to a radio's `tx_port`."""

    address: Annotated[str, Param("The radio's tx_port; a list gives one for each antenna.")]
    sample_rate_hz: SampleRateHz = None
    reference_db: Annotated[float, reference("The level on the wire that is read as 0 dBFS.")] = 0.0

    live = True
    _open: tuple[Context, TxPortClient] | None = None

    def __post_init__(self) -> None:
        self._ports = Ports.__from_setting__(self.address).to_connect_to()

    def peer_settings(self) -> str:
        return port_arguments(self._ports, Ports())

    def reserved_addresses(self) -> tuple[str, ...]:
        return tuple(map(str, self._ports))

    def _load_kernels(self) -> None:
        load_kernels()

    def check(self) -> StreamFormat:
        if self.sample_rate_hz is None:
            raise InputError(
                f"{self.label}: a radio does not send its sample rate; give its base_srate or "
                "srate as --rate (sample_rate_hz= in Python)"
            )
        return StreamFormat(self.sample_rate_hz, len(self._ports))

    def open(self) -> None:
        context = zmq.Context()
        self._open = context, TxPortClient(context, self._ports, self.counters)
        self._heard = False
        self._open[1].open()

    def read(self) -> Chunk | None:
        assert self._open
        client = self._open[1]
        while not self.cancelled.is_set():
            if (samples := client.take()) is not None:
                self._heard = True
                client.ask()
                return Chunk(scaled(samples, -self.reference_db))
            if fault := client.fault:
                raise StreamError(fault)
            client.ask()
            if zmq.zmq_poll([(s, READABLE) for s in client.sockets], WATCH_PERIOD_MS):
                client.receive()
            elif client.has_left() and client.awaited and not client.fault:
                self.counters["departures"] += self._heard
                self._heard = False
                client.reopen()
        return None

    def close(self) -> None:
        if self._open:
            (context, client), self._open = self._open, None
            client.drop_held()
            client.close()
            context.destroy(linger=0)
