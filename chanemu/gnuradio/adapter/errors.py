"""The adapter's own errors, as chanemu's may not be importable."""

import atexit
import contextlib
import ctypes
import os
import sys

REINSTALL = "run 'chanemu grc install' again"


class InputError(ValueError):
    """A setting is wrong."""


class StreamError(RuntimeError):
    """The block, or the process that runs it, failed."""


unseen_faults: set[Exception] = set()
"""Those that ended a stream, and that the program has not asked for."""


@atexit.register
def _fail_if_unseen() -> None:
    """Companion's programs know nothing of a block's fault, and would exit with 0."""
    if unseen_faults and os.name == "posix":
        # Python has no way to set the status now but `os._exit`, which would lose what other
        # blocks have yet to write. C runs these, last first, once Python has closed everything.
        libc = ctypes.CDLL(None)
        libc.__cxa_atexit(libc._exit, ctypes.c_void_p(1), None)  # noqa: SLF001
        libc.__cxa_atexit(libc.fflush, None, None)  # noqa: SLF001


def say(text: str) -> None:
    """Write to standard error, which Companion shows in its console."""
    with contextlib.suppress(OSError, ValueError):  # a closed log must not end a stream
        print(f"chanemu: {text}", file=sys.stderr, flush=True)
