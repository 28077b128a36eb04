"""Ctrl-C and SIGTERM: an orderly stop, with a deadline."""

import contextlib
import os
import select
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

# A block or a compiler that never returns must not outlast the promised two seconds.
# Recordings are written so that they open after a kill.
DEADLINE_S = 1.7

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupted(BaseException):
    """A signal has asked the command to end."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number  # as shells report it


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Raise Interrupted at a signal."""

    def interrupt(number: int) -> None:
        raise Interrupted(number)

    with _handled_by(interrupt):
        yield


@contextlib.contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collect signals for a loop that polls the list, and raise Interrupted after it."""
    received: list[int] = []
    with _handled_by(received.append):
        yield received
    if received:
        raise Interrupted(received[0])


@contextlib.contextmanager
def _handled_by(react: Callable[[int], None]) -> Iterator[None]:
    deadlines: list[threading.Timer] = []

    def handle(number: int, frame: FrameType | None) -> None:
        if not deadlines:  # a repeat must not cut into the clean-up
            deadlines.append(threading.Timer(DEADLINE_S, _give_up, [number]))
            deadlines[0].daemon = True
            deadlines[0].start()
            react(number)

    previous = {number: signal.signal(number, handle) for number in _SIGNALS}
    try:
        yield
    finally:
        if not deadlines:  # otherwise the process is ending, and the deadline stands
            for number, handler in previous.items():
                signal.signal(number, handler)


def _give_up(number: int) -> None:
    with contextlib.suppress(OSError):
        if select.select([], [2], [], 0)[1]:  # a full log may be the very thing that is stuck
            os.write(2, b"\nchanemu: ended without waiting for work in progress\n")
    os._exit(Interrupted(number).status)
