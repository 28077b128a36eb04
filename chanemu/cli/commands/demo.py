"""`chanemu demo`."""

import contextlib
import os
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from chanemu.cli import report, steering
from chanemu.cli.monitor import Display, run_in_foreground
from chanemu.cli.signals import deferred_signals
from chanemu.cli.terminal import is_terminal, say
from chanemu.core.errors import InputError
from chanemu.core.saving import saving

PICTURE = Path("chanemu-demo.png")


def demo(
    force: Annotated[bool, typer.Option("--force", help=f"Replace {PICTURE}.")] = False,
    web: Annotated[
        bool, typer.Option("--web", help="Instead, drive through a city and show it on a web page.")
    ] = False,
    control: steering.Control = None,
    token: steering.Token = None,
) -> None:
    """Stream OFDM through a fading channel and save a picture.

    A transmitter, an EVA channel and a receiver talk over ZeroMQ on loopback. The picture,
    chanemu-demo.png in this folder, shows what the receiver measured.
    """
    if web:
        return _drive(control, token)
    if control is not None:
        raise InputError("--control gives the address of the demo's web page; add --web")
    return _take_picture(force)


def _drive(address: str | None, token: str | None) -> None:
    from chanemu.tools.demo.drive import drive
    from chanemu.web.address import DEFAULT_ADDRESS
    from chanemu.web.serving import serve

    graph = drive()
    with serve(graph, address or DEFAULT_ADDRESS, token=token, page=True) as server:
        say(f"Web page at {server.url}" + " (add /?token=TOKEN)" * bool(token))
        say("Driving through the city until Ctrl-C.")
        if is_terminal() and not token:  # on a browser's command line, others could read it
            _browse(server.url)
        run_in_foreground(graph, seed=1, realtime=True)


def _browse(url: str) -> None:
    import webbrowser

    # Without a desktop, a text browser would take over the terminal.
    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _take_picture(force: bool) -> None:
    if os.path.lexists(PICTURE) and not force:
        raise InputError(f"{PICTURE} already exists; add --force to replace it")
    if PICTURE.is_dir() or not os.access(PICTURE if PICTURE.exists() else ".", os.W_OK):
        raise InputError(f"cannot write {PICTURE} here; run the demo in another folder")
    say("Streaming OFDM through EVA over ZeroMQ.")

    from chanemu.tools.demo.chain import run_chain
    from chanemu.tools.demo.measurement import measure

    with contextlib.closing(Display()) as display:
        receiver, statistics = run_chain(on_progress=display.update)
    say(report.summary(statistics, "Finished"))

    from chanemu.tools.demo.picture import draw_png

    png = draw_png(measure(receiver))
    with deferred_signals(), saving(PICTURE, force) as file:
        file.write(png)
    say(f"Saved {PICTURE}")
