"""One spare thread for halves of compiled work, which release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

THREADS_VARIABLE = "CHANEMU_THREADS"
"""Set to 1 to keep each block on the thread that calls it."""

First = TypeVar("First")
Second = TypeVar("Second")


class _Spare:
    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.pool = ThreadPoolExecutor(1, thread_name_prefix="chanemu")
        self.in_use = threading.Lock()


_spare = _Spare()
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_spare.renew)


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_available() -> bool:
    return cores() > 1 and not _spare.in_use.locked() and os.getenv(THREADS_VARIABLE) != "1"


def run_both(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Run two jobs side by side, or one after the other if the spare thread is slow to start."""
    if not (is_available() and _spare.in_use.acquire(blocking=False)):
        return first(), second()
    try:
        try:
            future = _spare.pool.submit(second)
        except RuntimeError:  # the interpreter is closing, or may start no more threads
            _spare.pool.shutdown(wait=False, cancel_futures=True)
            return first(), second()
        try:
            result = first()
        finally:
            if not (unstarted := future.cancel()):
                future.exception()  # it must not write on after this returns
        return result, second() if unstarted else future.result()
    finally:
        _spare.in_use.release()
