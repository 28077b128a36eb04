"""`chanemu demo`."""

import contextlib
import os
from pathlib import Path
from typing import Annotated

import typer

from chanemu.cli import report
from chanemu.cli.monitor import Display
from chanemu.cli.signals import deferred_signals
from chanemu.cli.terminal import say
from chanemu.core.errors import InputError, StreamError

PICTURE = Path("chanemu-demo.png")


def demo(
    force: Annotated[bool, typer.Option("--force", help=f"Replace {PICTURE}.")] = False,
) -> None:
    """Stream OFDM through a fading channel and save a picture.

    A transmitter, an EVA channel and a receiver talk over ZeroMQ on loopback. The picture,
    chanemu-demo.png in this folder, shows what the receiver measured.
    """
    if os.path.lexists(PICTURE) and not force:
        raise InputError(f"{PICTURE} already exists; add --force to replace it")
    if PICTURE.is_dir() or not os.access(PICTURE if PICTURE.exists() else ".", os.W_OK):
        raise InputError(f"cannot write {PICTURE} here; run the demo in another folder")
    say("Streaming OFDM through EVA over ZeroMQ. A first run also compiles for this CPU.")

    from chanemu.analysis.demo_chain import run_chain
    from chanemu.analysis.demo_measurement import measure

    with contextlib.closing(Display()) as display:
        receiver, statistics = run_chain(on_progress=display.update)
    say(report.summary(statistics, "Finished"))

    from chanemu.analysis.demo_picture import draw_png

    png = draw_png(measure(receiver))
    try:
        with deferred_signals():
            PICTURE.write_bytes(png)
    except OSError as error:
        raise StreamError(f"cannot write {PICTURE}: {error.strerror}") from None
    say(f"Saved {PICTURE}")
