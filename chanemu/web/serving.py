"""`serve`, which can be imported without the extra."""

import contextlib
import dataclasses
import importlib.util
import socket
from collections.abc import Callable, Iterator

from chanemu.control.control import Control
from chanemu.core.errors import InputError
from chanemu.runtime.runnable import Runnable
from chanemu.web.address import DEFAULT_ADDRESS, Address, check_may_listen, parse_address


@dataclasses.dataclass(frozen=True)
class Server:
    """What `serve` gives."""

    url: str
    """Such as `http://127.0.0.1:7380`, with the port that was taken."""


@contextlib.contextmanager
def serve(
    graph: Runnable,
    address: str | int = DEFAULT_ADDRESS,
    *,
    token: str | None = None,
    page: bool = False,
) -> Iterator[Server]:
    """Offer the control API of a flowgraph or a network, and with `page` its web page too.

    Port 0 takes a free one. An address that is not loopback needs a token. The stream is neither
    started nor stopped by this.
    """
    with listening(graph, address, token, page) as (server, begin):
        begin()
        yield server


@contextlib.contextmanager
def listening(
    graph: Runnable, address: str | int, token: str | None, page: bool
) -> Iterator[tuple[Server, Callable[[], None]]]:
    """Take the address. Clients wait until the function that this gives has been called."""
    wanted = check_can_serve(address, token)

    from chanemu.web.app import create_app
    from chanemu.web.server import ServerThread

    control = Control(graph)
    with _listen(wanted) as listener:
        bound = Address(wanted.host, listener.getsockname()[1])
        thread = ServerThread(create_app(control, bound, token, page), listener)
        try:
            yield Server(f"http://{bound}"), thread.start
        finally:
            thread.stop()


def check_can_serve(address: str | int, token: str | None) -> Address:
    """Raise InputError for any mistake, opening nothing."""
    wanted = parse_address(address)
    check_may_listen(wanted, token)
    for package in ("starlette", "uvicorn", "websockets"):
        if importlib.util.find_spec(package) is None:
            raise InputError(
                f"the control API and the web page need {package}; "
                "run: pip install 'chanemu[web]', or in a checkout pip install '.[web]'"
            )
    return wanted


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {address}: {cause}; give another address, or port 0 for a free one"
        ) from None
    # Connections inherit this. Without it each answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
