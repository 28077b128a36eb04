"""The options of a run that watch or steer it. Each imports its code only when it is given."""

import contextlib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from chanemu.cli.terminal import say

if TYPE_CHECKING:
    from chanemu.runtime.directory import Graph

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
def served(graph: "Graph", address: str | None, token: str | None, page: bool) -> Iterator[None]:
    """Listen from when the graph has passed its checks, which is before its outputs open."""
    if address is None and not page:
        yield
        return

    from chanemu.web.address import DEFAULT_ADDRESS
    from chanemu.web.serving import check_can_serve, serve

    place = address or DEFAULT_ADDRESS
    check_can_serve(place, token)
    with contextlib.ExitStack() as stack:

        def listen(seed: int) -> None:
            url = stack.enter_context(serve(graph, place, token=token, page=page)).url
            hint = " (add /?token=TOKEN)" if page and token else ""
            say(f"Web page at {url}{hint}" if page else f"Control at {url}")

        graph._on_start.append(listen)
        stack.callback(graph._on_start.remove, listen)
        yield
