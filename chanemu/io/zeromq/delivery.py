"""Closing a socket so that all it has queued reaches the reader.

libzmq's linger is not enough. It cannot be cancelled, and over ipc a reader whose queue is full
discards what the kernel still holds when the sender hangs up. So we keep our own handle on each
connection, hang up only when the kernel has nothing left, and cut the connection to cancel.
"""

import contextlib
import select
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import zmq

_CHECK_PERIOD_S = 0.002
_CUT_TIMEOUT_S = 0.5


def close_when_delivered(
    sender: zmq.Socket[Any], connections: Sequence[socket.socket], give_up: Callable[[], bool]
) -> bool:
    """Close a socket, its private context and `connections`. False if samples were left behind."""

    def wait_until(done: Callable[[], bool]) -> bool:
        while not done():
            if give_up():
                return False
            time.sleep(_CHECK_PERIOD_S)
        return True

    with contextlib.ExitStack() as handles:
        for connection in connections:
            handles.enter_context(connection)

        def kernel_is_empty() -> bool:
            return not any(map(_unsent_bytes, connections))

        # libzmq tries its last write only once, so there must be room for it.
        delivered = wait_until(kernel_is_empty)
        sender.close(linger=-1 if delivered else 0)
        closing = threading.Thread(target=sender.context.term, name="zmq-close", daemon=True)
        closing.start()
        if delivered and wait_until(lambda: not closing.is_alive() and kernel_is_empty()):
            return True
        for connection in connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        closing.join(_CUT_TIMEOUT_S)
        return False


def _unsent_bytes(connection: socket.socket) -> int:
    """What the kernel holds for a peer that is still there; 0 where it will not say."""
    if sys.platform == "linux":
        import fcntl
        import termios

        hang_up = select.poll()
        hang_up.register(connection, select.POLLHUP)
        if not hang_up.poll(0):
            with contextlib.suppress(OSError):
                answer = fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4))
                return int(struct.unpack("i", answer)[0])
    return 0
