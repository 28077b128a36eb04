"""Marks work that is done for someone outside the process, who may use none of its files."""

import contextlib
import contextvars
from collections.abc import Iterator

from chanemu.core.errors import InputError

_confined = contextvars.ContextVar("confined", default=False)


@contextlib.contextmanager
def confined() -> Iterator[None]:
    token = _confined.set(True)
    try:
        yield
    finally:
        _confined.reset(token)


def is_confined() -> bool:
    return _confined.get()


def check_may_read_files() -> None:
    """Every reader calls this before it looks, so that a refusal tells nothing about the disk."""
    if is_confined():
        raise InputError("the control API reads no files; give a standard name or the values")
