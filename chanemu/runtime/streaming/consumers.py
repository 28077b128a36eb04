"""What happens to a chunk at a row of blocks and at a sink."""

import threading
import time

from chanemu.core.stream import Chunk, StreamFormat
from chanemu.graph.pipeline import Pipeline
from chanemu.io.base import Sink
from chanemu.runtime.meters import BusyClock, Meter


class Consumer:
    """Only the worker that holds `lock` may call it."""

    def __init__(self, *names: str) -> None:
        self.lock = threading.Lock()
        self._names = names

    def take(self, chunk: Chunk) -> Chunk:
        """Handle the next chunk, and return what the consumers after this one get."""
        raise NotImplementedError

    def finish(self) -> None:
        """No more chunks will come."""

    def name_for(self, error: BaseException) -> str:
        """Return the node that an error names already, or else the first."""
        return next((name for name in self._names if name in str(error)), self._names[0])


class BlockRunner(Consumer):
    def __init__(self, pipeline: Pipeline, clock: BusyClock) -> None:
        super().__init__(*(pipeline.topology.names[block] for block in pipeline.blocks))
        self._pipeline, self._clock, self._position = pipeline, clock, 0

    def take(self, chunk: Chunk) -> Chunk:
        self._clock.enter()
        chunk = self._pipeline.take(chunk, self._position)
        self._clock.leave()
        self._position += chunk[0].shape[-1]
        return chunk

    def finish(self) -> None:
        self._pipeline.count_lost_tags()


class SinkWriter(Consumer):
    """Measures a stream and writes it to a sink."""

    def __init__(self, name: str, sink: Sink, incoming: StreamFormat, clock: BusyClock) -> None:
        super().__init__(name)
        self.sink = sink
        self.meter = Meter(incoming, sink.counters)
        self.samples = 0
        self.finished = False
        self.waiting_since_s: float | None = None
        self._clock = None if sink.live else clock

    def take(self, chunk: Chunk) -> Chunk:
        samples = self.meter.measure(chunk.samples)
        self.waiting_since_s = time.monotonic()
        if self._clock:
            self._clock.enter()
        self.sink.write(chunk if samples is chunk.samples else Chunk(samples, chunk.tags))
        if self._clock:
            self._clock.leave()
        self.waiting_since_s = None
        self.samples += samples.shape[-1]
        return chunk

    def finish(self) -> None:
        self.waiting_since_s = time.monotonic()
        self.sink.finish()
        self.waiting_since_s = None
        self.finished = True
