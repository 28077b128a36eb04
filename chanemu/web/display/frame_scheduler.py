"""Makes frames when browsers ask for them, within a budget of processor time."""

import asyncio
import contextlib
import dataclasses
import json
import time
from collections import Counter
from collections.abc import Iterator

from chanemu.runtime.meters import Meter
from chanemu.runtime.runnable import Runnable, graph_of, inside_of
from chanemu.runtime.statistics import Statistics
from chanemu.web.display.frames import Choice, Scope, encode
from chanemu.web.display.views import View, views_of

_SHORTEST_PERIOD_S = 1 / 15
_LONGEST_PERIOD_S = 2.0
# The share of one core that all frames may take. A stream at full speed loses about three times
# that, in trading the GIL. One that is idle, or in real time with room to spare, loses nothing.
_SHARE_WHEN_BUSY, _SHARE_AT_EASE = 0.007, 0.12
# What the server's own thread spends on sending a frame and waking the worker.
_SENDING_S = 4e-4
_PACE_WINDOW_S = 1.0


@dataclasses.dataclass
class Latest:
    """The latest that one choice has to show. Each part is sent again only if it is replaced."""

    scope: Scope | None = None
    layout: str = ""
    routes: str = ""
    frame: bytes = b""


class FrameScheduler:
    """Belongs to the server's event loop. With no browser, it does nothing and holds nothing."""

    def __init__(self, graph: Runnable) -> None:
        self._graph = graph
        self._views: list[View] = []
        self._views_of: object = None
        self._latest: dict[Choice, Latest] = {}
        self._watchers: Counter[Choice] = Counter()
        self._tapped: set[Meter] = set()
        self._rendering = asyncio.Lock()
        self._due_s = 0.0
        self._earlier = Statistics()
        self._busy_windows = 0

    @contextlib.contextmanager
    def watching(self, choice: Choice) -> Iterator[None]:
        self._watchers[choice] += 1
        self._latest.setdefault(choice, Latest())
        try:
            yield
        finally:
            self._watchers[choice] -= 1
            if not self._watchers[choice]:
                del self._watchers[choice], self._latest[choice]
                self._close_taps()

    async def latest_after(self, choice: Choice, seen: bytes) -> Latest:
        """Return a newer frame than `seen`. One that another browser asked for will do."""
        if self._latest[choice].frame is seen or not seen:
            asked_after = self._latest[choice].frame
            async with self._rendering:
                if self._latest[choice].frame is asked_after:
                    await asyncio.sleep(self._due_s - time.monotonic())
                    self._latest[choice] = await asyncio.to_thread(
                        self._render, choice, self._latest[choice]
                    )
                    self._close_taps()
        return self._latest[choice]

    def _close_taps(self) -> None:
        scopes = [latest.scope for latest in self._latest.values() if latest.scope]
        wanted = {point.meter for scope in scopes for point in scope.points}
        for meter in self._tapped - wanted:
            meter.tap = None
        self._tapped = wanted

    def _render(self, choice: Choice, last: Latest) -> Latest:
        graph, latest = self._graph, dataclasses.replace(last)
        wiring = graph_of(graph).topology
        if wiring != self._views_of:
            self._views, self._views_of = views_of(graph), wiring
        if not self._views:
            return Latest(None, json.dumps({"layout": None}), "", encode({}, {}))
        number = choice.view if choice.view < len(self._views) else 0
        view = self._views[number]
        parts = view.parts(graph)
        if latest.scope is None or (latest.scope.view, latest.scope.parts) != (view, parts):
            latest.scope = Scope(graph, view, choice, parts)
            latest.layout = self._layout(latest.scope, number)
        started_s, used_s = time.monotonic(), time.thread_time()
        statistics, routes = graph.statistics(), latest.scope.routes
        latest.frame = latest.scope.frame(dataclasses.asdict(statistics))
        cost_s = time.thread_time() - used_s + _SENDING_S * self._watchers[choice]
        if latest.scope.routes is not routes:
            latest.routes = json.dumps({"routes": latest.scope.routes})
        self._judge_pace(statistics)
        # One busy window is a hiccup, after which a paced stream catches up.
        share = _SHARE_WHEN_BUSY if self._busy_windows > 1 else _SHARE_AT_EASE
        period_s = min(max(cost_s / share, _SHORTEST_PERIOD_S), _LONGEST_PERIOD_S)
        is_first = (
            latest.scope is not last.scope
        )  # which had no samples yet, and filled its history
        self._due_s = started_s + (_SHORTEST_PERIOD_S if is_first else period_s)
        return latest

    def _layout(self, scope: Scope, number: int) -> str:
        names = graph_of(self._graph).names
        views = [
            {
                "label": view.label,
                "link": view.link and names[view.link],
                "channel": view.channel and names[view.channel],
                "nodes": [names[node] for node in view.topology.order],
            }
            for view in self._views
        ]
        return json.dumps({"layout": scope.layout() | {"views": views, "view": number}})

    def _judge_pace(self, now: Statistics) -> None:
        earlier = self._earlier
        elapsed_s = now.elapsed_s - earlier.elapsed_s
        if abs(elapsed_s) < _PACE_WINDOW_S:
            return
        self._earlier = now
        pace = (now.samples_in - earlier.samples_in) / (now.sample_rate_hz or 1) / elapsed_s
        has_room = (now.busy_s - earlier.busy_s) / elapsed_s < 0.8
        run = inside_of(self._graph).scheduler
        is_paced = now.live or bool(run and run.realtime)
        at_ease = not pace or (is_paced and 0.95 < pace < 1.05 and has_room)
        self._busy_windows = 0 if at_ease else self._busy_windows + 1
