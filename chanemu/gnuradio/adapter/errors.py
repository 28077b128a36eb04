"""The adapter's own errors, as chanemu's may not be importable."""

import contextlib
import sys

REINSTALL = "run 'chanemu grc install' again"


class InputError(ValueError):
    """A setting is wrong."""


class StreamError(RuntimeError):
    """The block, or the process that runs it, failed."""


def say(text: str) -> None:
    """Write to standard error, which Companion shows in its console."""
    with contextlib.suppress(OSError, ValueError):  # a closed log must not end a stream
        print(f"chanemu: {text}", file=sys.stderr, flush=True)
