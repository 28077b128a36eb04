"""Workers on this machine: child processes on pipes.

Dask's local cluster and multiprocessing both run the user's script again in each child, which
needs a `__main__` guard. These children import only chanemu, and open no socket.
"""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future
from typing import IO

from chanemu.core.errors import StreamError
from chanemu.core.threads import THREADS_VARIABLE
from chanemu.workers.tasks import WorkerLostError
from chanemu.workers.worker_process import receive, send

ATTEMPTS = 3
_PIPE_BYTES = 2**18
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:];"
    "from chanemu.workers.worker_process import serve; serve()"
)
_ONE_THREAD = (THREADS_VARIABLE, "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_Job = tuple["Future[bytes]", bytes, bytes]


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


class LocalBackend:
    """One thread tends each worker. Both start only when there is work for them."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._children: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._is_closed = False

    def share(self, function: bytes) -> bytes:
        return function

    def submit(self, shared: bytes, argument: bytes) -> "Future[bytes]":
        self.check()
        task: Future[bytes] = Future()
        self._jobs.put((task, shared, argument))
        if len(self._threads) < self.size:
            thread = threading.Thread(target=self._tend, name="chanemu-worker", daemon=True)
            thread.start()
            self._threads.append(thread)
        return task

    def reply(self, task: "Future[bytes]") -> bytes:
        return task.result()

    def check(self) -> None:
        if self._is_closed:
            raise StreamError("the workers have ended; use their results inside the with block")

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for child in self._children:
                _kill(child)
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join(timeout=1)

    def _tend(self) -> None:
        child, known = None, None
        while job := self._jobs.get():
            task, function, argument = job
            if not task.set_running_or_notify_cancel():
                continue
            for _ in range(ATTEMPTS):
                try:
                    child = child or self._start()
                except StreamError as error:
                    task.set_exception(error)
                    break
                assert child.stdin and child.stdout
                try:
                    send(child.stdin, b"" if function is known else function, argument)
                    known = function
                    task.set_result(receive(child.stdout))
                    break
                except (EOFError, OSError):
                    status = self._bury(child)
                    child, known = None, None
            else:
                how = f"signal {-status}" if status < 0 else f"status {status}"
                task.set_exception(
                    WorkerLostError(
                        f"a worker ended with {how} on each of {ATTEMPTS} tries; "
                        "the work crashes, or needs more memory (use fewer workers)"
                    )
                )
        if child:
            self._bury(child)

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            self.check()
            try:
                child = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | dict.fromkeys(_ONE_THREAD, "1"),
                    start_new_session=True,  # Ctrl-C is for the parent to act on
                )
            except OSError as error:
                raise StreamError(
                    f"cannot start a worker: {error.strerror}; use fewer workers"
                ) from None
            self._children.add(child)
        _widen(child.stdout)
        return child

    def _bury(self, child: "subprocess.Popen[bytes]") -> int:
        with self._lock:
            self._children.discard(child)
            _kill(child)
        for pipe in filter(None, (child.stdin, child.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()
        return child.wait()


def _widen(pipe: IO[bytes] | None) -> None:
    """A large result then needs fewer turns between the two processes."""
    if sys.platform == "linux" and pipe:
        import fcntl

        with contextlib.suppress(OSError):  # a user has only so much pipe
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _kill(child: "subprocess.Popen[bytes]") -> None:
    """End a worker and whatever it started. Until it is reaped, its number is its own."""
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(child.pid, signal.SIGKILL)
        else:
            child.kill()
