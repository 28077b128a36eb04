"""A text file that grows while a stream runs, written by a thread of its own."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.saving import check_can_save
from chanemu.endpoints.base import Endpoint
from chanemu.runtime.directory import Graph, live_blocks


def check_can_write(graph: Graph, path: Path, force: bool) -> None:
    """Refuse a file that the graph reads or writes, or that exists."""
    for node in graph.nodes:
        used = [*node._files_read, *(node.files() if isinstance(node, Endpoint) else ())]
        used += [file for block in live_blocks(node).values() for file in block._files_read]
        if any(is_same_file(path, other) for other in set(used)):
            raise InputError(f"{path} is also an input or an output; write to another file")
    is_device = path.exists() and not path.is_file()  # such as /dev/stdout, which loses nothing
    check_can_save(path, force or is_device)


def is_same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()


@contextlib.contextmanager
def journal(path: Path, head: str, more: Callable[[], str], period_s: float) -> Iterator[None]:
    """Write `head`, and then what `more` gives: every period, and once at the end.

    A failure to write does not end the stream. It is told at once, and raised at the end.
    """
    try:
        file = path.open("wb", buffering=0)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    closing, failures, length = threading.Event(), list[str](), 0

    def write(text: str) -> None:
        nonlocal length
        data, done = text.encode(errors="replace"), 0
        try:
            while done < len(data) and not failures:
                done += file.write(data[done:])
            length += done
        except OSError as error:
            failures.append(f"cannot write {path}: {error.strerror}")
            with contextlib.suppress(OSError):
                file.truncate(length)  # so that what it holds can still be read
            with contextlib.suppress(Warning):
                warn(f"{failures[0]}; the stream goes on without it")

    def work() -> None:
        while not closing.wait(period_s):
            write(more())

    thread = threading.Thread(target=work, name="chanemu-journal", daemon=True)
    with file:
        write(head)
        thread.start()
        try:
            yield
        finally:
            closing.set()
            thread.join()
            write(more())
    if failures:
        raise StreamError(failures[0])
