"""Runs a flowgraph in the foreground, showing how it goes."""

import collections
import contextlib
from collections.abc import Iterator, Sequence

from chanemu.cli import report, terminal
from chanemu.cli.levels import LevelWatch
from chanemu.cli.radio_status import RadioStatusLog
from chanemu.cli.signals import deferred_signals
from chanemu.core.errors import ChanemuError, InputError
from chanemu.runtime.runnable import Runnable, graph_of, inside_of, listed_in
from chanemu.runtime.statistics import Statistics

REFRESH_PERIOD_S = 0.1
LOG_PERIOD_S = 10.0

_RATE_WINDOW_S = 2.0
# A stream of bursts stalls between them, and must not flood the log.
_CHANGE_PERIOD_S = 2.0


class Display:
    """One line that a terminal redraws. A log gets it now and then, and when a stall changes."""

    def __init__(self) -> None:
        self._redraws = terminal.is_terminal()
        self._history = collections.deque([(0.0, 0)])
        self._logged_s, self._has_table = 0.0, False
        self._logged_wait: str | None = None

    def update(self, now: Statistics, table: Sequence[str] = ()) -> None:
        """A network's table takes the place of the line's two levels."""
        rate_hz, self._has_table = self._recent_rate_hz(now), bool(table)
        if self._redraws:
            line = report.status(now, rate_hz, terminal.columns(), not table)
            terminal.redraw(line, table or None)
            return
        changed = now.waiting_for != self._logged_wait
        if changed:
            due = not self._logged_s or now.elapsed_s >= self._logged_s + _CHANGE_PERIOD_S
        else:
            due = not now.waiting_for and now.elapsed_s >= self._logged_s + LOG_PERIOD_S
        if due:
            self._logged_s, self._logged_wait = now.elapsed_s, now.waiting_for
            line = report.status(now, rate_hz, None, not table).strip()
            terminal.say("\n".join([line, *(() if now.waiting_for else table)]))

    def close(self) -> None:
        if self._redraws:
            terminal.redraw("", () if self._has_table else None)

    def _recent_rate_hz(self, now: Statistics) -> float:
        if now.waiting_for:  # so that the rate after a stall is not averaged with it
            self._history.clear()
        self._history.append((now.elapsed_s, now.samples_in))
        while len(self._history) > 2 and now.elapsed_s - self._history[0][0] > _RATE_WINDOW_S:
            self._history.popleft()
        then_s, then_samples = self._history[0]
        span_s = now.elapsed_s - then_s
        return (now.samples_in - then_samples) / span_s if span_s > 0 else 0.0


def run_in_foreground(graph: Runnable, seed: int | None, realtime: bool) -> None:
    """Stream until the end, a fault or a signal, and then print the summary."""
    levels = LevelWatch(graph)
    with _started(graph, seed, realtime) as signals, _summarised(graph, signals, levels):
        if (first := graph.statistics()).live:  # now, in case the process is killed
            terminal.say(f"Running with seed {first.seed}. Ctrl-C stops.")
        radio_status = RadioStatusLog(graph)
        with contextlib.closing(Display()) as display:
            while not signals and not graph.wait(REFRESH_PERIOD_S):
                for line in radio_status.news():
                    display.close()
                    terminal.say(line)
                if levels.is_due(now := graph.statistics()):
                    display.close()
                    levels.judge()
                display.update(now, radio_status.table())


@contextlib.contextmanager
def _started(graph: Runnable, seed: int | None, realtime: bool) -> Iterator[list[int]]:
    """Defer signals as soon as it streams, which is before its web server and logs start."""
    with contextlib.ExitStack() as stack:
        deferred: list[list[int]] = []

        def defer() -> None:
            deferred.append(stack.enter_context(deferred_signals()))

        stack.enter_context(listed_in(inside_of(graph).on_started, defer, first=True))
        graph.start(seed, realtime)
        yield deferred[0]


@contextlib.contextmanager
def _summarised(graph: Runnable, signals: list[int], levels: LevelWatch) -> Iterator[None]:
    try:
        with graph:
            yield
    except ChanemuError as error:
        end = graph.statistics()
        # A mistake that shows with the first message needs no more than its own line.
        if end.samples_in or end.counters or not isinstance(error, InputError):
            terminal.say(report.summary(end, "Failed"))
        raise
    levels.judge()
    latency = graph_of(graph).latency_samples
    outcome, has_radios = "Stopped" if signals else "Finished", bool(graph_of(graph).radios)
    terminal.say(report.summary(graph.statistics(), outcome, latency, not has_radios))
    for line in RadioStatusLog(graph).levels():
        terminal.say(line)
