"""Moves samples between the radios of a network, on one thread that waits for no single port.

A radio transmits up to the end of a read before it waits for that read. So the radio whose read
ends first can always be fed, and the rules here, which never hold it back, cannot deadlock.
Links that read ahead need a little more than that, and stalls.py steps in where they lack it.
"""

import functools
import math
import time
from collections.abc import Collection
from typing import Any

from chanemu.core import threads
from chanemu.core.errors import error_context
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.graph.link_budget import budget_of, rx_scale_db, snr_db
from chanemu.graph.network import RadioGraph
from chanemu.graph.provenance import radio_provenance
from chanemu.io import wire_levels
from chanemu.io.base import Endpoint
from chanemu.io.poller import Poller
from chanemu.io.port import Port
from chanemu.kernels.dsp.taps import SINC_TAPS
from chanemu.runtime.lock_step import turn
from chanemu.runtime.lock_step.combiner import Combiner, RxRequest
from chanemu.runtime.lock_step.directed_link import DirectedLink
from chanemu.runtime.lock_step.session import RadioSession
from chanemu.runtime.lock_step.stalls import Stalls
from chanemu.runtime.pacing import WallClock
from chanemu.runtime.scheduler import STALL_S, Failure, Scheduler, Work
from chanemu.runtime.statistics import LinkStatistics, RadioStatistics

_WATCH_PERIOD_MS = 10
# How far a radio is fed ahead of the slowest. It must fit the smallest of the stacks' buffers.
_AHEAD_S, _MAX_AHEAD_SAMPLES = 0.01, 250_000
# How far a radio's transmission is fetched ahead of the slowest receiver.
_QUEUE_S, _MAX_QUEUE_SAMPLES = 0.05, 2**22
# Where no clock or peer waits, a turn is at least long enough to dwarf its cost in Python.
_OFFLINE_SAMPLES, _MAX_TURN_SAMPLES = 2**15, 2**16
# A paced network that is further behind than this goes on from there, and does not burst.
_CATCH_UP_S = 0.02
# Samples a second, over all antenna pairs, that leave one core too little time for the sockets.
_HEAVY_LOAD_HZ = 120e6


