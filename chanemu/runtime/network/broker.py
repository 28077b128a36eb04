"""Moves samples between the radios of a network, on one thread that waits for no single port.

A radio transmits up to the end of a read before it waits for that read. So the radio whose read
ends first can always be fed, and the rules here, which never hold it back, cannot deadlock.
"""

import math
import time
from collections.abc import Collection, Sequence
from typing import Any

import zmq

from chanemu.graph.error_context import attributed, error_context
from chanemu.io.srsran.rx_port_server import MAX_REPLY_SAMPLES, RxPortServer
from chanemu.io.srsran.sockets import READABLE, WATCH_PERIOD_MS, Context, Socket
from chanemu.io.srsran.tx_port_client import TxPortClient
from chanemu.runtime.network.hop import Hop
from chanemu.runtime.network.mixing import Order, mix_all
from chanemu.runtime.network.parts import Radio
from chanemu.runtime.network.station import Station
from chanemu.runtime.network.transmission import Transmission

# How far a radio is fed ahead of the slowest. It must fit the smallest of the stacks' buffers.
_AHEAD_S, _MAX_AHEAD_SAMPLES = 0.01, 250_000
# How far a radio's transmission is fetched ahead of the slowest receiver.
_QUEUE_S, _MAX_QUEUE_SAMPLES = 0.05, 2**22
# A paced network that is further behind than this goes on from there, and does not burst.
_CATCH_UP_S = 0.02


class Broker:
    """Call `turn` over and over. Other threads may read its attributes."""

    def __init__(
        self,
        context: Context,
        radios: Sequence[Radio],
        hops: Sequence[Hop],
        sample_rate_hz: float,
        *,
        realtime: bool,
    ) -> None:
        sent = {radio: Transmission() for radio in radios}
        self.stations = {r: Station(r, context, hops, sent, sample_rate_hz) for r in radios}
        for hop in hops:
            self.stations[hop.receiver].heard.append(self.stations[hop.sender])
        self.now = 0
        """The furthest that any radio has been fed, and where the next one joins."""
        self.busy_s = 0.0
        self.moved_s = time.monotonic()
        self._all = list(self.stations.values())
        self._sample_rate_hz = sample_rate_hz
        self._realtime = realtime
        self._ahead = min(math.ceil(_AHEAD_S * sample_rate_hz), _MAX_AHEAD_SAMPLES)
        self._queue = min(math.ceil(_QUEUE_S * sample_rate_hz), _MAX_QUEUE_SAMPLES)
        self._origin_s = self._watch_at_s = -math.inf
        self._wait_ms = 0
        self._mixing_for: Collection[Station] = ()
        self._owners: dict[Any, tuple[Station, TxPortClient | RxPortServer]] = {}
        self._polled: list[tuple[Socket, int]] = []

    def open(self) -> None:
        for station in self._all:
            for side in station.ports:
                with error_context(station.radio.name):
                    side.open()

    def close(self) -> None:
        for station in self._all:
            for side in station.ports:
                side.close()

    def turn(self) -> None:
        """Take what has come, waiting briefly if nothing can be done, and feed whoever can be."""
        self._receive()
        orders = self._orders()
        slowest = self._slowest()
        for station in self._all:
            station.sent.forget_before(slowest)
            if station.present and station.fetcher and station.sent.end - slowest < self._queue:
                station.fetcher.ask()
        if not orders:
            return
        started_s = time.monotonic()
        self._mixing_for = orders
        mixed = mix_all(list(orders.values()))
        self._mixing_for = ()
        self.moved_s = time.monotonic()
        self.busy_s += self.moved_s - started_s
        for (station, order), samples in zip(orders.items(), mixed, strict=True):
            assert station.feeder
            station.feeder.send(samples)
            station.position = order.stop
            self.now = max(self.now, order.stop)
        self._wait_ms = 0  # one receiver's progress may have freed another

    @property
    def queue_samples(self) -> int:
        return max(max(station.sent.end for station in self._all) - self._slowest(), 0)

    def awaited(self) -> str | None:
        """Name the port that a stalled network waits for, unless a block is holding it up."""
        if names := [station.radio.name for station in self._mixing_for]:
            return f"a block on a link to {' or '.join(names)}"
        present = [station for station in self._all if station.present]
        senders = [station for station in present if station.fetcher]
        receivers = [station for station in present if station.feeder]
        if not (senders and receivers):
            absent = [station for station in self._all if not station.present]
            ports = [s.statistics(running=True).waiting_for for s in absent]
            ports += [s.awaited_rx if senders else s.awaited_tx for s in absent]
            return next(filter(None, ports), None)
        last = min(receivers, key=lambda station: (station.position, not station.awaited_rx))
        return last.awaited_rx or min(senders, key=lambda station: station.sent.end).awaited_tx

    def _receive(self) -> None:
        station = self._all[0]
        try:
            if time.monotonic() >= self._watch_at_s:
                self._watch_at_s = time.monotonic() + WATCH_PERIOD_MS / 1000
                for station in self._all:
                    station.watch()
                    if not station.present:
                        station.mixer.idle_until(self.now)
                        station.tx_level.idle_until(self.now)
                        station.try_to_join(self.now)
                        if station.present:
                            station.collect()
                            self._wait_ms = 0
                        elif station.fetcher and station.fetcher.awaited:
                            station.fetcher.ask()
                self._owners = {
                    socket: (owner, side)
                    for owner in self._all
                    for side in owner.ports
                    for socket in side.sockets
                }
                self._polled = [(socket, READABLE) for socket in self._owners]
            for socket, _ in zmq.zmq_poll(self._polled, self._wait_ms):
                station, side = self._owners[socket]
                side.receive()
                if station.present and side is station.fetcher:
                    station.collect()
        except Exception as error:
            named = attributed(error, station.radio.name)
            raise named from named.__cause__
        self._wait_ms = WATCH_PERIOD_MS

    def _slowest(self) -> int:
        return min((s.position for s in self._all if s.present and s.feeder), default=self.now)

    def _orders(self) -> dict[Station, Order]:
        ends = [station.sent.end for station in self._all if station.present and station.fetcher]
        # With no sender left, what the last ones sent is still delivered.
        sent_by_all = min(ends) if ends else max(station.sent.end for station in self._all)
        limit = min(sent_by_all, self._slowest()) + self._ahead
        due = self._due() if self._realtime else math.inf
        orders = {}
        for station in self._all:
            if not (station.present and station.feeder) or station.feeder.awaited:
                continue
            start = station.position
            heard = min((s.sent.end for s in station.heard if s.present), default=sent_by_all)
            stop = min(heard, limit, start + MAX_REPLY_SAMPLES)
            if stop > start > due:
                self._wait_ms = 1
            elif stop > start:
                orders[station] = Order(station.mixer, start, stop)
        return orders

    def _due(self) -> float:
        """The sample that the wall clock has reached."""
        now_s = time.monotonic()
        self._origin_s = max(self._origin_s, now_s - self.now / self._sample_rate_hz - _CATCH_UP_S)
        return (now_s - self._origin_s) * self._sample_rate_hz
