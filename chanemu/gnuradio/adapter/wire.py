"""What passes between the adapter and its worker: samples in shared memory, the rest in a pipe.

A message is a kind, a sample count and plain JSON. Nothing in one is evaluated.
"""

from __future__ import annotations

import json
import mmap
import os
import struct
from typing import IO, Any

import numpy as np

from .errors import InputError

VERSION = 1
"""Raise it with any change here or in what the host answers: users keep copies of the adapter."""
OPEN, PROCESS, SET, STATUS, DONE, REFUSED, FAILED = range(7)
INPUT_SAMPLES = 2**20
OUTPUT_SAMPLES = 2**22
MEMORY_BYTES = 8 * (INPUT_SAMPLES + OUTPUT_SAMPLES)
MAX_BODY_BYTES = 2**26

_HEADER = struct.Struct("<III")


class SharedSamples:
    """One buffer each way. Only the pages in use take memory."""

    def __init__(self, descriptor: int) -> None:
        self._all = np.frombuffer(mmap.mmap(descriptor, MEMORY_BYTES), np.complex64)

    def inputs(self, antennas: int, count: int) -> Any:
        return self._all[:INPUT_SAMPLES][: antennas * count].reshape(antennas, count)

    def outputs(self, antennas: int, count: int) -> Any:
        return self._all[INPUT_SAMPLES:][: antennas * count].reshape(antennas, count)


def send(pipe: IO[bytes], kind: int, count: int = 0, body: Any = None) -> None:
    text = b"" if body is None else json.dumps(_plain(body)).encode()
    if len(text) > MAX_BODY_BYTES:
        raise InputError("the settings take over 64 MiB; put the large one in a file, and name it")
    pipe.write(_HEADER.pack(kind, count, len(text)) + text)
    pipe.flush()


def receive(pipe: IO[bytes]) -> tuple[int, int, Any]:
    """Return the next message, or raise EOFError if no more can be read."""
    header = pipe.read(_HEADER.size)
    if len(header) < _HEADER.size:
        raise EOFError
    kind, count, size = _HEADER.unpack(header)
    if not size:
        return kind, count, None
    if size > MAX_BODY_BYTES:
        raise EOFError
    try:
        return kind, count, json.loads(pipe.read(size), object_hook=_restored)
    except ValueError:
        raise EOFError from None


def _plain(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, complex):
        return {"$complex": [value.real, value.imag]}
    if isinstance(value, tuple):  # a pair of matrices is not a list of rows
        return {"$tuple": [_plain(item) for item in value]}
    if isinstance(value, (list, range)):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(
        f"a setting cannot be a {type(value).__name__}; give numbers, text, lists or dictionaries"
    )


def _restored(table: dict[str, Any]) -> Any:
    if "$complex" in table:
        return complex(*table["$complex"])
    return tuple(table["$tuple"]) if "$tuple" in table else table
