"""Starting, waiting and stopping, which are the same for a flowgraph and a network."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from types import TracebackType
from typing import Any, Self

from chanemu.core.errors import InputError, at
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.graph.base import Graph
from chanemu.graph.wiring import find_node
from chanemu.runtime.meters import Listener
from chanemu.runtime.scheduler import Scheduler
from chanemu.runtime.statistics import LinkStatistics, RadioStatistics, Statistics


@dataclasses.dataclass
class Inside:
    """What the rest of the package may use of a flowgraph or a network."""

    graph: Graph
    scheduler: Scheduler | None = None
    """That of the current run, or of the last."""
    on_start: list[Callable[[int], None]] = dataclasses.field(default_factory=list)
    """Each is given the seed, after the checks and before anything opens."""
    on_started: list[Callable[[], None]] = dataclasses.field(default_factory=list)
    overheard: dict[Node, Listener] = dataclasses.field(default_factory=dict)
    """Each is given the first buffers of an input."""

    @property
    def running(self) -> bool:
        return self.scheduler is not None and self.scheduler.running

    def radio_statistics(self) -> dict[str, RadioStatistics]:
        """Return the figures of each radio, of which a flowgraph has none."""
        found = self.scheduler.radio_statistics() if self.scheduler else {}
        return {name: found.get(name) or RadioStatistics() for name in self.graph.radios}

    def link_statistics(self) -> dict[str, LinkStatistics]:
        return self.scheduler.link_statistics() if self.scheduler else {}


class Runnable:
    def __init__(self, graph: Graph, scheduler: Callable[[Any, int, bool], Scheduler]) -> None:
        self._inside, self._new_scheduler = Inside(graph), scheduler
        self._just_started = False

    @property
    def nodes(self) -> tuple[Node, ...]:
        """Every node: in a flowgraph each after all that feed it, in a network the radios first."""
        return self._inside.graph.topology.order

    def name_of(self, node: Any) -> str:
        """Return the name that errors and statistics use, such as `Awgn#2` or `gnb-ue1.Tdl`."""
        graph = self._inside.graph
        if (found := find_node(node, graph.topology)) is None:
            raise InputError(f"{node!r} is not in this {graph.kind}")
        return graph.names[found]

    def check(self, seed: int | None = None) -> Mapping[Node, StreamFormat | None]:
        """Raise InputError for any mistake, opening nothing. Blocks are seeded and prepared.

        Return the format that leaves each node or enters a sink, None if it comes with the stream.
        A radio's is what it sends, or else receives.
        """
        with self._naming_file():
            self._check(seed)
        return self._inside.graph.formats

    def start(self, seed: int | None = None, realtime: bool = False) -> Self:
        """Check, open and stream in the background. `realtime` keeps time from running faster."""
        inside = self._inside
        with self._naming_file():
            seed = self._check(seed)
            for announce in inside.on_start:
                announce(seed)
            is_paced = realtime or inside.graph.origin.realtime
            inside.scheduler = self._new_scheduler(inside.graph, seed, is_paced)
            inside.scheduler.overheard, self._just_started = inside.overheard, False
            inside.scheduler.start()
            self._just_started = True
            try:
                for follow in inside.on_started:
                    follow()
            except BaseException:
                self.stop()
                raise
        return self

    def statistics(self) -> Statistics:
        """Return the figures of the current run, or of the last. Any thread may call it."""
        graph, scheduler = self._inside.graph, self._inside.scheduler
        if scheduler:
            return scheduler.statistics()
        return Statistics(sample_rate_hz=graph.sample_rate_hz, live=graph.is_live)

    def run(self, seed: int | None = None, realtime: bool = False) -> Statistics:
        """Run to the end, `stop` or Ctrl-C. Nodes without a seed get theirs from `seed`."""
        with self.start(seed, realtime):
            self.wait()
        return self.statistics()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for the run to end, and say whether it has. Raise its error if it failed."""
        if (scheduler := self._inside.scheduler) is None:
            kind = self._inside.graph.kind
            raise InputError(f"the {kind} has not started; call start() before wait()")
        if not scheduler.wait(timeout_s):
            return False
        if scheduler.error:
            raise scheduler.error
        return True

    def stop(self) -> None:
        """End the run and close every endpoint. Any error is left for `wait` to raise."""
        self._just_started = False
        if self._inside.scheduler:
            self._inside.scheduler.stop()

    def __enter__(self) -> Self:
        # A short stream from `with graph.start():` may have ended already, and must not restart.
        if not (self._just_started or self._inside.running):
            self.start()
        self._just_started = False
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.stop()
        if error is None:
            self.wait(0)

    def _check(self, seed: int | None) -> int:
        graph = self._inside.graph
        return graph.check(graph.origin.seed if seed is None else seed)

    def _naming_file(self) -> contextlib.AbstractContextManager[None]:
        path = self._inside.graph.origin.path
        return at(path) if path else contextlib.nullcontext()

    def _refuse_rewiring(self) -> None:
        if self._inside.running:
            kind = self._inside.graph.kind
            raise InputError(f"a running {kind} cannot be rewired; stop it first")


def inside_of(runnable: Runnable) -> Inside:
    return runnable._inside  # noqa: SLF001


def graph_of(runnable: Runnable) -> Graph:
    return inside_of(runnable).graph


@contextlib.contextmanager
def listed_in(listeners: list[Any], listener: object, first: bool = False) -> Iterator[None]:
    listeners.insert(0 if first else len(listeners), listener)
    try:
        yield
    finally:
        listeners.remove(listener)
