"""Work that is shared between workers, in the foreground: its progress, and how it is stopped."""

import contextlib
import signal
from collections.abc import Iterator
from types import FrameType

from chanemu.cli import report
from chanemu.cli.levels import LevelWatch
from chanemu.cli.monitor import Display
from chanemu.cli.signals import deferred_signals, stopping_signals
from chanemu.cli.terminal import say
from chanemu.core.errors import InputError, StreamError
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.runnable import Runnable, graph_of
from chanemu.runtime.statistics import Statistics


@contextlib.contextmanager
def unwinding_signals() -> Iterator[list[int]]:
    """Let a signal unwind the body, under the usual deadline, and then end the command."""
    with deferred_signals() as received:
        collect = signal.getsignal(signal.SIGINT)
        assert callable(collect)

        def interrupt(number: int, frame: FrameType | None) -> None:
            collect(number, frame)
            if len(received) == 1:
                raise KeyboardInterrupt

        for number in stopping_signals():
            signal.signal(number, interrupt)
        with contextlib.suppress(KeyboardInterrupt):
            yield received


def splittable(graph: Runnable, *live_options: object) -> Flowgraph:
    """Refuse what rules workers out, whatever the blocks are."""
    if any(live_options):
        raise InputError(
            "a split recording cannot be paced, steered or logged; leave out the workers"
        )
    if not isinstance(graph, Flowgraph):
        raise InputError(
            "workers cannot share one run of a network, only a sweep; see docs/scale.md"
        )
    return graph


def run_split_in_foreground(
    graph: Flowgraph, seed: int | None, scheduler: str | None, workers: int | None
) -> None:
    from chanemu.tools.split import run_split

    latest = Statistics()

    def show(now: Statistics) -> None:
        nonlocal latest
        display.update(latest := now)

    with unwinding_signals(), contextlib.closing(Display()) as display:
        try:
            end = run_split(graph, seed, scheduler=scheduler, workers=workers, on_progress=show)
        except KeyboardInterrupt:
            display.close()
            say(report.summary(latest, "Stopped") if latest.samples_in else "Stopped")
            raise
        except StreamError:
            display.close()
            if latest.samples_in:
                say(report.summary(latest, "Failed"))
            raise
        display.close()
        LevelWatch(graph).judge_input(graph_of(graph).topology.sources[0], end.input_level_dbfs)
        say(report.summary(end, "Finished", graph_of(graph).latency_samples))
