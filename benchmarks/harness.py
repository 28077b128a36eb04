"""Timing, and the rows of the report."""

import contextlib
import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import chanemu as ce

LTE_RATE_HZ = 30.72e6
ROUNDS = 5
HEADER = "| Work | chanemu | Peer | Ratio | Target |\n|---|---|---|---|---|"
CHANEMU = [sys.executable, "-m", "chanemu"]


@dataclass
class Row:
    work: str
    ours: float
    unit: str
    peer_name: str = ""
    peer: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = f"≥ {self.at_least:g}" if self.at_least else ""
        target = f"≤ {self.at_most:g}" if self.at_most else target
        peer, ratio = f"{self.peer_name}: not found" if self.peer_name else "", ""
        if self.peer:
            value = self.ours / self.peer
            peer, ratio = f"{self.peer_name}: {_figure(self.peer)}", _figure(value)
            if not (self.at_least or 0) <= value <= (self.at_most or np.inf):
                target += " MISSED"
        return f"| {self.work} | {_figure(self.ours)} {self.unit} | {peer} | {ratio} | {target} |"


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"


def medians(*measures: Callable[[], float | None], rounds: int = ROUNDS) -> list[Any]:
    """Take turns, so that a busy moment falls on all alike. An absent peer gives None."""
    results = zip(*([measure() for measure in measures] for _ in range(rounds)), strict=True)
    return [None if None in column else statistics.median(column) for column in results]


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread, and the programs that it starts, on one core."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def noise(count: int, antennas: int = 1) -> np.ndarray:
    rows = np.random.default_rng(0).standard_normal((antennas, 2 * count), np.float32)
    return rows.view(np.complex64).squeeze(0) if antennas == 1 else rows.view(np.complex64)


def block_msps(
    block: ce.Block,
    rate_hz: float = LTE_RATE_HZ,
    antennas: int = 1,
    seconds: float = 0.4,
    samples: int = 0,
) -> Callable[[], float]:
    """Return a measure of the speed of `process` on one stream, by default in 1 ms buffers."""
    block.prepare(sample_rate_hz=rate_hz)
    x = noise(samples or round(rate_hz / 1000), antennas)

    def measure() -> float:
        buffers, start_s = 0, time.perf_counter()
        while (elapsed_s := time.perf_counter() - start_s) < seconds:
            block.process(x)
            buffers += 1
        return buffers * x.shape[-1] / elapsed_s / 1e6

    return measure


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [listener.getsockname()[1] for listener in sockets]


@contextlib.contextmanager
def running(command: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()
