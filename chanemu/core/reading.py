"""Which of the user's files a piece of work has read, so that no output replaces one."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from chanemu.core.errors import InputError
from chanemu.core.remote_request import check_may_read_files

_NOTES: ContextVar[tuple[list[Path], ...]] = ContextVar("notes", default=())


@contextlib.contextmanager
def noting_reads() -> Iterator[list[Path]]:
    paths: list[Path] = []
    token = _NOTES.set((*_NOTES.get(), paths))
    try:
        yield paths
    finally:
        _NOTES.reset(token)


def user_path(value: object) -> Path:
    """Return a file's name as a path, or refuse what no file can be called."""
    if not isinstance(value, str | os.PathLike) or not isinstance(text := os.fspath(value), str):
        raise InputError(f"give the path of a file, not {type(value).__name__}")
    with contextlib.suppress(UnicodeError):
        if b"\0" not in os.fsencode(text):
            return Path(text)
    raise InputError(f"{text!r} cannot be a file's name; remove the unprintable character")


def note_read(path: Path) -> None:
    """Every reader of a profile, map, route, pattern or trace calls this first."""
    check_may_read_files()
    user_path(path)
    for paths in _NOTES.get():
        paths.append(path)
