"""A local worker. It serves tasks over its standard streams, and ends when they close."""

import contextlib
import os
import queue
import signal
import struct
import sys
import threading
from typing import IO

from chanemu.workers.tasks import perform

_LENGTH = struct.Struct("<Q")


def send(pipe: IO[bytes], *messages: bytes) -> None:
    for message in messages:
        pipe.write(_LENGTH.pack(len(message)))
        pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    (length,) = _LENGTH.unpack(_read(pipe, _LENGTH.size))
    return _read(pipe, length)


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Users' functions may print and read, which must not touch the pipes.
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    tasks: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    while True:
        reply = perform(*tasks.get())
        with contextlib.suppress(OSError):  # the listener ends the process
            sys.stdout.flush()
        with contextlib.suppress(OSError):
            send(replies, reply)


def _listen(requests: IO[bytes], tasks: "queue.SimpleQueue[tuple[bytes, bytes]]") -> None:
    """Keep reading during a task, so that even a killed parent leaves nothing running."""
    function = b""
    with contextlib.suppress(EOFError, OSError):
        while True:
            function = receive(requests) or function
            tasks.put((function, receive(requests)))
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def _read(pipe: IO[bytes], count: int) -> bytes:
    if len(data := pipe.read(count)) < count:
        raise EOFError
    return data
