"""Messages for people. They go to standard error, as standard output may carry samples."""

import contextlib
import os
import shutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

from chanemu.core.errors import ChanemuWarning

_CLEAR_LINE, _CLEAR_BELOW = "\r\x1b[K", "\x1b[J"


def say(text: str) -> None:
    """Write whole lines."""
    _write("".join(printable(line) + "\n" for line in text.split("\n")))


def show(text: str) -> None:
    """Print a result that also goes to a file, which a closed or full output must not cost."""
    try:
        print(text, flush=True)
    except OSError as error:
        abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            say(f"chanemu: warning: cannot write standard output: {error.strerror}")


def abandon(stream: TextIO) -> None:
    """Discard what it holds and is yet given. Python would fail on it at exit, with status 120."""
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def settle_log() -> None:
    """Keep a closed or full standard error from altering the exit status."""
    try:
        if sys.stderr:
            sys.stderr.flush()
    except OSError:
        abandon(sys.stderr)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each ChanemuWarning once, as one line."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show_once(
        message: Warning | str, category: type[Warning], *place: Any, **more: Any
    ) -> None:
        if not issubclass(category, ChanemuWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            say(f"chanemu: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", ChanemuWarning)
        warnings.showwarning = show_once
        yield


@contextlib.contextmanager
def announced_compiling() -> Iterator[None]:
    """Tell someone at a terminal why a first run is slow."""
    if not is_terminal():
        yield
        return
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, _: object) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                redraw("")
                say("Compiling for this CPU. Later runs start sooner.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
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


def redraw(text: str, below: Sequence[str] | None = None) -> None:
    """Replace the cursor's line, and with `below` also all under it. The cursor stays there."""
    lines = [printable(line)[: columns()] for line in (text, *(below or ()))]
    lines = lines[: max(shutil.get_terminal_size().lines - 1, 1)]
    back = f"\r\x1b[{len(lines) - 1}A" if len(lines) > 1 else ""
    _write(_CLEAR_LINE + _CLEAR_BELOW * (below is not None) + "\n".join(lines) + back)


def printable(text: str) -> str:
    """Escape control characters, which a file or a peer could aim at the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _write(text: str) -> None:
    # A closed log must not end a stream.
    with contextlib.suppress(OSError, ValueError, AttributeError):
        sys.stderr.write(text)
        sys.stderr.flush()
