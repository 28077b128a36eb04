"""What happens to a chunk at each block and sink."""

import functools
import threading
import time
from typing import Any

from chanemu.blocks.base import Block
from chanemu.blocks.function import is_foreign
from chanemu.core.stream import Chunk, StreamFormat, Tag
from chanemu.graph.outputs import conform, is_fit, output_index, read_only, resamples
from chanemu.io.base import Sink
from chanemu.runtime.meters import BusyClock, Meter

_new_chunk = functools.partial(tuple.__new__, Chunk)  # a third of the cost of Chunk(...)


class Step:
    """One stop on a route. Only the carrier that holds `turn` may call it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.turn = threading.Lock()

    def take(self, chunk: Chunk) -> Chunk:
        """Handle the next chunk, and return what the steps after this one get."""
        raise NotImplementedError

    def finish(self) -> None:
        """No more chunks will come."""


class BlockStep(Step):
    """Runs a block, moves the tags to match, and keeps `set` from landing inside `process`."""

    def __init__(
        self,
        name: str,
        block: Block,
        incoming: StreamFormat,
        outgoing: StreamFormat,
        clock: BusyClock,
        guard: "SetGuard",
    ) -> None:
        super().__init__(name)
        self._block = block
        self._clock = clock
        self._guard = guard
        self._foreign = is_foreign(block)
        self._antennas = outgoing.antennas
        self._resamples = resamples(block, incoming, outgoing)
        self._keeps_shape = incoming.antennas == outgoing.antennas
        self._always_fit = not (self._foreign or self._resamples)  # by the contract's tests
        self._ratio = outgoing.sample_rate_hz / incoming.sample_rate_hz
        self._position = 0
        self._tags_in_flight: list[Tag] = []

    def take(self, chunk: Chunk) -> Chunk:
        x, tags = chunk
        guard = self._guard
        if guard.setters:
            guard.give_way()
        with guard.lock:
            self._clock.enter()
            y = self._block.process(read_only(x) if self._foreign else x)
            self._clock.leave()
            if tags:  # before a change can alter the block's timing
                tags = tuple(
                    tag._replace(index=output_index(self._block, self._ratio, tag.index))
                    for tag in tags
                )
        if not (self._always_fit or (self._keeps_shape and is_fit(y, x.shape))):
            y = conform(y, self._antennas, None if self._resamples else x.shape[-1])
        start = self._position
        self._position += y.shape[-1]
        if tags or self._tags_in_flight:
            tags = self._move(tags, start)
        return _new_chunk((y, tags))

    def _move(self, tags: tuple[Tag, ...], start: int) -> tuple[Tag, ...]:
        """Return the tags whose samples have now come out, and keep the rest for later."""
        moving = self._tags_in_flight
        moving += (tag if tag.index >= start else tag._replace(index=start) for tag in tags)
        self._tags_in_flight = [tag for tag in moving if tag.index >= self._position]
        return tuple(tag for tag in moving if tag.index < self._position)

    def finish(self) -> None:
        self._block.counters["dropped_tags"] += len(self._tags_in_flight)


class SetGuard:
    """Stands in for a block's `set` during a run, so that changes fall between buffers."""

    def __init__(self, block: Block) -> None:
        self.lock = threading.RLock()  # a block may call its own `set`
        self.setters: set[threading.Event] = set()
        self._block = block
        vars(block)["set"] = self

    def __call__(self, **changes: Any) -> None:
        done = threading.Event()
        try:
            self.setters.add(done)
            with self.lock:
                self._apply(changes)
        finally:
            self.setters.discard(done)
            done.set()

    def _apply(self, changes: dict[str, Any]) -> None:
        type(self._block).set(self._block, **changes)

    def give_way(self) -> None:
        """Let waiting changes go first. Locks are unfair, and a busy stream would starve them."""
        for done in tuple(self.setters):
            done.wait()

    def remove(self) -> None:
        del vars(self._block)["set"]


class SinkStep(Step):
    """Measures a stream and writes it to a sink."""

    def __init__(self, name: str, sink: Sink, incoming: StreamFormat, clock: BusyClock) -> None:
        super().__init__(name)
        self.sink = sink
        self.meter = Meter(incoming.sample_rate_hz, sink.counters)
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
