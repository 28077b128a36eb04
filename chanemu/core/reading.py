"""Which of the user's files a piece of work has read, so that no output replaces one."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from chanemu.core.confinement import check_may_read_files

_NOTES: ContextVar[tuple[list[Path], ...]] = ContextVar("notes", default=())


@contextlib.contextmanager
def noting_reads() -> Iterator[list[Path]]:
    paths: list[Path] = []
    token = _NOTES.set((*_NOTES.get(), paths))
    try:
        yield paths
    finally:
        _NOTES.reset(token)


def note_read(path: Path) -> None:
    """Every reader of a profile, map, route, pattern or trace calls this first."""
    check_may_read_files()
    for paths in _NOTES.get():
        paths.append(path)
