"""A line of JSON for each finished point, in the order that they finish."""

import contextlib
import json
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from chanemu.core.errors import InputError
from chanemu.tools.sweep.job import Outcome

MAX_LINE_BYTES = 2**26
MAX_COLUMNS = 10_000

# For each point: where its line starts, and its state.
_SLOT = struct.Struct("<QB")
_UNDONE, _DONE, _FAILED = range(3)


class Journal:
    """The index is a temporary file, so that memory does not grow with the number of points."""

    def __init__(self, path: Path, file: IO[bytes], index: IO[bytes], points: int) -> None:
        self._path, self._file, self._index, self._points = path, file, index, points
        self.done = 0
        self._first_seen: dict[str, tuple[int, int]] = {}
        self._end_bytes = 0
        index.truncate(points * _SLOT.size)
        file.seek(0)
        # A line with no end was cut short by a kill, and its point is not done.
        while (line := file.readline(MAX_LINE_BYTES)).endswith(b"\n"):
            if line.strip():
                self._note(*self._parse(line))
            self._end_bytes += len(line)

    @property
    def score_names(self) -> list[str]:
        """In the order of the points that gave them, whichever of those finished first."""
        return sorted(self._first_seen, key=self._first_seen.__getitem__)

    def remaining(self) -> Iterator[int]:
        """The points still to do, with those that failed before."""
        return (number for number in range(self._points) if self._slot(number)[1] != _DONE)

    def add(self, number: int, outcome: Outcome) -> Outcome:
        """Return what was recorded."""
        if len(self._first_seen.keys() | outcome.scores.keys()) > MAX_COLUMNS:
            outcome = Outcome({}, f"the scores have over {MAX_COLUMNS} names; reuse them")
        record = {"point": number, "scores": outcome.scores, "error": outcome.error}
        line = json.dumps(record).encode() + b"\n"
        self._file.seek(self._end_bytes)
        self._file.truncate()
        self._file.write(line)
        self._file.flush()
        self._note(number, outcome)
        self._end_bytes += len(line)
        return outcome

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        """The latest of each finished point, by number."""
        for number in range(self._points):
            start, state = self._slot(number)
            if state != _UNDONE:
                self._file.seek(start)
                yield self._parse(self._file.readline(MAX_LINE_BYTES))

    def _slot(self, number: int) -> tuple[int, int]:
        self._index.seek(number * _SLOT.size)
        start, state = _SLOT.unpack(self._index.read(_SLOT.size))
        return start, state

    def _note(self, number: int, outcome: Outcome) -> None:
        if number >= self._points:  # from an earlier run with more seeds
            return
        state = _DONE if outcome.error is None else _FAILED
        self.done += (state == _DONE) - (self._slot(number)[1] == _DONE)
        self._index.seek(number * _SLOT.size)
        self._index.write(_SLOT.pack(self._end_bytes, state))
        for place, name in enumerate(outcome.scores):
            here = number, place
            self._first_seen[name] = min(self._first_seen.get(name, here), here)

    def _parse(self, line: bytes) -> tuple[int, Outcome]:
        record: Any = None
        with contextlib.suppress(ValueError, RecursionError):
            record = json.loads(line)
        match record:
            case {"point": int(number), "scores": dict(scores), "error": str() | None as error}:
                cells = all(isinstance(cell, int | float | str | None) for cell in scores.values())
                if number >= 0 and cells:
                    return number, Outcome(scores, error)
        raise InputError(
            f"{self._path} is damaged at the line {line[:60].decode(errors='replace').strip()!r}; "
            "remove that line, or add --force (force=True) to start again"
        )


@contextlib.contextmanager
def open_journal(path: Path, points: int, mode: str) -> Iterator[Journal]:
    with path.open(mode) as file, tempfile.TemporaryFile() as index:
        yield Journal(path, file, index, points)
