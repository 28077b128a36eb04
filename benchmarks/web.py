"""A stream at full speed with one client watching its web page, against the same unwatched."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import chanemu as ce
from benchmarks.harness import Row
from chanemu.tools.demo.drive import Ofdm, drive

CLIENT = [sys.executable, str(Path(__file__).with_name("peers") / "page_client.py")]


def msps(graph: ce.Flowgraph, seconds: float) -> float:
    before = graph.statistics()
    time.sleep(seconds)
    after = graph.statistics()
    return (after.samples_out - before.samples_out) / (after.elapsed_s - before.elapsed_s) / 1e6


def compare(work: str, graph: ce.Flowgraph, turns: int = 7, seconds: float = 2.5) -> Iterator[Row]:
    """Take turns, and use the median ratio, as the speed drifts by more than a client costs."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        ce.serve(graph, 0, page=True) as server,
        graph.start(seed=1),
        subprocess.Popen([*CLIENT, server.url], **pipes) as client,
    ):

        def toggle() -> int:
            print(file=client.stdin, flush=True)
            return int(client.stdout.readline())

        toggle()  # the page takes a moment to find that the stream is busy
        time.sleep(seconds)
        toggle()
        alone, watched, frames = [msps(graph, seconds)], [], 0
        for _ in range(turns):
            toggle()
            watched.append(msps(graph, seconds))
            frames += toggle()
            alone.append(msps(graph, seconds))
    ratio = statistics.median(2 * w / (alone[n] + alone[n + 1]) for n, w in enumerate(watched))
    unwatched = statistics.median(alone)
    work = f"{work}, {frames / turns / seconds:.1f} frames a second"
    yield Row(work, ratio * unwatched, "Msps", "unwatched", unwatched, at_least=0.95)


def run() -> Iterator[Row]:
    fading = Ofdm() >> ce.Tdl("EVA", doppler_hz=70) >> ce.Awgn(snr_db=20) >> ce.sink("null:")
    yield from compare("EVA70 and noise", fading)
    yield from compare("The demo's ray-traced drive", drive())
