"""Small blocks and endpoints whose behaviour is plain to see."""

import dataclasses
import queue
import threading
import time
from pathlib import Path

import numpy as np

import chanemu as ce
from chanemu.core.stream import Chunk
from chanemu.io.base import Sink, Source

RATE_HZ = 1e6
PATIENCE_S = 120


def signal(shape, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


def play(x, buffer_samples=1000, **options):
    return ce.ArraySource(x, RATE_HZ, buffer_samples=buffer_samples, **options)


def delayed(x, count):
    return np.concatenate([np.zeros(count, x.dtype), x])[: len(x)]


def until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.002)


class Scale(ce.Block):
    factor: float = 1.0

    def process(self, x):
        return x * np.float32(self.factor)


class Lag(ce.Block):
    count: int = 0

    def reset(self):
        self.latency_samples = self.memory_samples = self.count
        self._held = np.zeros(self.count, np.complex64)

    def seek(self, sample_index):
        self.reset()

    def process(self, x):
        y, self._held = np.split(np.concatenate([self._held, x]), [len(x)])
        return y


class AddIndex(ce.Block):
    def reset(self):
        self._index = 0

    def seek(self, sample_index):
        self._index = sample_index

    def process(self, x):
        self._index += len(x)
        return x + np.arange(self._index - len(x), self._index, dtype=np.float32)


class Decimate(ce.Block):
    factor: int = 2

    def output_format(self, incoming):
        return dataclasses.replace(incoming, sample_rate_hz=incoming.sample_rate_hz / self.factor)

    def reset(self):
        self._index = 0

    def seek(self, sample_index):
        self._index = sample_index

    def process(self, x):
        y = x[-self._index % self.factor :: self.factor]
        self._index += len(x)
        return y


class Dither(ce.Block):
    seed: int | None = None

    def reset(self):
        self._rng = np.random.default_rng(self.seed)

    def process(self, x):
        return x + self._rng.standard_normal(len(x))


class Logged:
    """Keeps a list of the calls that the runtime makes, and fails at one if told to."""

    def __init__(self, name, *, calls=None, fails_at=None, path=None, binds=None):
        self.address = name
        self.calls = [] if calls is None else calls
        self._fails_at, self._path, self._binds = fails_at, path, binds

    def files(self):
        return (Path(self._path),) if self._path else ()

    def listening_addresses(self):
        return (self._binds,) if self._binds else ()

    def close(self):
        self.log("close")

    def log(self, call):
        self.calls.append(f"{self.address}.{call}")
        if call == self._fails_at:
            raise OSError(5, "the device is gone")


class Tap(Logged, Source):
    """A live source that gives what a test puts into it. None ends the stream."""

    live = True

    def __init__(self, name="tap", *, late=False, stream=None, **options):
        super().__init__(name, **options)
        self.put = (inbox := queue.Queue()).put
        self._inbox = inbox
        self._late = late
        self._stream = stream or ce.StreamFormat(RATE_HZ)

    def check(self):
        return None if self._late else self._stream

    def open(self):
        self.log("open")

    def await_format(self):
        return self._next()

    def read(self):
        self.log("read")
        samples = self._next()
        return None if samples is None else Chunk(samples)

    def _next(self):
        while not self.cancelled.is_set():
            try:
                return self._inbox.get(timeout=0.01)
            except queue.Empty:
                pass
        return None


class Endless(Source):
    size: int = 1000

    def check(self):
        return ce.StreamFormat(RATE_HZ)

    def read(self):
        return Chunk(np.ones(self.size, np.complex64))


class Drain(Logged, Sink):
    """A live sink that takes samples only while `ready` is set."""

    live = True

    def __init__(self, name="drain", *, ready=True, **options):
        super().__init__(name, **options)
        self.ready = threading.Event()
        self.received = 0
        if ready:
            self.ready.set()

    def open(self, incoming, provenance):
        self.log("open")
        self.incoming, self.provenance = incoming, provenance

    def write(self, chunk):
        self.log("write")
        while not self.ready.wait(0.01):
            if self.cancelled.is_set():
                self.counters["dropped_samples"] += chunk.samples.shape[-1]
                return
        self.received += chunk.samples.shape[-1]

    def finish(self):
        self.log("finish")
