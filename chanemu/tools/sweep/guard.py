"""A program that runs a receiver, and ends it and its children when standard input closes.

The worker holds the other end of that pipe, so the receiver outlives neither its time limit nor
a worker that is killed. It imports nothing of chanemu's, to start quickly.
"""

import os
import signal
import subprocess
import sys
import threading


def _guard(words: list[str]) -> int:
    try:
        receiver = subprocess.Popen(words, stdin=subprocess.DEVNULL)
    except OSError as error:
        print(f"cannot run {words[0]}: {error.strerror}", file=sys.stderr)
        return 127

    def watch() -> None:
        os.read(0, 1)
        if hasattr(os, "killpg"):
            os.killpg(os.getpid(), signal.SIGKILL)
        receiver.kill()

    threading.Thread(target=watch, daemon=True).start()
    status = receiver.wait()
    return 128 - status if status < 0 else status  # as shells report a signal


if __name__ == "__main__":
    sys.exit(_guard(sys.argv[1:]))
