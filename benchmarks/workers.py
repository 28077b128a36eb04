"""Sweeps and a split recording on local workers, each of which uses one core."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import chanemu as ce
from benchmarks.harness import LTE_RATE_HZ, Row, medians, noise, one_core

# The peaks of the sweep's own process and of its largest worker, in the units of ru_maxrss.
MEMORY = """
import resource, sys, chanemu as ce
link = ce.source("tone:?duration_s=1ms", sample_rate_hz=1e5) >> ce.Awgn(10)
ce.sweep(link, sys.argv[1], seeds=int(sys.argv[2]), score=lambda run: abs(run.samples).mean())
for who in resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN:
    print(resource.getrusage(who).ru_maxrss)
"""
# A child starts with its parent's peak, so a small process stands between.
BETWEEN = "import subprocess, sys; subprocess.run(sys.argv[1:], check=True)"


def points_per_s(workers: int, points: int = 120) -> float:
    """Leave out the first fifth, in which the workers start."""
    source = ce.source("noise:?duration_s=50ms", sample_rate_hz=LTE_RATE_HZ)
    times_s: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        ce.sweep(
            source >> ce.Tdl("EVA70") >> ce.Awgn(20),
            folder,
            seeds=points,
            score=lambda run: abs(run.samples[-1]),
            workers=workers,
            on_progress=lambda now: times_s.append(time.perf_counter()),
        )
    return (points - points // 5) / (times_s[-1] - times_s[points // 5])


def split_msps(path: Path, workers: int | None) -> float:
    channel = ce.Tdl("ETU300", tx_antennas=4, rx_antennas=4)
    graph = ce.source(path, sample_rate_hz=LTE_RATE_HZ, antennas=4) >> channel >> ce.sink("null:")
    if workers is None:
        end = graph.run(seed=1)
        return end.samples_in / end.elapsed_s / 1e6
    seen: list[ce.Statistics] = []
    ce.run_split(graph, seed=1, workers=workers, on_progress=seen.append)
    first, last = seen[len(seen) // 5], seen[-1]
    return (last.samples_in - first.samples_in) / (last.elapsed_s - first.elapsed_s) / 1e6


def on_one_core(measure, *arguments) -> float:
    with one_core():
        return measure(*arguments)


def peaks_mb(points: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        sweep = [sys.executable, "-c", MEMORY, folder, str(points)]
        peaks = subprocess.check_output([sys.executable, "-c", BETWEEN, *sweep]).split()
    return [int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6 for peak in peaks]


def run() -> Iterator[Row]:
    two, one = medians(lambda: points_per_s(2), lambda: on_one_core(points_per_s, 1), rounds=3)
    work = "Sweep of 50 ms of EVA70 at 30.72 Msps, two workers"
    yield Row(work, two, "points/s", "one worker on one core", one, at_least=1.7)
    for who, few, many in zip(("sweep", "worker"), peaks_mb(200), peaks_mb(10_000), strict=True):
        yield Row(
            f"Memory of the {who}, 10,000 points", many, "MB", "200 points", few, at_most=1.05
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "in.cs8")
        path.write_bytes((20 * noise(2**20).view("f4")).astype("i1").tobytes() * 48)
        two, one, whole = medians(
            lambda: split_msps(path, 2),
            lambda: on_one_core(split_msps, path, 1),
            lambda: split_msps(path, None),
            rounds=3,
        )
    work = "A recording through 4×4 ETU300, split between two workers"
    yield Row(work, two, "Msps", "one worker on one core", one)
    yield Row("The same", two, "Msps", "in one piece on two cores", whole)
