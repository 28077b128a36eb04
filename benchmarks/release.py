"""The first release as a peer: its own benchmarks, run in its own tree from git's history."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import Row

COMMIT = "f1ed9e9"
ROOT = Path(__file__).parents[1]
# Its peers' chatter goes to standard error, so that standard output holds only the answers.
SERVER = """
import importlib, json, os, sys
answers = open(os.dup(1), "w")
os.dup2(2, 1)
measure = eval(sys.argv[2], vars(importlib.import_module("benchmarks." + sys.argv[1])))
for _ in sys.stdin:
    print(json.dumps(measure()), file=answers, flush=True)
"""


def tree() -> Path | None:
    """Return the release's files, or None where there is no history."""
    folder = ROOT / "build" / COMMIT
    if not folder.exists():
        try:
            archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        except (OSError, subprocess.CalledProcessError):
            return None
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unfinished := folder.with_suffix(".part"))
        unfinished.rename(folder)
    return folder


@contextlib.contextmanager
def measuring(suite: str, expression: str) -> Iterator[Callable[[], Any]]:
    """Give the measure that an expression makes in one of the release's suites."""
    if (folder := tree()) is None:
        yield lambda: None
        return
    with subprocess.Popen(
        [sys.executable, "-c", SERVER, suite, expression],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:

        def measure() -> Any:
            print(file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield measure


def compared(suite: str, rows: Iterator[Row]) -> Iterator[Row]:
    """Take turns with the release's suite, and give each row that release's figure as its peer."""
    ours, theirs = [], {}
    with measuring(suite, "lambda rows=map(vars, run()): next(rows, None)") as next_row:
        while any(pair := (next(rows, None), next_row())):
            ours += filter(None, pair[:1])
            theirs |= {(row["work"], row["unit"]): row["ours"] for row in pair[1:] if row}
    for row in ours:
        yield Row(row.work, row.ours, row.unit, COMMIT, theirs.get((row.work, row.unit)))
