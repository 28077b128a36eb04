"""The threads that read a source and carry each chunk through the graph."""

import threading
import time
from collections.abc import Callable

from chanemu.core.stream import Chunk, StreamFormat
from chanemu.graph.outputs import conform, is_fit
from chanemu.io.base import POLL_PERIOD_S, Source
from chanemu.runtime.meters import BusyClock, Meter
from chanemu.runtime.pacing import Pacer
from chanemu.runtime.route import Failure, Halt, Route
from chanemu.runtime.steps import SinkStep

# Below this, waking a second thread and trading the GIL with it costs more than it saves.
_SHARED_SAMPLES = 8192
# How far a source may run ahead of the others in its sums. That bounds their queues.
_MAX_LEAD_S = 0.1
_MAX_LEAD_SAMPLES = 2**21


class Feed:
    """One source's stream. Nothing is read until a carrier is free, which is the back-pressure."""

    def __init__(
        self,
        name: str,
        source: Source,
        stream: StreamFormat,
        clock: BusyClock,
        halt: Halt,
        *,
        realtime: bool,
    ) -> None:
        self.name = name
        self.source = source
        self.route = Route(halt)
        self.meter = Meter(stream.sample_rate_hz, source.counters)
        self.samples = 0
        self.ended = False
        self.waiting_since_s: float | None = None
        self.sinks: list[SinkStep] = []
        self.convoy: Convoy | None = None
        self.max_lead_s = min(
            _MAX_LEAD_S, _MAX_LEAD_SAMPLES / stream.antennas / stream.sample_rate_hz
        )
        self._antennas = stream.antennas
        self._rows = (stream.antennas,) if stream.antennas > 1 else ()
        self._clock = None if source.live else clock
        self._halt = halt
        self._turn = threading.Lock()
        self._help_wanted = threading.Event()
        self._pacer = None
        self._next: Callable[[], Chunk | None] = self._read
        if realtime:
            self._pacer = Pacer(
                self._read, stream.sample_rate_hz, source.cancelled, source.counters
            )
            self._next = self._pacer.read

    @property
    def time_s(self) -> float:
        return self.samples / self.meter.sample_rate_hz

    def lead(self) -> None:
        """Carry chunks until the stream ends, calling for help while they are large."""
        try:
            while (size := self._carry_one()) is not None:
                if size >= _SHARED_SAMPLES and not self._help_wanted.is_set():
                    self._help_wanted.set()
        finally:
            self.ended = True
            self._help_wanted.set()

    def assist(self) -> None:
        """Carry chunks beside the leader while they are large, and sleep while they are small."""
        while not self.ended:
            self._help_wanted.wait()
            size = self._carry_one()
            if size is not None and size < _SHARED_SAMPLES:
                self._help_wanted.clear()

    def _carry_one(self) -> int | None:
        """Return the size of the chunk carried, or None once there are no more."""
        self._turn.acquire()
        if self.ended or self._halt.set:
            self.ended = True
            self._turn.release()
            return None
        try:
            chunk = self._fetch()
        except BaseException as error:
            failure = Failure.of(error, self.name, self._halt)
            self._turn.release()
            raise failure from None
        self.route.carry(chunk, self._turn)
        if self.convoy:
            self.convoy.advance()
        return None if chunk is None else chunk.samples.size

    def _fetch(self) -> Chunk | None:
        if self.convoy:
            self.convoy.hold_back(self)
        chunk = None if self.source.cancelled.is_set() else self._next()
        if chunk is None:
            self.ended = True
            if self._pacer and self.source.live:
                self.source.counters["dropped_samples"] += self._pacer.held_samples
            return None
        samples = chunk.samples
        if not is_fit(samples, (*self._rows, samples.shape[-1])):
            samples = conform(samples, self._antennas, None)
        samples = self.meter.measure(samples)
        self.samples += samples.shape[-1]
        return chunk if samples is chunk.samples else Chunk(samples, chunk.tags)

    def _read(self) -> Chunk | None:
        self.waiting_since_s = time.monotonic()
        if self._clock:
            self._clock.enter()
        chunk = self.source.read()
        if self._clock:
            self._clock.leave()
        self.waiting_since_s = None
        return chunk


class Convoy:
    """Keeps the sources that meet in sums close together in stream time.

    The one furthest behind never waits, so no arrangement of sums can deadlock.
    """

    def __init__(self, feeds: list[Feed]) -> None:
        self._feeds = feeds
        self._max_lead_s = min(feed.max_lead_s for feed in feeds)
        self._moved = threading.Condition()

    def hold_back(self, feed: Feed) -> None:
        with self._moved:
            while not feed.source.cancelled.is_set():
                last_s = min(f.time_s for f in self._feeds if f is feed or not f.ended)
                if feed.time_s - last_s <= self._max_lead_s:
                    return
                self._moved.wait(POLL_PERIOD_S)

    def advance(self) -> None:
        """Wake the sources that wait, and end those whose sinks have all finished."""
        for feed in self._feeds:
            if all(sink.finished for sink in feed.sinks):
                feed.source.cancelled.set()
        with self._moved:
            self._moved.notify_all()
