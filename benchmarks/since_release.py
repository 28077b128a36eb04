"""Against the first release, in turns so short that the machine's drift falls on both alike."""

import contextlib
from collections.abc import Iterator

from benchmarks import paired_cases, release
from benchmarks.harness import Row, medians, one_core

# The medians of one tree against itself differ by a few percent.
NO_WORSE = 0.95


def run() -> Iterator[Row]:
    for name, make in paired_cases.CASES.items():
        theirs = f"__import__('runpy').run_path({paired_cases.__file__!r})['CASES'][{name!r}]()"
        cores = one_core() if name in paired_cases.ONE_CORE else contextlib.nullcontext()
        with cores, release.measuring("harness", theirs) as released:
            ours, peer = medians(make(), released, rounds=25)
        work = name + ", on two cores" * (name in paired_cases.TWO_CORES)
        yield Row(work, ours, "Msps", release.COMMIT, peer, at_least=NO_WORSE)
