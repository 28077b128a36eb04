"""The list of commands, and how each kind of failure ends one."""

import errno
import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from chanemu.blocks.users_errors import users_block_context
from chanemu.cli.commands import blocks, check, coverage, demo, devices, run, trace, verify
from chanemu.cli.commands.ber import ber
from chanemu.cli.commands.control import control
from chanemu.cli.commands.examples import examples
from chanemu.cli.commands.grc import grc
from chanemu.cli.commands.sweep import sweep
from chanemu.cli.own_blocks import users_frames
from chanemu.cli.signals import Interrupted
from chanemu.cli.steering import with_control_value
from chanemu.cli.terminal import abandon, announced_compiling, plain_warnings, say, settle_log
from chanemu.core.errors import ChanemuError, InputError
from chanemu.core.saving import NO_ROOM
from chanemu.core.version import __version__

FAULT_STATUS = 1
MISTAKE_STATUS = 2

_WRITE_FAULTS = {errno.EPIPE, *NO_ROOM}

# Each command's module imports what is slow to load inside its function.
_COMMANDS = (
    run.run,
    check.check,
    blocks.blocks,
    demo.demo,
    examples,
    devices.devices,
    verify.verify,
    trace.trace,
    coverage.coverage,
    ber,
    sweep,
)
# Typer exports only this subclass of the error that it raises for a wrong flag.
_UsageError: Any = typer.BadParameter.__base__


def dispatch(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status."""
    words = list(arguments) or ["--help"]
    words = with_control_value(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # formulas have letters that a code page may lack
    try:
        with plain_warnings(), announced_compiling():
            status = application()(words, prog_name="chanemu", standalone_mode=False)
            print(end="", flush=True)  # so that a closed pipe fails here
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "chanemu"
        say(f"chanemu: {error.format_message()}\nTry '{command} --help'.")
        return MISTAKE_STATUS
    except ChanemuError as error:
        say("\n".join([*users_frames(error), f"chanemu: {error}"]))
        return MISTAKE_STATUS if isinstance(error, InputError) else FAULT_STATUS
    except MemoryError:
        say("chanemu: out of memory; close other programs, or use shorter delays and queues")
        return FAULT_STATUS
    except OSError as error:  # every file names itself, which leaves standard output
        if error.errno not in _WRITE_FAULTS or error.filename:
            raise
        abandon(sys.stdout)
        if error.errno != errno.EPIPE:  # which is only `chanemu blocks | head`
            say(f"chanemu: cannot write standard output: {error.strerror}")
        return FAULT_STATUS
    except Interrupted as interruption:
        return interruption.status
    finally:
        settle_log()
    return status if isinstance(status, int) else 0


def application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,  # help text has brackets and colons of its own
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_root)
    for command in _COMMANDS:
        # Inside Typer, which would take a block's broken pipe for that of standard output.
        application.command()(users_block_context()(command))
    application.add_typer(control, name="control")
    application.add_typer(grc, name="grc")
    return application


def _show_version(asked: bool) -> None:
    if asked:
        print(f"chanemu {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """A streaming radio channel emulator: fading, multipath and noise on IQ samples."""
