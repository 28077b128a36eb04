"""python -m benchmarks [SUITE ...]"""

import argparse
import importlib
import os
import platform
from pathlib import Path

from benchmarks import release
from benchmarks.harness import HEADER
from chanemu.kernels.jit.vectors import WIDTH

SUITES = [
    "channels",
    "buffers",
    "scaling",
    "since_release",
    "kernels",
    "generic",
    "rays",
    "impairments",
    "error_rates",
    "streaming",
    "control",
    "web",
    "cells",
    "stacks",
    "workers",
    "hosts",
    "audio",
    "companion",
    "footprint",
    "soak",
]


def processor() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}")
    parser.add_argument("--release", action="store_true", help="compare with the first release")
    options = parser.parse_args()
    suites = options.suites or SUITES
    if unknown := set(suites) - set(SUITES):
        parser.error(f"no suite {unknown.pop()}; choose from {', '.join(SUITES)}")
    if hasattr(os, "sched_setaffinity"):  # the targets are for two cores, on any machine
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    print(f"{processor()}, {WIDTH}-float vectors, Python {platform.python_version()}")
    for suite in suites:
        module = importlib.import_module(f"benchmarks.{suite}")
        print(f"\n{module.__doc__}\n\n{HEADER}")
        for row in release.compared(suite, module.run()) if options.release else module.run():
            print(row, flush=True)


main()
