"""The process that runs one block for a GNU Radio that cannot import chanemu.

Its arguments are the descriptor of the shared memory and the parent's process id.
"""

import contextlib
import os
import sys
import threading
import time
import warnings
from typing import IO

from chanemu.gnuradio.adapter import wire
from chanemu.gnuradio.adapter.errors import say
from chanemu.gnuradio.host import Host

_WATCH_PERIOD_S = 0.5


def serve(requests: IO[bytes], replies: IO[bytes], shared: wire.SharedSamples) -> None:
    """Answer until the pipe closes."""
    host = Host()
    while True:
        kind, count, body = wire.receive(requests)
        if kind == wire.PROCESS:
            body = shared.inputs(host.inputs, count), body or []
        outcome, body = host.answer(kind, body)
        if kind == wire.PROCESS and outcome == wire.DONE:
            y, moved = body
            shared.outputs(*y.shape)[:] = y
            count, body = y.shape[1], moved or None
        wire.send(replies, outcome, count, body)


def _follow(parent_id: int) -> None:
    """A closed pipe goes unseen during long work, or while a fork of the parent holds it."""
    while os.getppid() == parent_id:
        time.sleep(_WATCH_PERIOD_S)
    os._exit(0)


def main() -> None:
    descriptor, parent_id = map(int, sys.argv[1:])
    threading.Thread(target=_follow, args=[parent_id], daemon=True).start()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a block prints must not land in the pipe
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    with contextlib.suppress(EOFError, BrokenPipeError), replies:
        serve(sys.stdin.buffer, replies, wire.SharedSamples(descriptor))


if __name__ == "__main__":
    main()