class LockStepScheduler(Scheduler):
    def __init__(self, graph: RadioGraph, seed: int, realtime: bool) -> None:
        self._network, rate_hz = graph, graph.sample_rate_hz
        self._sessions = sessions_of(graph)
        self._receivers = [session for session in self._sessions if session.combiner]
        self._turns = turn.Turns(_useful_threads(graph))
        super().__init__(graph, seed, realtime)
        self.input_meters = {s.radio: s.tx_meter for s in self._sessions if s.tx_meter}
        self.output_meters = {s.radio: s.combiner.meter for s in self._sessions if s.combiner}
        least = 1 if graph.is_live or realtime else _OFFLINE_SAMPLES
        self._ahead = max(min(math.ceil(_AHEAD_S * rate_hz), _MAX_AHEAD_SAMPLES), least)
        self._queue = max(min(math.ceil(_QUEUE_S * rate_hz), _MAX_QUEUE_SAMPLES), least)
        self._links = [link for session in self._sessions for _, link in session.heard]
        # Both must cover what the links read ahead.
        advance = max(link.advance for link in self._links)
        self._ahead, self._queue = self._ahead + advance, self._queue + advance + SINC_TAPS
        self._stalls = Stalls(self._sessions, rate_hz)
        self._wall_clock = WallClock(rate_hz) if realtime else None
        self._poller: Poller[tuple[RadioSession, Port]] = Poller()
        self._now = 0
        """The furthest that any radio has been fed, and where the next one joins."""
        self._moved_s, self._watch_at_s = time.monotonic(), -math.inf
        self._wait_ms, self._awaits_clock = 0, False
        self._feeding: Collection[RadioSession] = ()

    def radio_statistics(self) -> dict[str, RadioStatistics]:
        return {s.radio.name: s.statistics(running=self.running) for s in self._sessions}

    def link_statistics(self) -> dict[str, LinkStatistics]:
        found, running = {}, self.running
        for receiver in self._sessions:
            for sender, link in receiver.heard:
                budget, own = budget_of(link.direction), link.direction.link
                sent_db = sender.signal_level_db(recent=running)
                found[f"{sender.radio.name}-{receiver.radio.name}"] = LinkStatistics(
                    link=own.name,
                    active=running and own.enabled and sender.present and receiver.present,
                    loss_db=_known(-budget.gain_db),
                    snr_db=_known(snr_db(budget, receiver.radio, sent_db)),
                    delay_s=_known(
                        budget.delay_s + link.latency_samples / self._network.sample_rate_hz
                    ),
                    latency_samples=link.latency_samples,
                )
        return found

    def _load_kernels(self) -> None:
        turn.load_kernels()
        wire_levels.load_kernels()

    def _open(self) -> list[Work]:
        owned = [(session, port) for session in self._sessions for port in session.ports]
        # Files last: a port that cannot open must not cost an existing output its contents.
        for session, port in sorted(owned, key=lambda pair: bool(pair[1].files())):
            radio, network = session.radio, self._network
            incoming = network.heard.get(radio) or StreamFormat(network.sample_rate_hz)
            records = radio_provenance(network, radio, self.seed) if port.rx_antennas != 0 else []
            port.cancelled.clear()
            with error_context(radio.name):
                port.open(incoming, records, functools.partial(self._poller.wake, (session, port)))
        return [self._serve]

    def _closing_order(self) -> list[tuple[Endpoint, str]]:
        """Ports first, as they may have threads that use the other endpoints."""
        named: dict[Endpoint, str] = {p: s.radio.name for s in self._sessions for p in s.ports}
        return list((named | dict(super()._closing_order())).items())

    def _after_closing(self, stopped: bool) -> None:
        self._poller.close()

    def _serve(self) -> None:
        try:
            while not (self._stopping or self._has_ended()):
                self._poll_once()
        except (KeyboardInterrupt, SystemExit) as error:  # it would pass for a normal end
            raise Failure.of(error, "a link's block", self._halt) from None
        for session in () if self._halt.set else self._receivers:
            with error_context(session.radio.name):
                for port in session.ports:
                    port.finish()

    def _has_ended(self) -> bool:
        if not all(session.has_ended for session in self._sessions):
            return False
        return self._slowest() >= max(s.sent.end for s in self._sessions if s.tx_meter)

    def _poll_once(self) -> None:
        """Take what has come, waiting briefly if nothing can be done, and feed whoever can be."""
        self._receive()
        if not (requests := self._requests()):
            return
        self._clock.enter()
        self._feeding = requests
        heard = self._turns.run(list(requests.values()))
        self._feeding = ()
        self._clock.leave()
        self._moved_s, self._wait_ms = time.monotonic(), 0  # one's progress may free another
        session = self._sessions[0]
        try:
            for session, samples in zip(requests, () if self._halt.set else heard, strict=False):
                session.write(samples)
                self._now = max(self._now, session.position)
        except Exception as error:
            raise Failure.of(error, session.radio.name, self._halt) from None

    def _receive(self) -> None:
        session = self._sessions[0]
        try:
            is_due = time.monotonic() >= self._watch_at_s
            ready, woken = self._poller.poll(0 if is_due else self._wait_ms)
            self._wait_ms = _WATCH_PERIOD_MS
            for session, port in (*ready, *woken):  # noqa: B007 (it names an error)
                port.receive()
            if is_due or woken:
                self._watch_at_s = time.monotonic() + _WATCH_PERIOD_MS / 1000
                for session in self._sessions:
                    session.watch(self._now)
                for session in self._sessions:
                    session.join_if_ready(self._now)
                if not self._awaits_clock:
                    self._stalls.look(self._slowest() + self._queue)
                self._poller.wait_on(
                    (descriptor, (owner, port))
                    for owner in self._sessions
                    for port in owner.ports
                    for descriptor in port.descriptors()
                )
            slowest = self._slowest()
            for session in self._sessions:
                session.sent.forget_before(slowest)
                if session.transmits:
                    session.collect(slowest + self._queue)
        except Exception as error:
            raise Failure.of(error, session.radio.name, self._halt) from None

    def _slowest(self) -> int:
        return min((s.position for s in self._receivers if s.present), default=self._now)

    def _requests(self) -> dict[RadioSession, RxRequest]:
        ends = [session.sent.end for session in self._sessions if session.transmits]
        # With no sender left, what the last ones sent is still delivered.
        sent_by_all = min(ends) if ends else max(session.sent.end for session in self._sessions)
        limit = min(sent_by_all, self._slowest()) + self._ahead
        peers = [session for session in self._sessions if session.awaits_peer]
        if peers and not any(session.present for session in peers):  # recordings wait for them
            limit = min(limit, max(self._now, *(session.sent.end for session in peers)))
        due = self._wall_clock.due(self._now, _CATCH_UP_S) if self._wall_clock else math.inf
        requests, self._awaits_clock = {}, False
        for session in self._receivers:
            try:
                room = session.present and session.room()
            except Exception as error:
                raise Failure.of(error, session.radio.name, self._halt) from None
            if room and session.combiner:
                start = session.position
                ends = [s.sent.end - link.advance for s, link in session.heard if s.transmits]
                heard = min(ends) if ends else max(sent_by_all, session.sent.end)
                stop = min(heard, limit, start + min(room, _MAX_TURN_SAMPLES))
                for _, link in session.heard:
                    if link.may_gain_latency:  # it then reads further ahead from the next turn on
                        stop = min(stop, max(link.next_change - link.advance, start) + 1)
                if stop > start > due:
                    self._wait_ms, self._awaits_clock = 1, True
                elif stop > start:
                    requests[session] = RxRequest(session.combiner, start, stop)
        return requests

    def _reported_ends(self) -> tuple[Node, Node]:
        return next(iter(self.input_meters)), next(reversed(self.output_meters))

    def _progress(self, running: bool) -> dict[str, Any]:
        progress: dict[str, Any] = {"samples_in": self._now, "samples_out": self._now}
        ports = [self._network.ports[s.radio] for s in self._sessions if s.tx_meter]
        lengths = [own.source.total_samples if own.source else None for own in ports]
        progress["total_samples"] = None if None in lengths else max(n or 0 for n in lengths)
        if running:
            queued = max(session.sent.end for session in self._sessions) - self._slowest()
            progress["queue_s"] = max(queued, 0) / self._network.sample_rate_hz
            is_stalled = time.monotonic() - self._moved_s > STALL_S
            progress["waiting_for"] = self._awaited() if is_stalled else None
        return progress

    def _awaited(self) -> str | None:
        """Name the port that a stalled network waits for, unless a block is holding it up."""
        if names := [session.radio.name for session in self._feeding]:
            return f"a block on a link to {' or '.join(names)}"
        senders = [session for session in self._sessions if session.transmits]
        receivers = [session for session in self._receivers if session.present]
        has_peer = any(session.present for session in self._sessions if session.awaits_peer)
        absent = [session for session in self._sessions if not session.present]
        if absent and not (senders and receivers and has_peer):
            ports = [session.statistics(running=True).waiting_for for session in absent]
            ports += [s.awaited(side) for side in (not senders, bool(senders)) for s in absent]
            return next(filter(None, ports), None)
        last = min(receivers, key=lambda s: (s.position, not s.awaited(False)), default=None)
        slowest = min(senders, key=lambda session: session.sent.end, default=None)
        reading = last.awaited(False) if last else None
        return reading or (slowest.awaited(True) if slowest else None)


