"""Marks work that is done for someone outside the process, who may use none of its files."""

import contextlib
import contextvars
from collections.abc import Iterator

from chanemu.core.errors import InputError

_is_remote = contextvars.ContextVar("is_remote", default=False)


@contextlib.contextmanager
def remote_request() -> Iterator[None]:
    token = _is_remote.set(True)
    try:
        yield
    finally:
        _is_remote.reset(token)


def is_remote_request() -> bool:
    return _is_remote.get()


def check_may_read_files() -> None:
    """Every reader calls this before it looks, so that a refusal tells nothing about the disk."""
    if is_remote_request():
        raise InputError("the control API reads no files; give a standard name or the values")
