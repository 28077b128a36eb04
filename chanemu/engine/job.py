"""Compiled tasks that the pool's threads share."""

import functools
from collections.abc import Sequence

import numpy as np

from chanemu.core import threads
from chanemu.kernels.dsp import tasks
from chanemu.kernels.jit.compiler import Array, Kernel

SHARED_NS = 200_000
"""Work that repays waking a second thread, on the scale of the costs in plan.py."""

# About as long as falling asleep and waking again would take.
_POLLS = 400_000


class Slot(int):
    """Stands among a task's arguments for the address of this number, which each run gives."""


class Job:
    """Its results do not depend on which thread runs a task, or on how many there are."""

    def __init__(self) -> None:
        self._words = [0] * tasks.JOB_WORDS
        self._places: list[int] = []
        self._cost_ns, self._costly_tasks = 0.0, 0

    def add(
        self, kernel: Kernel, arguments: list[int], cost_ns: float, followers: Sequence[int] = ()
    ) -> int:
        """Add a task and return its place. Its `followers` wait for it, and have none."""
        words = self._words
        place = len(words)
        words += kernel.address, 0, len(followers), len(arguments), *followers, *arguments
        words[tasks.UNFINISHED] += 1
        for follower in followers:
            words[follower + tasks.AWAITED] += 1
        self._places.append(place)
        self._cost_ns += cost_ns
        self._costly_tasks += cost_ns > 0
        return place

    @functools.cached_property
    def _compiled(self) -> tuple[Array, Array, Array]:
        """The words, and the places and numbers of the slots among them."""
        words = self._words
        # The latest first, as those that others wait for are added last.
        ready = [place for place in reversed(self._places) if not words[place + tasks.AWAITED]]
        words[tasks.QUEUE], words[tasks.QUEUED] = len(words), len(ready)
        job = np.array(words + ready + [0] * (len(self._places) - len(ready)), np.int64)
        slots = np.array([n for n, word in enumerate(words) if type(word) is Slot], np.intp)
        return job, slots, job[slots]

    def run(self, most_threads: int, addresses: Sequence[int] = ()) -> int:
        """Return how many events the tasks counted. It may run again, but takes no more tasks."""
        words, slots, numbers = self._compiled
        job, run = words.copy(), tasks.run_tasks.unchecked
        if addresses:
            job[slots] = np.array(addresses, np.int64)[numbers]
        helpers = min(most_threads, self._costly_tasks, int(2 * self._cost_ns / SHARED_NS)) - 1
        if helpers > 0:
            work = functools.partial(run, job, _POLLS)
            threads.together(work, work, helpers)
        else:
            run(job, 0)
        return int(job[tasks.EVENTS])
