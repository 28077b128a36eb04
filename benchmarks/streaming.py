"""`chanemu run` with EVA70 and noise between two TCP sockets. All programs share two cores."""

import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import zmq

from benchmarks.harness import CHANEMU, LTE_RATE_HZ, Row, free_ports, medians, noise, running

BARE_ZMQ = [sys.executable, str(Path(__file__).with_name("peers") / "bare_zmq.py")]
TIMEOUT_MS = 60_000


def channel_command(in_port: int, out_port: int) -> list[str]:
    return [
        *(*CHANEMU, "run", "--rate", "30.72M", "--seed", "1"),
        *("-i", f"zmq-pull://127.0.0.1:{in_port}", "-o", f"zmq-push://127.0.0.1:{out_port}"),
        *("tdl:EVA70", "awgn:snr_db=20"),
    ]


def relay_command(in_port: int, out_port: int) -> list[str]:
    return [*BARE_ZMQ, "relay", str(in_port), str(out_port)]


@contextlib.contextmanager
def receiver(port: int) -> Iterator[zmq.Socket]:
    with zmq.Context() as context, context.socket(zmq.PULL) as pull:
        pull.rcvtimeo = TIMEOUT_MS
        pull.connect(f"tcp://127.0.0.1:{port}")
        yield pull


def throughput_msps(message_samples: int, signal_s: float = 4) -> float:
    """Every sample must arrive, or this times out. The first tenth covers the start-up."""
    in_port, out_port = free_ports(2)
    messages = round(signal_s * LTE_RATE_HZ / message_samples)
    total_bytes, received_bytes, timed_from = 8 * messages * message_samples, 0, None
    sender = [*BARE_ZMQ, "send", *map(str, (in_port, message_samples, messages))]
    with running(channel_command(in_port, out_port)), receiver(out_port) as pull, running(sender):
        while received_bytes < total_bytes:
            received_bytes += len(pull.recv(copy=False))
            if timed_from is None and received_bytes >= total_bytes / 10:
                timed_from = time.perf_counter(), received_bytes
        elapsed_s = time.perf_counter() - timed_from[0]
    return (total_bytes - timed_from[1]) / 8 / elapsed_s / 1e6


def round_trips_us(turns: int = 5, trips: int = 500) -> list[np.ndarray]:
    """Time 1024 samples through the channel and through a bare relay, taking turns."""
    message, loops = noise(1024).tobytes(), []
    with contextlib.ExitStack() as stack:
        for command in (channel_command, relay_command):
            in_port, out_port = free_ports(2)
            stack.enter_context(running(command(in_port, out_port)))
            pull = stack.enter_context(receiver(out_port))
            push = stack.enter_context(pull.context.socket(zmq.PUSH))
            push.sndtimeo, push.linger = TIMEOUT_MS, 0
            push.bind(f"tcp://127.0.0.1:{in_port}")
            loops.append((push, pull, []))
        for push, pull, times_s in loops * (turns + 1):
            for _ in range(trips):
                start_s = time.perf_counter()
                push.send(message)
                pull.recv()
                times_s.append(time.perf_counter() - start_s)
    return [np.array(times_s[trips:]) * 1e6 for _, _, times_s in loops]


def run() -> Iterator[Row]:
    for samples, target in [(30_720, 1.5), (4096, None)]:
        (msps,) = medians(lambda samples=samples: throughput_msps(samples), rounds=3)
        work = f"Throughput, {samples} samples a message, nothing lost"
        yield Row(work, msps, "Msps", "real time", LTE_RATE_HZ / 1e6, at_least=target)
    # Where the system first puts the threads moves either time by a third, so pool many starts.
    times_us = np.concatenate([round_trips_us() for _ in range(12)], axis=1)
    for name, percent, target in [("median", 50, 1.5), ("99th percentile", 99, None)]:
        ours, peer = np.percentile(times_us, percent, axis=1)
        work = f"Round trip of 1024 samples, {name}"
        yield Row(work, ours, "µs", "bare pyzmq relay", peer, at_most=target)
