"""Start-up with a warm kernel cache, and peak memory, of `chanemu run` with EVA70 and noise."""

import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.harness import CHANEMU, Row, medians

# A child starts with its parent's peak, so a small process stands between.
PEAK_OF_CHILD = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def stream(duration_s: float) -> list[str]:
    ends = "-i", f"tone:?duration_s={duration_s}", "-o", "null:", "--rate", "30.72M"
    return [*CHANEMU, "run", *ends, "tdl:EVA70", "awgn:snr_db=20"]


def wall_s(command: list[str]) -> float:
    start_s = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - start_s


def peak_mb(command: list[str]) -> float:
    wrapped = [sys.executable, "-c", PEAK_OF_CHILD, *command]
    peak = int(subprocess.run(wrapped, capture_output=True, check=True).stdout)
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def run() -> Iterator[Row]:
    wall_s(stream(0.001))
    bare = [sys.executable, "-c", "import numba"]
    ours, peer = medians(lambda: wall_s(stream(0.001)), lambda: wall_s(bare), rounds=7)
    yield Row("Start, stream 1 ms and exit", ours, "s", "import numba", peer, at_most=4)
    short, long = peak_mb(stream(4)), peak_mb(stream(80))
    yield Row("Memory, 80 s of signal", long, "MB", "limit", 400, at_most=1)
    yield Row("Memory, 80 s of signal", long, "MB", "4 s of signal", short, at_most=1.05)
