"""`chanemu sweep`."""

import contextlib
import os
import shlex
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from chanemu.cli import arguments
from chanemu.cli.batch import unwinding_signals
from chanemu.cli.monitor import LOG_PERIOD_S, REFRESH_PERIOD_S
from chanemu.cli.report import _clock
from chanemu.cli.terminal import is_terminal, redraw, say
from chanemu.core.errors import InputError, StreamError

if TYPE_CHECKING:
    from chanemu.tools.sweep.table import SweepResult


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def sweep(
    words: arguments.Words = None,
    inputs: Annotated[
        list[str] | None, _option("ADDRESS", "A recording, tone: or noise:.", "--input", "-i")
    ] = None,
    output: Annotated[
        Path | None, _option("FOLDER", "For the table and the recordings.", "--output", "-o")
    ] = None,
    rate: arguments.Rate = None,
    vary: Annotated[
        list[str] | None,
        _option("NAME=VALUES", "Like awgn.snr_db=0:20:5 or profile=EPA,EVA. Repeatable."),
    ] = None,
    seeds: Annotated[int, _option("N", "How many seeds each combination gets.")] = 1,
    seed: Annotated[
        int | None, _option("N", "The first seed. By default the file's, or 1.", "--seed")
    ] = None,
    independent: Annotated[
        bool, typer.Option("--independent", help="Give every point a seed of its own.")
    ] = False,
    score: Annotated[
        str | None, _option("FILE.py:NAME", "A Python function that scores a run.")
    ] = None,
    command: Annotated[
        str | None, _option("WORDS", "A receiver that scores a run, like './rx {data}'.")
    ] = None,
    timeout: Annotated[
        str | None, _option("TIME", "For each run of the command. By default 10min.")
    ] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Keep the recordings, as is done with no scoring.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Start again, in place of resuming.")
    ] = False,
    scheduler: arguments.Scheduler = None,
    workers: arguments.Workers = None,
) -> None:
    """Run a flowgraph over a grid of settings and seeds, and score or record each run.

    Give an input and blocks, or a flowgraph or network file. The same command again resumes it.

    \b
    chanemu sweep -i tx.sigmf-meta awgn --vary snr_db=0:20:5 --command './rx {data}' -o curve
    chanemu sweep channel.toml --vary profile=EPA,EVA --seeds 100 --independent -o data
    """
    from chanemu.tools.sweep.entry import sweep as run_sweep

    if output is None:
        raise InputError("there is no output; give -o FOLDER")
    if timeout is not None and command is None:
        raise InputError("--timeout limits a --command, and there is none; leave it out")
    from_file = any(map(arguments.is_flowgraph_file, words or []))
    sinks = [] if from_file else ["null:"]
    graph = arguments.build_flowgraph(words or [], inputs or [], sinks, rate, force=False)
    if score and ".py:" not in score:
        sys.path.append(os.fspath(Path.cwd()))  # where the user's package most likely is
    with contextlib.ExitStack() as stack:
        progress = _Progress(stack)
        try:
            result = run_sweep(
                cast(Any, graph),
                output,
                vary=_varied(vary or []),
                seeds=seeds,
                seed=seed,
                independent=independent,
                score=score,
                command=None if command is None else _split(command),
                timeout_s=600 if timeout is None else timeout,
                keep=keep,
                force=force,
                scheduler=scheduler,
                workers=workers,
                on_progress=progress.show,
            )
        except KeyboardInterrupt:
            progress.clear()
            say(f"Stopped at {progress.count()}. The same command without --force resumes.")
            raise
        progress.clear()
        say(f"Saved {result.table}: {progress.count()}, in {progress.elapsed_s:.1f} s")
        if result.failed:
            raise StreamError(
                f"{result.failed:,} of {result.points:,} points failed, as the error column "
                "tells; the same command without --force tries them again"
            )


def _varied(texts: list[str]) -> dict[str, str]:
    varied: dict[str, str] = {}
    for text in texts:
        name, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--vary {text} has no values; write it like awgn.snr_db=0,10,20")
        if name in varied:
            raise InputError(f"{name} is varied twice; list all its values once")
        varied[name] = values
    return varied


def _split(command: str) -> list[str]:
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise InputError(f"--command: {str(error).lower()}; check its quotes") from None
    if not words:
        raise InputError("--command is empty; write it like './rx {data}'")
    return words


class _Progress:
    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        self._now: SweepResult | None = None
        self._started_s = self._shown_s = time.monotonic()

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started_s

    def count(self) -> str:
        if (now := self._now) is None:
            return "the start"
        return f"{now.done:,} of {now.points:,} points" + f", {now.failed:,} failed" * bool(
            now.failed
        )

    def show(self, now: "SweepResult") -> None:
        is_first, self._now = self._now is None, now
        if is_first:  # until now there was nothing to save, and Ctrl-C could simply kill
            self._stack.enter_context(unwinding_signals())
            self._started_s = self._shown_s = time.monotonic()
            before = f", of which {now.resumed:,} are done already" * bool(now.resumed)
            return say(f"Sweeping {now.points:,} point{'s' * (now.points > 1)}{before}.")
        if time.monotonic() - self._shown_s < (REFRESH_PERIOD_S if is_terminal() else LOG_PERIOD_S):
            return None
        self._shown_s = time.monotonic()
        tried, to_try = now.done + now.failed - now.resumed, now.points - now.resumed
        line = f"{self.count()}, {_clock(self.elapsed_s * (to_try - tried) / tried)} left"
        return redraw(line) if is_terminal() else say(line)

    def clear(self) -> None:
        if is_terminal():
            redraw("")