def sessions_of(graph: RadioGraph) -> list[RadioSession]:
    """Return each radio of a checked network, with the links that lead to it."""
    rate_hz = graph.sample_rate_hz
    sessions = {
        radio: RadioSession(radio, own, graph.formats[radio] if own.transmitting else None, rate_hz)
        for radio, own in graph.ports.items()
    }
    for direction in graph.directions:
        sender = sessions[direction.sender]
        sender.outgoing.append(link := DirectedLink(direction, sender.sent))
        sessions[direction.receiver].heard.append((sender, link))
    for radio, heard in graph.heard.items():
        links = [each for _, each in sessions[radio].heard]
        sessions[radio].combiner = Combiner(radio, links, heard, rx_scale_db(graph, radio))
    for radio, session in sessions.items():
        if radio.joins_with:
            other = sessions[graph.radios[radio.joins_with]]
            partners = list(dict.fromkeys([*other.partners, *session.partners]))
            for each in partners:
                each.partners = partners
    return list(sessions.values())


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value + 0.0


def _useful_threads(graph: RadioGraph) -> int:
    """With two cores, a light network does better to leave one to libzmq and the radios."""
    pipelines = [direction.pipeline for direction in graph.directions]
    pairs = sum(each.entering.antennas * each.output_format.antennas for each in pipelines)
    is_light = graph.is_live and pairs * graph.sample_rate_hz <= _HEAVY_LOAD_HZ
    return 1 if is_light and threads.count() <= 2 else threads.count()
