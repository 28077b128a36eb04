"""Starts stand-in radios, and tells what each sent and heard."""

import contextlib
import json
import socket
import subprocess
import sys
import time

import numpy as np

from tests import stand_in_radio

RATE_HZ = 1.92e6
BLOCK = 1920
LEAD = 4 * BLOCK


def free_ports(count):
    with contextlib.ExitStack() as stack:
        listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
        return [stack.enter_context(listener).getsockname()[1] for listener in listeners]


def until(condition, timeout_s=300):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.005)
    return result


class StandIn:
    def __init__(self, record, tx, rx, seed, **settings):
        self.record, self.tx, self.rx, self.seed = record, tx, rx, seed
        self.bursts = settings.get("bursts")
        self.first = max(settings.get("lead", LEAD), settings.get("quiet", 0))
        record.touch()
        settings |= {"tx": tx, "rx": rx, "record": str(record), "seed": seed}
        self.process = subprocess.Popen(
            [sys.executable, stand_in_radio.__file__, json.dumps(settings)]
        )

    @property
    def count(self):
        return self.record.stat().st_size // (8 * len(self.rx))

    def hear(self, blocks):
        """Wait until it has read this many more."""
        goal = self.count + blocks * BLOCK
        until(lambda: self.count >= goal or self.process.poll() is not None)
        assert self.process.poll() is None

    def heard(self):
        samples = np.fromfile(self.record, np.complex64, self.count * len(self.rx))
        return samples.reshape(-1, len(self.rx)).T

    def sent(self, count, first_sample=0):
        """Its first samples, if it lives that long, on a clock where it began at `first_sample`."""
        own = np.arange(count) - first_sample
        on = (own >= self.first) & ((own // BLOCK % 4 == 0) | (not self.bursts))
        return on * stand_in_radio.pattern(
            self.seed, -first_sample, count - first_sample, len(self.tx)
        )

    def kill(self):
        self.process.kill()
        self.process.wait()


class StandIns(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.started = folder, 0

    def start(self, radio=None, *, tx=(), rx=(), **settings):
        if radio:
            tx, rx = ([p.port for p in ports or ()] for ports in (radio.tx_port, radio.rx_port))
        self.started += 1
        stand_in = StandIn(self.folder / f"{self.started}.cf32", tx, rx, self.started, **settings)
        self.callback(stand_in.kill)
        return stand_in
