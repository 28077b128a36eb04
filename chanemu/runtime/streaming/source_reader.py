"""The threads that read a source and take each chunk through the graph."""

import threading
import time
from collections.abc import Callable

from chanemu.core.stream import Chunk, StreamFormat, conform, is_fit
from chanemu.io.base import POLL_PERIOD_S, Source
from chanemu.runtime.meters import BusyClock, Meter
from chanemu.runtime.pacing import Pacer
from chanemu.runtime.scheduler import Failure, Halt
from chanemu.runtime.streaming.branch import Branch
from chanemu.runtime.streaming.consumers import SinkWriter

# Below this, waking a second thread and trading the GIL with it costs more than it saves.
_SHARED_SAMPLES = 8192
# How far a source may run ahead of the others in its sums. That bounds their queues.
_MAX_LEAD_S = 0.1
_MAX_LEAD_SAMPLES = 2**21


class SourceReader:
    """One source's stream. Nothing is read until a worker is free, which is the back-pressure."""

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
        self.branch = Branch(halt)
        self.meter = Meter(stream, source.counters)
        self.samples = 0
        self.ended = False
        self.waiting_since_s: float | None = None
        self.writers: list[SinkWriter] = []
        self.synchronizer: SourceSynchronizer | None = None
        self.max_lead_s = min(
            _MAX_LEAD_S, _MAX_LEAD_SAMPLES / stream.antennas / stream.sample_rate_hz
        )
        self._antennas = stream.antennas
        self._rows = (stream.antennas,) if stream.antennas > 1 else ()
        self._clock = None if source.live else clock
        self._halt = halt
        self._lock = threading.Lock()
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
        """Process chunks until the stream ends, calling for help while they are large."""
        try:
            while (size := self._process_one()) is not None:
                if size >= _SHARED_SAMPLES and not self._help_wanted.is_set():
                    self._help_wanted.set()
        finally:
            self.ended = True
            self._help_wanted.set()

    def assist(self) -> None:
        """Process chunks beside the leader while they are large, and sleep while they are small."""
        while not self.ended:
            self._help_wanted.wait()
            size = self._process_one()
            if size is not None and size < _SHARED_SAMPLES:
                self._help_wanted.clear()

    def _process_one(self) -> int | None:
        """Return the size of the chunk, or None once there are no more."""
        self._lock.acquire()
        if self.ended or self._halt.set:
            self.ended = True
            self._lock.release()
            return None
        try:
            chunk = self._fetch()
        except BaseException as error:
            failure = Failure.of(error, self.name, self._halt)
            self._lock.release()
            raise failure from None
        self.branch.process(chunk, self._lock)
        if self.synchronizer:
            self.synchronizer.advance()
        return None if chunk is None else chunk.samples.size

    def _fetch(self) -> Chunk | None:
        if self.synchronizer:
            self.synchronizer.hold_back(self)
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


class SourceSynchronizer:
    """Keeps the sources that meet in sums close together in stream time.

    The one furthest behind never waits, so no arrangement of sums can deadlock.
    """

    def __init__(self, readers: list[SourceReader]) -> None:
        self._readers = readers
        self._max_lead_s = min(reader.max_lead_s for reader in readers)
        self._moved = threading.Condition()

    def hold_back(self, reader: SourceReader) -> None:
        with self._moved:
            while not reader.source.cancelled.is_set():
                last_s = min(f.time_s for f in self._readers if f is reader or not f.ended)
                if reader.time_s - last_s <= self._max_lead_s:
                    return
                self._moved.wait(POLL_PERIOD_S)

    def advance(self) -> None:
        """Wake the sources that wait, and end those whose sinks have all finished."""
        for reader in self._readers:
            if all(sink.finished for sink in reader.writers):
                reader.source.cancelled.set()
        with self._moved:
            self._moved.notify_all()
