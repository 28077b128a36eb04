"""Statistics as JSON lines."""

import contextlib
import json
import time
from collections.abc import Iterator
from pathlib import Path

from chanemu.control.description import describe_statistics
from chanemu.control.log_file import check_can_write, log_file
from chanemu.runtime.runnable import Runnable, inside_of, listed_in

PERIOD_S = 1.0


@contextlib.contextmanager
def log_statistics(graph: Runnable, path: Path, force: bool) -> Iterator[None]:
    """Write a line each second for the run that starts inside this block, and a last one."""
    check_can_write(graph, path, force)

    def line() -> str:
        return json.dumps(describe_statistics(graph) | {"unix_time_s": time.time()}) + "\n"

    with contextlib.ExitStack() as stack:

        def begin() -> None:
            stack.enter_context(log_file(path, "", line, PERIOD_S))

        # Not sooner, or a port in use would cost an earlier log its contents.
        stack.enter_context(listed_in(inside_of(graph).on_started, begin))
        yield
