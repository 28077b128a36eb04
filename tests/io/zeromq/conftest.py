import contextlib
import itertools
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.core.stream import Chunk

PATIENCE_S = 120
_names = itertools.count()


class Rig:
    """Opens endpoints, plain pyzmq peers and threads, and ends them all after the test."""

    def __init__(self, directory):
        self._directory = directory
        self._endpoints = []
        self._sockets = []
        self._ports = set()
        self._context = zmq.Context()
        self._pool = ThreadPoolExecutor(8)

    def place(self, transport="tcp"):
        if transport == "inproc":
            return f"inproc://test-{next(_names)}"
        if transport == "ipc":
            return f"ipc://{self._directory}/{next(_names)}"
        while True:
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", 0))
                port = probe.getsockname()[1]
            if port not in self._ports:
                self._ports.add(port)
                return f"tcp://127.0.0.1:{port}"

    def source(self, kind, place, **options):
        source = ce.source(f"zmq-{kind}://{place}", **options)
        self._endpoints.append(source)
        source.check()
        source.open()
        return source

    def sink(self, kind, place, stream=None, provenance=(), **options):
        sink = ce.sink(f"zmq-{kind}://{place}", **options)
        self._endpoints.append(sink)
        sink.open(stream or ce.StreamFormat(1e6), list(provenance))
        return sink

    def peer(self, kind, place, bind):
        context = zmq.Context.instance() if place.startswith("inproc") else self._context
        peer = context.socket(kind)
        self._sockets.append(peer)
        peer.rcvtimeo = peer.sndtimeo = PATIENCE_S * 1000
        peer.linger = 0

        def attached():  # a closed socket frees its address a moment later
            with contextlib.suppress(zmq.ZMQError):
                return (peer.bind if bind else peer.connect)(place)

        self.until(attached)
        return peer

    def start(self, function, *args):
        """Run in a thread. Return a function that waits for the result."""
        future = self._pool.submit(function, *args)

        def result():
            return future.result(PATIENCE_S)

        result.done = future.done
        return result

    def send(self, sink, samples, tags=(), size=10_000):
        """Write, finish and close in a thread."""

        def run():
            for start in range(0, samples.shape[-1], size):
                due = tuple(tag for tag in tags if start <= tag.index < start + size)
                sink.write(Chunk(samples[..., start : start + size], due))
            sink.finish()
            sink.close()

        return self.start(run)

    def receive(self, source, count=np.inf, pause_s=0):
        """Read `count` samples, or to the end."""

        def run():
            chunks, total = [], 0
            while total < count and (chunk := source.read()) is not None:
                chunks.append(chunk)
                total += chunk.samples.shape[-1]
                time.sleep(pause_s)
            samples = np.concatenate([chunk.samples for chunk in chunks] or [[]], axis=-1)
            return Chunk(samples, tuple(tag for chunk in chunks for tag in chunk.tags))

        return self.start(run)()

    @staticmethod
    def signal(*shape, seed=1):
        parts = np.random.default_rng(seed).standard_normal((*shape, 2), np.float32)
        return parts.view(np.complex64)[..., 0]

    @staticmethod
    def until(condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline_s
            time.sleep(0.005)

    def close(self):
        for endpoint in self._endpoints:
            endpoint.cancelled.set()
        self._pool.shutdown()
        for item in self._endpoints + self._sockets:
            item.close()
        self._context.term()


@pytest.fixture
def rig():
    # pytest's own directories are too long for an ipc path.
    with tempfile.TemporaryDirectory() as directory, contextlib.closing(Rig(directory)) as rig:
        yield rig


@pytest.fixture(params=[("push", "pull"), ("pub", "sub"), ("rep", "req")], ids="-".join)
def pair(request):
    return request.param
