"""Messages for people. They go to standard error, as standard output may carry samples."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from chanemu.core.errors import ChanemuWarning

_CLEAR_LINE = "\r\x1b[K"


def say(text: str) -> None:
    """Write whole lines."""
    _write("".join(printable(line) + "\n" for line in text.split("\n")))


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each ChanemuWarning once, as one line."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, ChanemuWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            say(f"chanemu: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", ChanemuWarning)
        warnings.showwarning = show
        yield


def is_terminal() -> bool:
    """A line can be redrawn."""
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def columns() -> int:
    """The width that a line can have without wrapping."""
    try:
        return (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
    except (OSError, ValueError):
        return 79


def redraw(text: str) -> None:
    """Replace the terminal's last line."""
    _write(_CLEAR_LINE + printable(text)[: columns()])


def printable(text: str) -> str:
    """Escape control characters, which a file or a peer could aim at the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _write(text: str) -> None:
    # A closed log must not end a stream.
    with contextlib.suppress(OSError, ValueError, AttributeError):
        sys.stderr.write(text)
        sys.stderr.flush()
