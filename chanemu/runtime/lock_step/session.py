"""One radio during a run: its ports, and its place on the network's clock."""

import math

from chanemu.blocks.base import driver_of
from chanemu.core.errors import StreamError
from chanemu.core.stream import MAX_SAMPLE_INDEX, Samples, StreamFormat, conform, is_fit
from chanemu.graph.radio import Radio, live_blocks
from chanemu.graph.radio_ports import RadioPorts
from chanemu.io.endpoint_ports import SinkPort
from chanemu.io.port import Port, PortState
from chanemu.io.stacks.levels import StackLevel
from chanemu.io.stacks.presets import PRESETS
from chanemu.runtime.lock_step.combiner import Combiner
from chanemu.runtime.lock_step.directed_link import DirectedLink
from chanemu.runtime.lock_step.tx_buffer import TxBuffer
from chanemu.runtime.meters import TxMeter
from chanemu.runtime.statistics import RadioStatistics

_THERE = PortState.READY, PortState.ENDED


class RadioSession:
    """Only the network's thread changes it. Other threads may read its attributes."""

    def __init__(
        self, radio: Radio, ports: RadioPorts, sending: StreamFormat | None, sample_rate_hz: float
    ) -> None:
        self.radio, self.ports, self.awaits_peer = radio, ports.all, ports.awaits_peer
        self.sent = TxBuffer()
        self.tx_meter = TxMeter(sending, radio.counters) if sending else None
        self.combiner: Combiner | None = None
        self.heard: list[tuple[RadioSession, DirectedLink]] = []
        self.outgoing: list[DirectedLink] = []
        self.partners = [self]
        """The radios of its process, which join at one sample."""
        self.present = self.transmits = self.is_there = False
        self.has_ended = sending is None
        """It will transmit nothing more."""
        self.first_sample: int | None = None
        self.position = 0
        """The next sample that it will be given."""
        self._transmitting, self._receiving = ports.transmitting, ports.receiving
        self._states = dict.fromkeys(self.ports, PortState.ABSENT)
        self._tx_level = driver_of(live_blocks(radio)["tx_reference_db"]).stage
        self._antennas, self._rate_hz = sending.antennas if sending else 0, sample_rate_hz
        self._rows = (self._antennas,) if self._antennas > 1 else ()
        self._stack_level = self._new_stack_level()
        self._full_port: Port | None = None
        self._is_hung = False
        self._missed = 0
        """How far the network's clock has gone on without its peer, which does not know."""
        self._held: tuple[int, Samples] | None = None

    def watch(self, now: int) -> None:
        """Follow its goings, and see whether it could join."""
        states = self._states = {port: port.watch() for port in self.ports}
        self.is_there = all(state in _THERE for state in states.values())
        if self.present and not self.is_there:
            self.collect(math.inf)
        for port in (port for port, state in states.items() if state is PortState.LEFT):
            port.leave()
            self.radio.counters["departures"] += self.present or self._is_hung
        if not self.is_there:
            self.present, self._is_hung, self._missed, self._held = False, False, 0, None
        elif self._is_hung:
            if self._transmitting and not self._held:
                self._held = self._transmitting.read()
            has_more = self._transmitting and states[self._transmitting] is not PortState.ENDED
            is_reading = self.combiner is not None and self.position < self.sent.end
            self.is_there = bool(self._held or is_reading or not has_more) and self._has_room
        if not self.present:
            if self.combiner:
                self.combiner.idle_until(now)
            if self._tx_level.position < now:
                self._tx_level.advance(now)
        self.has_ended = not self._transmitting or states[self._transmitting] is PortState.ENDED
        self.transmits = self.present and not self.has_ended

    def join_if_ready(self, now: int) -> None:
        """It joins with one index for both directions, once all its partners can."""
        joining = [each for each in self.partners if not each.present]
        if not joining or not all(each.is_there for each in self.partners):
            return
        frame = max(round((each.radio.frame_s or 0) * self._rate_hz) for each in joining) or 1
        # Its links have already read that far, and found silence.
        now += max((link.advance for each in joining for link in each.outgoing), default=0) * bool(
            now
        )
        earliest = max(now, *(each.sent.end for each in joining))
        if self._is_hung:
            shift = -(-max(now - min(each.reached for each in joining), 0) // frame) * frame
            for each in joining:
                each.resume(shift)
            return
        phase = max(port.first_timestamp for port in self.ports)
        for each in joining:
            each.join(earliest + (phase - earliest) % frame)

    def join(self, sample_index: int) -> None:
        self.first_sample = self.position = self.sent.end = sample_index
        self._stack_level = self._new_stack_level()
        for port in self.ports:
            port.join(sample_index)
        self.present, self.transmits = True, not self.has_ended

    def drop(self) -> None:
        """It has hung. It stays connected, and the others go on without it."""
        self._is_hung, self.present, self.transmits = True, False, False
        self.radio.counters["timeouts"] += 1

    def resume(self, shift: int) -> None:
        """It goes on from where it hung, which is now so much later on the network's clock."""
        self.first_sample = (self.first_sample or 0) + shift
        self._missed += shift
        self.position += shift
        self.sent.end += shift
        self._is_hung, self.present, self.transmits = False, True, not self.has_ended

    @property
    def awaits_input(self) -> bool:
        """It may be waiting in a read, as it has transmitted past what it has been given."""
        is_ahead = not self.transmits or self.position < self.sent.end
        return self.combiner is not None and is_ahead and self._has_room

    def collect(self, until: float) -> None:
        """Put the samples that have come on the network's clock, as far as it has room."""
        port, sent = self._transmitting, self.sent
        if not (port and self.tx_meter) or (until == math.inf and not port.live):
            return  # a recording only pauses
        while sent.end < until and (found := self._held or port.read()) is not None:
            index, samples, self._held = found[0] + self._missed, found[1], None
            if not is_fit(samples, (*self._rows, getattr(samples, "shape", (0,))[-1])):
                samples = conform(samples, self._antennas, None)
            if self._stack_level:
                samples = self._stack_level.apply(samples)
            if (late := min(sent.end - index, samples.shape[-1])) > 0:
                self.radio.counters["late_samples"] += late * bool(samples[..., :late].any())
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
        room = MAX_SAMPLE_INDEX
        for port in self._receiving:
            if not isinstance(own := port.room(), int):
                raise StreamError(f"room() must return a whole number, not {own!r}")
            if own <= 0:
                self._full_port = port
                return 0
            room = min(room, own)
        self._full_port = None
        return room

    def write(self, samples: Samples) -> None:
        for port in self._receiving:
            missed = 0 if not self._missed or isinstance(port, SinkPort) else self._missed
            port.write(self.position - missed, samples)
        self.position += samples.shape[-1]

    def awaited(self, transmitting: bool) -> str | None:
        """Name the port that holds up one direction."""
        ports = [self._transmitting] if transmitting else self._receiving
        for port in filter(None, ports):
            is_missing = self._states[port] not in _THERE or self._is_hung
            is_slow = self.present and (self.transmits if transmitting else port is self._full_port)
            if (is_missing or is_slow) and (what := port.awaited(transmitting)):
                return f"{self.radio.name} {what}"
        return None

    def signal_level_db(self, *, recent: bool) -> float:
        """Return the level that SNR refers to: a subcarrier's, or else that while it is on."""
        if self._stack_level:
            return self._stack_level.antenna_level_db(self._antennas) - self.radio.tx_reference_db
        return self.tx_meter.level_dbfs(recent=recent) if self.tx_meter else -math.inf

    def statistics(self, *, running: bool) -> RadioStatistics:
        directions = [True] * bool(self._transmitting)
        directions += [False] * any(port.live for port in self._receiving)
        awaited = [] if self.present else list(filter(None, map(self.awaited, directions)))
        meters = self.tx_meter, self.combiner and self.combiner.meter
        tx_db, rx_db = (m.level_dbfs(recent=running) if m else -math.inf for m in meters)
        level = self._stack_level
        return RadioStatistics(
            present=running and self.present,
            first_sample=self.first_sample,
            tx_level_dbfs=tx_db,
            rx_level_dbfs=rx_db,
            waiting_for=awaited[0] if running and 0 < len(awaited) < len(directions) else None,
            is_hung=running and self._is_hung,
            duty_cycle=self.tx_meter.duty_cycle(recent=running) if self.tx_meter else 0.0,
            stack_level_db=level.level_db if level else None,
            stack_level_origin=level.origin if level else None,
        )

    @property
    def _has_room(self) -> bool:
        return not self._receiving or self.room() > 0

    @property
    def reached(self) -> int:
        """How far both of its directions have come."""
        sent = [self.sent.end] * (not self.has_ended)
        return min(sent + [self.position] * bool(self.combiner), default=self.sent.end)

    def _new_stack_level(self) -> StackLevel | None:
        if not (self.radio.stack and self._antennas):
            return None
        return StackLevel(PRESETS[self.radio.stack], self._rate_hz, self.radio.stack_level_db)
