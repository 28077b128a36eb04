"""What travels between a pool and its workers: a function, an argument, and what came of them."""

import pickle
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import cloudpickle

from chanemu.core.errors import ChanemuError, ChanemuWarning, InputError, StreamError, warn

_latest = threading.local()


class WorkerLostError(StreamError):
    """A task took its worker down each time it was tried."""


class Task(Protocol):
    """The part of a future that both kinds of pool have."""

    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...

    def cancel(self) -> object: ...


class Backend(Protocol):
    size: int

    def share(self, function: bytes) -> Any:
        """Return a handle with which each worker is sent the function only once."""

    def submit(self, shared: Any, argument: bytes) -> Task: ...

    def reply(self, task: Any) -> bytes:
        """Return what `perform` returned for a finished task."""

    def check(self) -> None:
        """Raise if waiting any longer is of no use."""

    def close(self) -> None: ...


def pack(value: object) -> bytes:
    # Unlike pickle, this carries lambdas, and functions of a script or a notebook, by value.
    try:
        return bytes(cloudpickle.dumps(value))
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise InputError(
            f"the work cannot be sent between processes: {error}; "
            "open files, sockets and locks inside the function that uses them"
        ) from None


def perform(function: bytes, argument: bytes) -> bytes:
    """Run one task in a worker. Errors and warnings are the caller's to raise."""
    value, failure = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ChanemuWarning)
        try:
            value = _load(function)(pickle.loads(argument))
        except (Exception, SystemExit) as error:
            failure = _portable(error)
    messages = list(dict.fromkeys(str(each.message) for each in caught))
    try:
        return pack((value, failure, messages))
    except InputError as error:
        return pack((None, error, messages))


def unpack(reply: bytes) -> Any:
    """Return a task's result, or raise its error."""
    value, failure, messages = pickle.loads(reply)
    for message in messages:
        warn(message)
    if failure is not None:
        raise failure
    return value


def _load(function: bytes) -> Any:
    """Keep the latest function, with whatever it has cached. A Dask worker's threads share none."""
    try:
        if getattr(_latest, "packed", None) != function:
            _latest.function, _latest.packed = pickle.loads(function), function
        return _latest.function
    except ImportError as error:
        raise InputError(f"a worker cannot import {error.name}; install it there too") from None


def _portable(error: BaseException) -> BaseException:
    try:
        copy: BaseException = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if isinstance(error, SystemExit):
        copy = RuntimeError(f"the task called exit({error.code!r})")
    if not isinstance(error, ChanemuError):
        copy.add_note("In a worker:\n" + "".join(traceback.format_exception(error)))
    return copy
