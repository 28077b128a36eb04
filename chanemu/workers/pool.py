"""A pool of workers: the local cores, or a Dask cluster."""

import collections
import contextlib
import itertools
import numbers
import os
import queue
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from chanemu.core.errors import InputError
from chanemu.core.threads import THREADS_VARIABLE
from chanemu.workers.local import LocalBackend, usable_cores
from chanemu.workers.tasks import Backend, Task, WorkerLostError, pack, unpack

MAX_WORKERS = 1024
# One task runs while the next waits, so that no worker idles for a round trip.
_TASKS_PER_WORKER = 2
_POLL_S = 0.2
_LEAST_USEFUL_WORKERS = 4

Argument = TypeVar("Argument")
Result = TypeVar("Result")


class Pool:
    """Calls a function on many arguments. A task whose worker dies is run again on another.

    The function may be a lambda or a closure. It is sent to each worker once, so bind large
    shared data to it rather than to the arguments. No result may depend on earlier calls.
    Errors and warnings reach the caller.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    @property
    def size(self) -> int:
        """How many tasks run at once."""
        return self._backend.size

    def map(
        self, function: Callable[[Argument], Result], arguments: Iterable[Argument]
    ) -> Generator[Result, None, None]:
        """Yield the results in order. The arguments may be endless: few are read ahead.

        Leaving the loop drops the tasks that have not started.
        """
        shared, waiting = self._backend.share(pack(function)), iter(arguments)
        flying: collections.deque[tuple[Task, queue.SimpleQueue[Any]]] = collections.deque()
        try:
            while True:
                for argument in itertools.islice(waiting, self._room(len(flying))):
                    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
                    task = self._backend.submit(shared, pack(argument))
                    task.add_done_callback(done.put)
                    flying.append((task, done))
                if not flying:
                    return
                self._wait(flying[0][1])
                yield unpack(self._backend.reply(flying.popleft()[0]))
        finally:
            _cancel(task for task, _ in flying)

    def as_finished(
        self, function: Callable[[Argument], Result], arguments: Iterable[Argument]
    ) -> Generator[tuple[Argument, Result | WorkerLostError], None, None]:
        """Yield each argument with its result as soon as there is one.

        A task that kills every worker it is given to yields its error, and the rest go on.
        """
        shared, waiting = self._backend.share(pack(function)), iter(arguments)
        flying: dict[Task, Argument] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                for argument in itertools.islice(waiting, self._room(len(flying))):
                    task = self._backend.submit(shared, pack(argument))
                    flying[task] = argument
                    task.add_done_callback(done.put)
                if not flying:
                    return
                task = self._wait(done)
                try:
                    outcome = unpack(self._backend.reply(task))
                except WorkerLostError as error:
                    outcome = error
                yield flying.pop(task), outcome
        finally:
            _cancel(flying)

    def _room(self, in_flight: int) -> int:
        return max(0, _TASKS_PER_WORKER * self.size - in_flight)

    def _wait(self, done: "queue.SimpleQueue[Any]") -> Any:
        while True:
            try:
                return done.get(timeout=_POLL_S)
            except queue.Empty:
                self._backend.check()


@contextlib.contextmanager
def open_workers(scheduler: str | None = None, workers: int | None = None) -> Iterator[Pool]:
    """Give a pool of `workers` local processes (one a core by default), or of a Dask cluster.

    Local workers start on first use, and end with the block, or with this process.
    """
    check_workers(scheduler, workers)
    backend: Backend
    if scheduler is None:
        backend = LocalBackend(usable_cores() if workers is None else int(workers))
    else:
        from chanemu.workers.cluster import ClusterBackend

        backend = ClusterBackend(scheduler)
    try:
        yield Pool(backend)
    finally:
        backend.close()


def wants_workers(scheduler: str | None, workers: int | None, tasks: int) -> bool:
    """Say whether work that has two threads of its own should go to a pool."""
    check_workers(scheduler, workers)
    if scheduler is None and workers is None:
        is_worker = os.getenv(THREADS_VARIABLE) == "1"
        return min(usable_cores(), tasks) >= _LEAST_USEFUL_WORKERS and not is_worker
    return True


def check_workers(scheduler: object, workers: object) -> None:
    if scheduler is not None and workers is not None:
        raise InputError("a scheduler has its own workers; give --scheduler or --workers, not both")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"the scheduler is {scheduler!r}; give an address like tcp://host:8786")
    is_count = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if workers is not None and not (is_count and workers in range(1, MAX_WORKERS + 1)):
        raise InputError(f"workers is {workers!r}; give a whole number from 1 to {MAX_WORKERS}")


def _cancel(tasks: Iterable[Task]) -> None:
    for task in tasks:
        # A cluster that is closed or lost has dropped them already, and says so in many ways.
        with contextlib.suppress(Exception):
            task.cancel()
