"""Workers of a dask.distributed cluster that is already running."""

import contextlib
import logging
import time
import warnings
from concurrent.futures import CancelledError
from typing import Any

from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.version import __version__
from chanemu.workers.tasks import Task, WorkerLostError, perform

CONNECT_TIMEOUT_S = 10.0
_CHECK_INTERVAL_S = 5.0
_MUST_MATCH = ("python", "distributed", "chanemu")


class ClusterBackend:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; "
                "run: pip install 'chanemu[dask]', or in a checkout pip install '.[dask]'"
            ) from None
        self._address = address
        self._checked_s = time.monotonic()
        self._is_deserted = False
        self._client = _connect(distributed, address)
        try:
            self.size = self._wait_for_workers()
            self._check_versions()
        except BaseException:
            self.close()
            raise

    def share(self, function: bytes) -> Any:
        # A task's result, unlike scattered data, is made again if its worker dies.
        return self._submit(bytes, function)

    def submit(self, shared: Any, argument: bytes) -> Task:
        task: Task = self._submit(_perform, __version__, shared, argument)
        return task

    def reply(self, task: Any) -> bytes:
        from distributed import KilledWorker

        try:
            return bytes(task.result())
        except KilledWorker:
            raise WorkerLostError(
                "a worker died each time it was tried; the work crashes, or needs more memory"
            ) from None
        except (CancelledError, OSError):
            raise self._lost() from None
        except ImportError as error:
            raise InputError(f"a worker cannot import {error.name}; install it there") from None

    def check(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._checked_s > _CHECK_INTERVAL_S:
            self._checked_s = time.monotonic()
            was_deserted, self._is_deserted = self._is_deserted, not self._count_threads()
            if self._is_deserted and not was_deserted:
                warn(f"the scheduler at {self._address} has no workers left; waiting for one")

    def close(self) -> None:
        with contextlib.suppress(OSError, TimeoutError, CancelledError):
            self._client.close(timeout=1)

    def _submit(self, *call: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Dask would shuffle tasks that arrive together, and results are wanted in order.
            return self._client.submit(*call, pure=False, fifo_timeout="0 ms")

    def _lost(self) -> StreamError:
        return StreamError(f"the connection to the scheduler at {self._address} was lost")

    def _count_threads(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except (OSError, AttributeError):  # a client that has given up has no scheduler
            raise self._lost() from None

    def _wait_for_workers(self) -> int:
        deadline_s = time.monotonic() + CONNECT_TIMEOUT_S
        while not (threads := self._count_threads()):
            if time.monotonic() > deadline_s:
                raise InputError(
                    f"the scheduler at {self._address} has no workers; "
                    f"start some with: dask worker {self._address} --nworkers auto --nthreads 1"
                )
            time.sleep(0.1)
        return threads

    def _check_versions(self) -> None:
        found = self._client.get_versions(packages=["chanemu"])
        check_versions(found, self._address)


def check_versions(found: dict[str, Any], address: str) -> None:
    """Refuse a cluster whose results could differ, given Dask's report of its packages."""
    places = {f"the worker at {name}": report for name, report in found["workers"].items()}
    for place, report in {f"the scheduler at {address}": found["scheduler"], **places}.items():
        for package in _MUST_MATCH:
            ours, theirs = (_version(each, package) for each in (found["client"], report))
            if theirs != ours:
                has = f"{package} {theirs}" if theirs else f"no {package}"
                raise InputError(
                    f"{place} has {has}, and this machine has {ours}; install the same on both"
                )


def _version(report: dict[str, Any], package: str) -> str | None:
    version: str | None = report["packages"].get(package)
    return ".".join(version.split(".")[:2]) if version and package == "python" else version


def _connect(distributed: Any, address: str) -> Any:
    # Its own log would repeat, with tracebacks, what the errors here say.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, TimeoutError):
        raise InputError(
            f"no Dask scheduler answers at {address}; check the address, "
            "or start one with: dask scheduler"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot use the scheduler {address}: {error}; write it like tcp://127.0.0.1:8786"
        ) from None


def _perform(version: str, function: bytes, argument: bytes) -> bytes:
    if version != __version__:  # a worker may join after the check
        raise InputError(
            f"a worker has chanemu {__version__}, and this machine has {version}; "
            "install the same on both"
        )
    return perform(function, argument)
