"""The two places where a block can run: in this process, or in chanemu's own Python."""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import subprocess
import sys
import tempfile
import weakref
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from . import wire
from .errors import REINSTALL, InputError, StreamError

RECORD_NAME = "installed.json"


def new_runner() -> Local | Child:
    """Import chanemu only from the environment it was installed from: two numpys cannot mix."""
    if __package__ == "chanemu.gnuradio.adapter":
        return Local()
    path = Path(__file__).with_name(RECORD_NAME)
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        python, prefix = str(record["python"]), str(record["prefix"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"cannot read {path}; {REINSTALL}") from None
    return Local() if os.path.realpath(prefix) == os.path.realpath(sys.prefix) else Child(python)


class Local:
    """Runs the block on the calling thread."""

    def __init__(self) -> None:
        try:
            self._host = importlib.import_module("chanemu.gnuradio.host").Host()
        except ImportError as error:
            raise InputError(f"cannot import chanemu: {error}; install it, {REINSTALL}") from None

    def ask(self, kind: int, body: Any = None) -> Any:
        return _result(*self._host.answer(kind, body))

    def process(self, rows: list[Any], antennas: int, indices: list[int]) -> tuple[Any, list[int]]:
        x = rows[0][None] if len(rows) == 1 else np.stack(rows)
        y, moved = self.ask(wire.PROCESS, (x, indices))
        return y, moved

    def close(self) -> None:
        """There is no process to end."""


class Child:
    """Runs the block in a worker process, which ends when this one does."""

    def __init__(self, python: str) -> None:
        if os.name != "posix":
            raise InputError(
                f"on Windows, install chanemu in GNU Radio's own environment, and {REINSTALL}"
            )
        self._python = python
        with _memory_file() as memory:
            memory.truncate(wire.MEMORY_BYTES)
            self._shared = wire.SharedSamples(memory.fileno())
            # -E and -P: GNU Radio's PYTHONPATH and folder must not shadow chanemu's numpy.
            command = [python, "-E", "-P", "-m", "chanemu.gnuradio.worker"]
            try:
                self._process = subprocess.Popen(
                    [*command, str(memory.fileno()), str(os.getpid())],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    pass_fds=[memory.fileno()],
                    start_new_session=True,  # Ctrl-C is for the flowgraph, which stops in order
                )
            except OSError as error:
                raise InputError(
                    f"cannot start chanemu's Python, {python}: {error.strerror}; {REINSTALL}"
                ) from None
        self._requests = cast("IO[bytes]", self._process.stdin)
        self._replies = cast("IO[bytes]", self._process.stdout)
        self.close = weakref.finalize(self, _end, self._process, self._requests, self._replies)

    def ask(self, kind: int, body: Any = None) -> Any:
        return self._exchange(kind, 0, body)[1]

    def process(self, rows: list[Any], antennas: int, indices: list[int]) -> tuple[Any, list[int]]:
        """The samples that this returns last until the next call."""
        x = self._shared.inputs(len(rows), len(rows[0]))
        for antenna, row in enumerate(rows):
            x[antenna] = row
        count, moved = self._exchange(wire.PROCESS, x.shape[1], indices or None)
        return self._shared.outputs(antennas, count), moved or []

    def _exchange(self, kind: int, count: int, body: Any) -> tuple[int, Any]:
        if not self.close.alive:
            raise StreamError("its worker process has ended; make a new block")
        try:
            wire.send(self._requests, kind, count, body)
            outcome, count, body = wire.receive(self._replies)
        except (OSError, EOFError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(1)  # for its own status
            self.close()
            fix = f"; if chanemu has left {self._python}, {REINSTALL}" if kind == wire.OPEN else ""
            raise StreamError(
                f"its worker process ended with status {self._process.returncode}{fix}"
            ) from None
        except KeyboardInterrupt:  # the unread reply would be taken for the next one
            self.close()
            raise
        return count, _result(outcome, body)


def _result(outcome: int, body: Any) -> Any:
    if outcome != wire.DONE:
        raise (InputError if outcome == wire.REFUSED else StreamError)(body)
    return body


def _memory_file() -> IO[bytes]:
    """It has no name, so nothing is left behind after a kill."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("chanemu"), "r+b")
    return tempfile.TemporaryFile()


def _end(process: subprocess.Popen[bytes], *pipes: IO[bytes]) -> None:
    process.kill()  # it holds nothing that needs saving
    process.wait()
    for pipe in pipes:
        with contextlib.suppress(OSError):
            pipe.close()
