"""The options of a run that watch or steer it. Each imports its code only when it is given."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from chanemu.cli.arguments import check_is_no_input
from chanemu.cli.terminal import say
from chanemu.core.errors import InputError
from chanemu.runtime.runnable import Runnable, inside_of, listed_in

Control = Annotated[
    str | None,
    typer.Option(
        "--control",
        metavar="[ADDRESS]",
        help="Take live changes from 'chanemu control' and HTTP. By default on 127.0.0.1:7380.",
    ),
]
Web = Annotated[bool, typer.Option("--web", help="As --control, with a web page at that address.")]
Token = Annotated[
    str | None,
    typer.Option(
        "--token",
        metavar="TEXT",
        envvar="CHANEMU_TOKEN",
        help="The secret that clients must give. Needed on any address but loopback.",
    ),
]
Timeline = Annotated[
    Path | None,
    typer.Option(
        "--timeline",
        metavar="FILE",
        help="Make the changes in this timeline or log, in place of a flowgraph file's own.",
    ),
]
LogChanges = Annotated[
    Path | None,
    typer.Option("--log-changes", metavar="FILE", help="Log every change, for --timeline."),
]
Stats = Annotated[
    Path | None,
    typer.Option("--stats", metavar="FILE", help="Write statistics as a JSON line each second."),
]

# A host without a dot could be a block, as in `awgn:20`, and needs `--control=host:port`.
_ADDRESS = re.compile(
    r"http://.*|:?\d+|(localhost|[\d.]+|\[.*\])(:\d+)?|[\w-]+(\.[\w-]+)+:\d+", re.IGNORECASE
)


def with_control_value(words: list[str]) -> list[str]:
    """Give a bare --control an empty value, as Typer has no options whose value is optional."""
    return [
        "--control=" if word == "--control" and not _ADDRESS.fullmatch(following) else word
        for word, following in zip(words, [*words[1:], ""], strict=True)
    ]


@contextlib.contextmanager
def served(graph: Runnable, address: str | None, token: str | None, page: bool) -> Iterator[None]:
    """Take the address between the graph's checks and its opening, and answer once it runs."""
    if address is None and not page:
        yield
        return

    from chanemu.web.address import DEFAULT_ADDRESS
    from chanemu.web.serving import check_can_serve, listening

    place = address or DEFAULT_ADDRESS
    check_can_serve(place, token)
    with contextlib.ExitStack() as stack:

        def listen(seed: int) -> None:
            server, begin = stack.enter_context(listening(graph, place, token, page))

            def answer() -> None:
                begin()
                hint = " (add /?token=TOKEN)" if token else ""
                say(f"Web page at {server.url}{hint}" if page else f"Control at {server.url}")

            stack.enter_context(listed_in(inside_of(graph).on_started, answer))

        stack.enter_context(listed_in(inside_of(graph).on_start, listen))
        yield


@contextlib.contextmanager
def logged(
    graph: Runnable, changes: Path | None, stats: Path | None, words: list[str], force: bool
) -> Iterator[None]:
    """Keep the logs of the run that starts inside this block."""
    check_logs(graph, changes, stats, words, force)
    with contextlib.ExitStack() as stack:
        if changes:
            from chanemu.control.change_log import log_changes

            stack.enter_context(log_changes(graph, changes, force=force))
        if stats:
            from chanemu.control.statistics_log import log_statistics

            stack.enter_context(log_statistics(graph, stats, force))
        yield


def check_logs(
    graph: Runnable, changes: Path | None, stats: Path | None, words: list[str], force: bool
) -> None:
    for path in filter(None, (changes, stats)):
        from chanemu.control.log_file import check_can_write, is_same_file

        if changes and stats and is_same_file(changes, stats):
            raise InputError("--log-changes and --stats name one file; give each its own")
        check_is_no_input(path, [Path(word) for word in words if os.path.isfile(word)])  # noqa: PTH113
        check_can_write(graph, path, force)


def apply_timeline(graph: Runnable, path: Path | None, seed: int | None) -> int | None:
    """Give the graph the timeline in a file, and return the seed to run with."""
    if path is None:
        return seed

    from chanemu.config.timeline import load_timeline

    own_seed = load_timeline(graph, path)
    return own_seed if seed is None else seed
