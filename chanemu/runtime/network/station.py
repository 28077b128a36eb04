"""One radio during a run: its sockets, and its place on the network's clock."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping, Sequence

from chanemu.core.errors import warn
from chanemu.io.srsran.rx_port_server import RxPortServer
from chanemu.io.srsran.sockets import Context
from chanemu.io.srsran.tx_port_client import TxPortClient
from chanemu.runtime.meters import Meter
from chanemu.runtime.network.hop import Hop
from chanemu.runtime.network.knobs import Knob
from chanemu.runtime.network.mixing import Mixer
from chanemu.runtime.network.parts import Radio
from chanemu.runtime.network.transmission import Transmission


@dataclasses.dataclass(frozen=True, kw_only=True)
class RadioStatistics:
    """One radio of a network at one moment."""

    present: bool = False
    first_sample: int | None = None
    """The network's sample that is sample 0 of the latest process to join."""
    tx_level_dbfs: float = -math.inf
    """Mean power from tx_reference_db: the latest half second while running, afterwards all."""
    rx_level_dbfs: float = -math.inf
    """Likewise, before rx_reference_db is applied."""
    waiting_for: str | None = None
    """A port that keeps it from joining, while its others have answered."""


class Station:
    """A radio is present from its first samples and requests until any of its sockets closes."""

    def __init__(
        self,
        radio: Radio,
        context: Context,
        hops: Sequence[Hop],
        transmissions: Mapping[Radio, Transmission],
        sample_rate_hz: float,
    ) -> None:
        self.radio = radio
        self.fetcher = (
            TxPortClient(context, radio.tx_port, radio.counters) if radio.tx_port else None
        )
        self.feeder = (
            RxPortServer(context, radio.rx_port, radio.counters) if radio.rx_port else None
        )
        self.ports = [side for side in (self.fetcher, self.feeder) if side]
        self.sent = transmissions[radio]
        self.mixer = Mixer(radio, hops, transmissions, sample_rate_hz)
        self.tx_level = Knob(radio._live_blocks["tx_reference_db"])
        self.tx_meter = Meter(sample_rate_hz, radio.counters)
        self.heard: list[Station] = []
        self.present = False
        self.first_sample: int | None = None
        self.position = 0
        """The next sample that it will be fed."""
        self._shut_out = False

    @property
    def awaited_tx(self) -> str | None:
        port = self.fetcher and self.fetcher.awaited
        return f"{self.radio.name} tx_port {port}" if port else None

    @property
    def awaited_rx(self) -> str | None:
        port = self.feeder and self.feeder.awaited
        return f"{self.radio.name} rx_port {port}" if port else None

    @property
    def _is_ready(self) -> bool:
        return not (self._shut_out or any(side.awaited for side in self.ports))

    def try_to_join(self, now: int) -> None:
        """Its first sample in and its first sample out get the same place on the clock."""
        if not self._is_ready:
            return
        self.watch()  # what has come may be from a process that has gone since
        if self._is_ready:
            self.first_sample = self.position = self.sent.end = max(now, self.sent.end)
            self.present = True

    def collect(self) -> None:
        """Put the samples that have come on the network's clock."""
        while self.fetcher and (samples := self.fetcher.take()) is not None:
            self.sent.append(self.tx_meter.measure(self.tx_level.process(self.sent.end, samples)))

    def watch(self) -> None:
        has_left = any(side.has_left() for side in self.ports)
        if self.fetcher:
            if has_left and self.present:
                self.fetcher.receive()
                self.collect()
            if not self._shut_out and (fault := self.fetcher.fault):
                self._shut_out_for(fault)
        if not has_left:
            return
        self._shut_out = False
        if self.fetcher:
            self.fetcher.reopen()
        if self.feeder:
            self.feeder.start_over()
        self.radio.counters["departures"] += self.present
        self.present = False

    def _shut_out_for(self, fault: str) -> None:
        """Its two directions no longer agree on the time, so only a new process may join."""
        self._shut_out, self.present = True, False
        self.radio.counters["bad_messages"] += 1
        with contextlib.suppress(Warning):  # raised as an error, it would stop the others too
            warn(f"{self.radio.name}: {fault}; it is left out until it restarts")

    def statistics(self, *, running: bool) -> RadioStatistics:
        awaited = [port for port in (self.awaited_tx, self.awaited_rx) if port]
        half_there = running and not self.present and 0 < len(awaited) < len(self.ports)
        return RadioStatistics(
            present=running and self.present,
            first_sample=self.first_sample,
            tx_level_dbfs=self.tx_meter.level_dbfs(recent=running),
            rx_level_dbfs=self.mixer.meter.level_dbfs(recent=running),
            waiting_for=awaited[0] if half_there else None,
        )
