"""Any source or sink as a radio's port.

A live one gets a thread, as it may wait. The network's own thread serves any other, which makes a
network of files repeatable to the bit.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from chanemu.core.errors import InputError, attributed, error_context
from chanemu.core.stream import MAX_SAMPLE_INDEX, Chunk, Samples, StreamFormat, Tag, conform
from chanemu.core.units import format_quantity
from chanemu.io.base import POLL_PERIOD_S, Endpoint, Sink, Source
from chanemu.io.port import Port, PortState

INDEX_TAG = "network_sample"
"""Marks where a recording begins or goes on, if that is not where it left off."""

_QUEUE_S, _MAX_QUEUE_SAMPLES = 0.05, 2**22


class _EndpointPort(Port, parameters=False):
    """The scheduler cancels and closes the endpoint itself, as it does in a flowgraph."""

    def __init__(self, endpoint: Endpoint, name: str) -> None:
        self._endpoint, self._name = endpoint, name
        self._thread: threading.Thread | None = None

    @property
    def label(self) -> str:
        return self._endpoint.label

    def _start(self, sample_rate_hz: float, wake: Callable[[], None]) -> None:
        self._wake, self._changed = wake, threading.Condition()
        self._queue: deque[Chunk] = deque()
        self._queued_samples, self._has_ended = 0, False
        self._capacity = min(math.ceil(_QUEUE_S * sample_rate_hz), _MAX_QUEUE_SAMPLES)
        self._error: BaseException | None = None
        self._thread = None
        if self.live:
            self._thread = threading.Thread(target=self._work, name="chanemu-port", daemon=True)
            self._thread.start()

    def _serve(self) -> None:
        raise NotImplementedError

    def _work(self) -> None:
        try:
            self._serve()
        except BaseException as error:
            self._error = attributed(error, self._name)
        self._wake()

    def _raise_any_error(self) -> None:
        if self._error:
            raise self._error

    def _count_queued(self, chunk: Chunk, sign: int) -> None:
        with self._changed:
            self._queued_samples += sign * chunk.samples.shape[-1]
            self._changed.notify_all()

    def close(self) -> None:
        if thread := self._thread:
            self._thread = None
            thread.join(5 * POLL_PERIOD_S)  # one that outlasts this is stuck in a user's code
            self._endpoint.counters["dropped_samples"] += self._queued_samples


class SourcePort(_EndpointPort, parameters=False):
    """A radio that transmits a source's stream. A live one joins with its first samples."""

    tx_antennas = 1

    def __init__(self, source: Source, name: str) -> None:
        super().__init__(source, name)
        self._source = source
        self.live = source.live

    def tx_format(self, sample_rate_hz: float) -> StreamFormat:
        with error_context(self._name, InputError):
            if (stream := self._source.check()) is None:
                raise InputError("its format must be known beforehand; give it sample_rate_hz")
            if not math.isclose(stream.sample_rate_hz, sample_rate_hz, rel_tol=1e-9):
                own, wanted = (
                    format_quantity(hz, "sps", 10) for hz in (stream.sample_rate_hz, sample_rate_hz)
                )
                raise InputError(
                    f"it is at {own}, and the network at {wanted}; convert it first, with "
                    f"chanemu run and resample:{sample_rate_hz:.10g}"
                )
        self.live, self.tx_antennas = self._source.live, stream.antennas
        return StreamFormat(sample_rate_hz, stream.antennas, stream.real, stream.carrier_hz)

    def open(
        self, incoming: StreamFormat, provenance: list[dict[str, Any]], wake: Callable[[], None]
    ) -> None:
        with error_context(self._name):
            self._source.open()
        self._has_joined = False
        self._start(incoming.sample_rate_hz, wake)

    def watch(self) -> PortState:
        self._raise_any_error()
        if self._has_ended and not self._queue:
            return PortState.ENDED
        return (
            PortState.READY
            if self._has_joined or self._queue or not self.live
            else PortState.ABSENT
        )

    def join(self, sample_index: int) -> None:
        self._position, self._has_joined = sample_index, True

    def read(self) -> tuple[int, Samples] | None:
        if self._queue:
            self._count_queued(chunk := self._queue.popleft(), -1)
            if self._has_ended:
                self._wake()
        elif self.live or self._has_ended:
            return None
        elif (found := self._next_chunk()) is None:
            self._wake()
            return None
        else:
            chunk = found
        index, self._position = self._position, self._position + chunk.samples.shape[-1]
        return index, chunk.samples

    def _next_chunk(self) -> Chunk | None:
        with error_context(self._name):
            if (chunk := self._source.read()) is None:
                self._has_ended = True
                return None
            self._source.counters["dropped_tags"] += len(chunk.tags)
            return Chunk(conform(chunk.samples, self.tx_antennas, None))

    def _serve(self) -> None:
        while not self._source.cancelled.is_set():
            with self._changed:
                if self._queued_samples >= self._capacity:
                    self._changed.wait(POLL_PERIOD_S)
                    continue
            if (chunk := self._next_chunk()) is None:
                return
            self._count_queued(chunk, 1)
            self._queue.append(chunk)
            self._wake()


class SinkPort(_EndpointPort, parameters=False):
    """Writes what a radio hears to a sink. It is always there, so the sink loses nothing."""

    rx_antennas = None

    def __init__(self, sink: Sink, name: str) -> None:
        super().__init__(sink, name)
        self._sink = sink
        self.live = sink.live

    def check(self, incoming: StreamFormat) -> None:
        with error_context(self._name, InputError):
            self._sink.check(incoming)
        self.live = self._sink.live

    def files(self) -> tuple[Any, ...]:
        return self._sink.files()

    def open(
        self, incoming: StreamFormat, provenance: list[dict[str, Any]], wake: Callable[[], None]
    ) -> None:
        with error_context(self._name):
            self._sink.open(incoming, provenance)
        self._written = self._next_index = 0
        self._start(incoming.sample_rate_hz, wake)

    def watch(self) -> PortState:
        self._raise_any_error()
        return PortState.READY

    def room(self) -> int:
        if not self.live:
            return MAX_SAMPLE_INDEX
        # All or nothing, or a slow sink would be fed in ever smaller pieces.
        return self._capacity if self._queued_samples < self._capacity else 0

    def write(self, sample_index: int, samples: Samples) -> None:
        has_jumped = sample_index != self._next_index
        chunk = Chunk(samples, (Tag(self._written, INDEX_TAG, sample_index),) * has_jumped)
        self._written += samples.shape[-1]
        self._next_index = sample_index + samples.shape[-1]
        if self.live:
            self._queue.append(chunk)
            self._count_queued(chunk, 1)
            return
        with error_context(self._name):
            self._sink.write(chunk)

    def finish(self) -> None:
        if not self._thread:
            with error_context(self._name):
                return self._sink.finish()
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()
        self._thread.join()
        return self._raise_any_error()

    def _serve(self) -> None:
        while not self._sink.cancelled.is_set():
            with self._changed:
                if not (self._queue or self._has_ended):
                    self._changed.wait(POLL_PERIOD_S)
                    continue
            if not self._queue:
                return self._sink.finish()
            self._sink.write(chunk := self._queue.popleft())
            was_full = not self.room()
            self._count_queued(chunk, -1)
            if was_full or not self._queue:
                self._wake()
        return None
