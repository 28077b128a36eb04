"""What the tests of the web page share: endless streams, and a client that takes frames."""

import contextlib
import json
import threading

import numpy as np
from websockets.sync.client import connect

import chanemu as ce
from chanemu.core.node import note
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.base import Sink, Source
from tests.radios import until

RATE_HZ = 1.024e6


class Loop(Source):
    """Repeats its samples in small buffers. With `count`, it then waits and does not end."""

    def __init__(self, samples, count=None, real=False, label="loop"):
        self.samples, self.count, self.real, self.address = samples, count, real, label
        self.go = threading.Event()
        self.go.set()

    def check(self):
        return StreamFormat(RATE_HZ, len(np.atleast_2d(self.samples)), self.real)

    def open(self):
        self.position = 0

    def read(self):
        while not self.go.wait(0.01) or self.position == self.count:
            if self.cancelled.wait(0.01):
                return None
        indices = np.arange(self.position, self.position + 1024)
        self.position += 1024
        return Chunk(np.take(self.samples, indices, -1, mode="wrap").astype(np.complex64))


class Latest(Sink):
    """Keeps the last 64 buffers."""

    def open(self, incoming, provenance):
        self.buffers, self.count = [], 0

    def write(self, chunk):
        self.buffers = [*self.buffers[-63:], chunk.samples]
        self.count += 1

    def fresh(self):
        goal = self.count + 70
        until(lambda: self.count > goal)
        return np.concatenate(self.buffers, axis=-1)


def tone(frequency_hz):
    return np.exp(2j * np.pi * frequency_hz * np.arange(1024) / RATE_HZ)


def wall_scene():
    """A wall along y = 20, over no ground."""
    wall = ce.Building([(-200, 20), (200, 20), (200, 60), (-200, 60)], height_m=50)
    return ce.Scene([wall], ground=None)


def by_the_wall(receiver=(50, 0, 10), scene=None):
    channel = ce.RayTraced(
        scene or wall_scene(),
        transmitter=(-50, 0, 10),
        receiver=receiver,
        carrier_hz=1e9,
    )
    note(channel, expects_noise=True)
    return channel


class Client:
    def __init__(self, socket):
        self.socket, self.news = socket, {}

    def frame(self, **choice):
        self.socket.send(json.dumps(choice))
        while isinstance(data := self.socket.recv(30), str):
            self.news |= json.loads(data)
        offset = 4 + int.from_bytes(data[:4], "little")
        frame = json.loads(data[4:offset])
        for name, kind, size in frame["arrays"]:
            frame[name] = np.frombuffer(data, kind, size, offset)
            offset += frame[name].nbytes
        return frame

    def frame_when(self, condition, **choice):
        return until(lambda: condition(frame := self.frame(**choice)) and frame, 30)


@contextlib.contextmanager
def client_of(server):
    with connect(f"ws{server.url[4:]}/_page/frames", proxy=None, max_size=None) as socket:
        yield Client(socket)


@contextlib.contextmanager
def watched(graph, realtime=True):
    with (
        ce.serve(graph, 0, page=True) as server,
        graph.start(seed=1, realtime=realtime),
        client_of(server) as client,
    ):
        yield client
