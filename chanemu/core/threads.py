"""One spare thread for halves of compiled work, which release the GIL."""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

THREADS_VARIABLE = "CHANEMU_THREADS"
"""Set to 1 to keep each block on the thread that calls it."""

First = TypeVar("First")
Second = TypeVar("Second")


class _Job(NamedTuple):
    run: Callable[[], Any]
    claim: threading.Lock
    """Whichever thread gets this runs the job."""
    outcome: SimpleQueue[tuple[Any, BaseException | None]]


class _Spare:
    """Plain queues, as a thread pool's futures run much more Python at each hand-over."""

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.in_use = threading.Lock()
        self._jobs: SimpleQueue[_Job] = SimpleQueue()
        self._is_started = False

    def offer(self, job: _Job) -> None:
        if not self._is_started:
            try:
                threading.Thread(target=self._serve, name="chanemu-spare", daemon=True).start()
            except RuntimeError:  # the interpreter is closing, or may start no more threads
                return
            self._is_started = True
        self._jobs.put(job)

    def _serve(self) -> None:
        while True:
            _attempt(self._jobs.get())


def _attempt(job: _Job) -> None:
    if job.claim.acquire(blocking=False):
        try:
            job.outcome.put((job.run(), None))
        except BaseException as error:
            job.outcome.put((None, error))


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
        _spare.offer(job := _Job(second, threading.Lock(), SimpleQueue()))
        try:
            result = first()
        finally:  # the other job must not write on after this returns
            outcome = None if job.claim.acquire(blocking=False) else job.outcome.get()
        other, error = outcome or (second(), None)
        if error:
            raise error
        return result, other
    finally:
        _spare.in_use.release()
