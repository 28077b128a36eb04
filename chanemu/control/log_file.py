"""A text file that grows while a stream runs, written by a thread of its own."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.node import notes_of
from chanemu.core.saving import check_can_save
from chanemu.graph.radio import live_blocks
from chanemu.io.base import Endpoint
from chanemu.io.files.pipes import OutputPipe
from chanemu.runtime.runnable import Runnable

_READER_PATIENCE_S = 0.1


def check_can_write(graph: Runnable, path: Path, force: bool) -> None:
    """Refuse a file that the graph reads or writes, or that exists."""
    for node in graph.nodes:
        used = [*notes_of(node).files_read, *(node.files() if isinstance(node, Endpoint) else ())]
        used += [
            file for block in live_blocks(node).values() for file in notes_of(block).files_read
        ]
        if any(is_same_file(path, other) for other in set(used)):
            raise InputError(f"{path} is also an input or an output; write to another file")
    is_device = path.exists() and not path.is_file()  # such as /dev/stdout, which loses nothing
    check_can_save(path, force or is_device)


def is_same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()


@contextlib.contextmanager
def log_file(path: Path, head: str, more: Callable[[], str], period_s: float) -> Iterator[None]:
    """Write `head`, and then what `more` gives: every period, and once at the end.

    A failure to write does not end the stream. It is told at once, and raised at the end.
    """
    closing, cancelled, failures = threading.Event(), threading.Event(), list[str]()
    try:
        file = OutputPipe(str(path), 0, cancelled) if path.is_fifo() else _File(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None

    def write(text: str) -> None:
        if failures or not (data := text.encode(errors="replace")):
            return
        try:
            if file.write(memoryview(data)) < len(data):
                failures.append(f"cannot write {path}: nothing is reading it")
        except OSError as error:
            failures.append(f"cannot write {path}: {error.strerror}")
            if not closing.is_set():
                with contextlib.suppress(Warning):
                    warn(f"{failures[0]}; the stream goes on without it")

    def work() -> None:
        write(head)
        while not closing.wait(period_s):
            write(more())
        write(more())

    thread = threading.Thread(target=work, name="chanemu-log", daemon=True)
    with contextlib.closing(file):
        thread.start()
        try:
            yield
        finally:
            closing.set()
            thread.join(_READER_PATIENCE_S)
            cancelled.set()
            thread.join()
    if failures:
        raise StreamError(failures[0])


class _File:
    """Keeps all of a write or none, so that what it holds can be read after a full disk."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self._length = 0

    def write(self, data: memoryview) -> int:
        done = 0
        try:
            while done < len(data):
                done += self._file.write(data[done:])
        except OSError:
            with contextlib.suppress(OSError):
                self._file.truncate(self._length)
            raise
        self._length += done
        return done

    def close(self) -> None:
        self._file.close()
