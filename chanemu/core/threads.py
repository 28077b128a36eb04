"""A pool of threads for compiled work, which releases the GIL."""

import functools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from queue import SimpleQueue
from typing import TypeVar

from chanemu.core.errors import InputError

THREADS_VARIABLE = "CHANEMU_THREADS"
"""How many threads share one piece of work. By default one for each core."""
MAX_THREADS = 1024

Result = TypeVar("Result")

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


@functools.cache
def _quota_cores() -> int:
    """A container may see every core of its host, and be allowed the time of a few."""
    try:
        quota_us, period_us = _CPU_QUOTA.read_text().split()
        return math.ceil(int(quota_us) / int(period_us))
    except (OSError, ValueError):  # there is none, or it reads "max"
        return MAX_THREADS


def cores() -> int:
    """Return how many cores this process may use."""
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(seen or 1, _quota_cores())


def count() -> int:
    """Return how many threads may share one piece of work, the caller's included."""
    if not (text := os.getenv(THREADS_VARIABLE, "").strip()):
        return cores()
    if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= MAX_THREADS):
        raise InputError(
            f"{THREADS_VARIABLE} must be a whole number from 1 to {MAX_THREADS}, not {text!r}"
        )
    return int(text)


class _Offer:
    """Plain locks, as an executor's futures run much more Python at each hand-over."""

    __slots__ = "claim", "error", "running", "work"

    def __init__(self, work: Callable[[], object]) -> None:
        self.work = work
        self.error: BaseException | None = None
        self.claim = threading.Lock()
        """A thread of the pool takes this to start, and the caller to withdraw the offer."""
        self.running = threading.Lock()
        self.running.acquire()


class _Pool:
    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self._offers: SimpleQueue[_Offer] = SimpleQueue()
        self._threads = 0
        self._growing = threading.Lock()

    def offer(self, work: Callable[[], object], threads: int) -> list[_Offer]:
        if self._threads < threads:
            self._grow(threads)
        offers = [_Offer(work) for _ in range(min(threads, self._threads))]
        for offer in offers:
            self._offers.put(offer)
        return offers

    def _grow(self, threads: int) -> None:
        with self._growing:
            while self._threads < threads:
                try:
                    threading.Thread(target=self._serve, name="chanemu-pool", daemon=True).start()
                except RuntimeError:  # the interpreter is closing, or may start no more threads
                    return
                self._threads += 1

    def _serve(self) -> None:
        while True:
            _attempt(self._offers.get())


def _attempt(offer: _Offer) -> None:
    if offer.claim.acquire(blocking=False):
        try:
            offer.work()
        except BaseException as error:
            offer.error = error
        offer.running.release()


_pool = _Pool()
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.renew)


def together(own: Callable[[], object], helping: Callable[[], object], helpers: int) -> None:
    """Call `own` here, and `helping` on as many threads of the pool as start before that ends.

    Both must take their work from one list, as any helper may never come. If `own` returns true,
    all the work is done, and nothing waits for the helpers to return.
    """
    offers, is_done = _pool.offer(helping, helpers), False
    try:
        is_done = bool(own())
    finally:  # no helper may write on after this returns
        started = [offer for offer in offers if not offer.claim.acquire(blocking=False)]
        for offer in () if is_done else started:
            offer.running.acquire()
    for offer in started:
        if offer.error:
            raise offer.error


def run_all(calls: Sequence[Callable[[], Result]], most_threads: int | None = None) -> list[Result]:
    """Make each call once, on whichever thread is free, and return their results in order."""
    waiting, results = deque(enumerate(calls)), dict[int, Result]()

    def work() -> None:
        while True:
            try:
                number, call = waiting.popleft()
            except IndexError:
                return
            results[number] = call()

    together(work, work, max(min(most_threads or count(), len(calls)) - 1, 0))
    return [results[number] for number in range(len(calls))]
