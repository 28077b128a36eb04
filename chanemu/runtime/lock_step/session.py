"""One radio during a run: its ports, and its place on the network's clock."""

import math

from chanemu.blocks.base import driver_of
from chanemu.core.errors import StreamError
from chanemu.core.stream import Samples, StreamFormat, conform, is_fit
from chanemu.graph.radio import Radio, live_blocks
from chanemu.graph.radio_ports import RadioPorts
from chanemu.io.port import PortState
from chanemu.runtime.lock_step.combiner import Combiner
from chanemu.runtime.lock_step.tx_buffer import TxBuffer
from chanemu.runtime.meters import Meter
from chanemu.runtime.statistics import RadioStatistics

_THERE = PortState.READY, PortState.ENDED


class RadioSession:
    """Only the network's thread changes it. Other threads may read its attributes."""

    def __init__(self, radio: Radio, ports: RadioPorts, sending: StreamFormat | None) -> None:
        self.radio, self.ports, self.awaits_peer = radio, ports.all, ports.awaits_peer
        self.sent = TxBuffer()
        self.tx_meter = Meter(sending, radio.counters) if sending else None
        self.combiner: Combiner | None = None
        self.heard: list[RadioSession] = []
        self.present = self.transmits = False
        self.has_ended = sending is None
        """It will transmit nothing more."""
        self.first_sample: int | None = None
        self.position = 0
        """The next sample that it will be given."""
        self._transmitting, self._receiving = ports.transmitting, ports.receiving
        self._states = dict.fromkeys(self.ports, PortState.ABSENT)
        self._tx_level = driver_of(live_blocks(radio)["tx_reference_db"]).stage
        self._antennas = sending.antennas if sending else 0
        self._rows = (self._antennas,) if self._antennas > 1 else ()

    def watch(self, now: int) -> None:
        """Follow its comings and goings. It joins with one index for both directions."""
        states = self._states = {port: port.watch() for port in self.ports}
        is_there = all(state in _THERE for state in states.values())
        if self.present and not is_there:
            self.collect(math.inf)
        for port in (port for port, state in states.items() if state is PortState.LEFT):
            port.leave()
            self.radio.counters["departures"] += self.present
        if not self.present:
            if self.combiner:
                self.combiner.idle_until(now)
            if self._tx_level.position < now:
                self._tx_level.advance(now)
        if is_there and not self.present:
            self.first_sample = self.position = self.sent.end = max(now, self.sent.end)
            for port in self.ports:
                port.join(self.position)
        self.has_ended = not self._transmitting or states[self._transmitting] is PortState.ENDED
        self.present, self.transmits = is_there, is_there and not self.has_ended

    def collect(self, until: float) -> None:
        """Put the samples that have come on the network's clock, as far as it has room."""
        port, sent = self._transmitting, self.sent
        if port and until == math.inf and not port.live:  # a recording only pauses
            return
        while port and self.tx_meter and sent.end < until and (found := port.read()) is not None:
            index, samples = found
            if not is_fit(samples, (*self._rows, getattr(samples, "shape", (0,))[-1])):
                samples = conform(samples, self._antennas, None)
            if (late := min(sent.end - index, samples.shape[-1])) > 0:
                self.radio.counters["late_samples"] += late
                samples = conform(samples[..., late:], self._antennas, None)
            sent.end = max(sent.end, int(index))
            if samples.size:
                sent.append(self.tx_meter.measure(self._levelled(samples)))

    def _levelled(self, samples: Samples) -> Samples:
        level = self._tx_level
        if level.position < self.sent.end:
            level.advance(self.sent.end)
        is_neutral = level.passes_unchanged(samples.shape[-1], self._antennas)
        return samples if is_neutral else level.process(samples)

    def room(self) -> int:
        room = self._receiving[0].room()
        for port in self._receiving[1:]:
            room = min(room, port.room())
        if not isinstance(room, int):
            raise StreamError(f"room() must return a whole number, not {room!r}")
        return room

    def write(self, samples: Samples) -> None:
        for port in self._receiving:
            port.write(self.position, samples)
        self.position += samples.shape[-1]

    def awaited(self, transmitting: bool) -> str | None:
        """Name the port that holds up one direction."""
        ports = [self._transmitting] if transmitting else self._receiving
        for port in filter(None, ports):
            is_missing = self._states[port] not in _THERE
            is_slow = self.present and (self.transmits if transmitting else not port.room())
            if (is_missing or is_slow) and (what := port.awaited(transmitting)):
                return f"{self.radio.name} {what}"
        return None

    def statistics(self, *, running: bool) -> RadioStatistics:
        directions = [True] * bool(self._transmitting)
        directions += [False] * any(port.live for port in self._receiving)
        awaited = [] if self.present else list(filter(None, map(self.awaited, directions)))
        meters = self.tx_meter, self.combiner and self.combiner.meter
        tx_db, rx_db = (m.level_dbfs(recent=running) if m else -math.inf for m in meters)
        return RadioStatistics(
            present=running and self.present,
            first_sample=self.first_sample,
            tx_level_dbfs=tx_db,
            rx_level_dbfs=rx_db,
            waiting_for=awaited[0] if running and 0 < len(awaited) < len(directions) else None,
        )
