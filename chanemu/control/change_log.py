"""Writes every change of a run, with its sample, as a timeline that replays it."""

import contextlib
import functools
import json
import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chanemu.blocks.base import driver_of
from chanemu.blocks.timeline.change import Change
from chanemu.config.document import VERSION
from chanemu.config.timeline import LOG_MARK
from chanemu.control.log_file import check_can_write, log_file
from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.plain import plain
from chanemu.graph.radio import appliers_of
from chanemu.runtime.runnable import Runnable, inside_of, listed_in

MAX_UNREAD_CHANGES = 100_000
"""Held for a pipe whose reader has stalled."""

_PERIOD_S = 0.05


@contextlib.contextmanager
def log_changes(
    graph: Runnable, path: str | os.PathLike[str], *, force: bool = False
) -> Iterator[None]:
    """Log the run that starts inside this block, for `load_timeline` or `--timeline` to replay.

    The log has the seed and every change as it begins, from a timeline, `set` or the API.
    """
    if (inside := inside_of(graph)).running:
        raise InputError("a log starts with the stream; enter log_changes before start()")
    file = Path(path)
    check_can_write(graph, file, force)
    pending: deque[tuple[str, Change]] = deque()
    runs, head, is_open = 0, "", False
    is_pipe, is_cut = file.is_fifo(), False

    def note(name: str, change: Change) -> None:
        nonlocal is_cut
        is_cut = is_cut or (is_pipe and len(pending) >= MAX_UNREAD_CHANGES)
        # What is set before the start holds from the first sample, wherever an old run ended.
        if runs < 2 and not is_cut:
            pending.append((name, change if runs else Change(change.settings, 0)))

    def entries() -> str:
        return "".join(_entry(*pending.popleft()) for _ in range(len(pending)))

    with contextlib.ExitStack() as stack:

        def begin(seed: int) -> None:
            nonlocal runs, head
            runs = 1 + is_open  # a start that failed was no run
            head = f"{LOG_MARK}: replay it with --timeline\nversion = {VERSION}\n"
            head += f"seed = {_toml(seed)}\n"

        def open_log() -> None:
            """Not before the endpoints, or a port in use would cost an earlier log its contents."""
            nonlocal is_open
            if is_open:
                warn(f"{file} holds the first run only; give each run a log of its own")
            else:
                stack.enter_context(log_file(file, head, entries, _PERIOD_S))
                is_open = True

        for node, name in inside.graph.names.items():
            for block in appliers_of(node):
                listeners = driver_of(block).schedule.listeners
                stack.enter_context(listed_in(listeners, functools.partial(note, name)))
        stack.enter_context(listed_in(inside.on_start, begin))
        stack.enter_context(listed_in(inside.on_started, open_log))
        yield
    if is_cut:
        raise StreamError(
            f"{file} is cut short, as its reader fell {MAX_UNREAD_CHANGES} changes behind"
        )


def _entry(name: str, change: Change) -> str:
    if not change.settings:
        return ""
    ramp = {"ramp_s": change.ramp_s} if change.ramp_s else {}
    keys = {"node": name, **plain(change.settings), **ramp, "at_sample": change.at_sample}
    return "\n[[timeline]]\n" + "".join(f"{key} = {_toml(item)}\n" for key, item in keys.items())


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())} }}"
    # What JSON writes for text, numbers and truth is TOML too.
    return json.dumps("none" if value is None else value, ensure_ascii=False)
