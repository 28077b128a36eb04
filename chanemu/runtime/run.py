"""One run of a flowgraph: opening, threads, failure, stopping and closing."""

import atexit
import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable

from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.graph import checks
from chanemu.graph.error_context import attributed, error_context
from chanemu.graph.provenance import provenance
from chanemu.graph.topology import Topology
from chanemu.io.base import POLL_PERIOD_S, Source
from chanemu.runtime import meters
from chanemu.runtime.circuit import Circuit
from chanemu.runtime.route import Abandoned, Failure, Halt
from chanemu.runtime.steps import SetGuard

# After a stop, the time that sinks have to deliver what was read, and then to give up.
_DRAIN_S = 0.6
_CANCEL_S = 0.5

_busy_nodes: set[Node] = set()
_busy_nodes_lock = threading.Lock()


def refuse_if_running(topology: Topology) -> None:
    """Raise InputError if a run is using any of the nodes."""
    for node in topology.order:
        if node in _busy_nodes:
            raise InputError(f"{topology.names[node]} is in a running flowgraph; stop that first")


def claim(topology: Topology) -> None:
    """Keep the nodes from every other run until `release`."""
    with _busy_nodes_lock:
        refuse_if_running(topology)
        _busy_nodes.update(topology.order)


def release(topology: Topology) -> None:
    with _busy_nodes_lock:
        _busy_nodes.difference_update(topology.order)


class Run:
    """Takes a checked topology from opening to closing. A supervisor thread does the closing."""

    def __init__(
        self, topology: Topology, formats: checks.Formats, seed: int, *, realtime: bool
    ) -> None:
        self.topology = topology
        self.formats = formats
        self.seed = seed
        self.clock = meters.BusyClock()
        self.circuits: list[Circuit] = []
        self.awaited_since_s: dict[Source, float] = {}
        self.started_s = time.monotonic()
        self.ended_s: float | None = None
        self.error: Exception | None = None
        # Not an Event, whose wait deadlocks when a signal handler enters it a second time.
        self._open_latch = threading.Lock()
        self._open_latch.acquire()
        self._realtime = realtime
        self._halt = Halt()
        self._changed = threading.Condition()
        self._threads = 0
        self._own_threads: set[threading.Thread] = set()
        self._stopping = False
        claim(topology)
        self._guards: dict[Node, SetGuard] = {block: SetGuard(block) for block in topology.blocks}
        for node in topology.order:
            node.counters.clear()
        for endpoint in topology.endpoints:
            endpoint.cancelled.clear()

    def start(self) -> None:
        """Open all that can be opened now, and let threads do the rest."""
        atexit.register(self.stop)  # so that a recording is closed properly
        self._own_threads.add(threading.current_thread())
        try:
            for node in self.topology.order:
                with error_context(self.topology.names[node]):
                    node._load_kernels()
            meters.load_kernels()
            for work in self._open():
                self._spawn(work)
        except BaseException as error:
            self._stopping = self._halt.set = True
            self.error = error if isinstance(error, Exception) else None
            self._supervise()
            raise
        else:
            threading.Thread(target=self._supervise, name="chanemu", daemon=True).start()
        finally:
            self._own_threads.remove(threading.current_thread())

    def stop(self) -> None:
        """End the stream, and return once every endpoint is closed."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        # A block may stop its own graph, and a signal handler may interrupt `start`.
        if threading.current_thread() not in self._own_threads:
            self.wait(None)

    def wait(self, timeout_s: float | None) -> bool:
        deadline_s = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        while self.running:
            left_s = deadline_s - time.monotonic()
            if not left_s > 0:
                return False
            # Briefly, as Ctrl-C does not interrupt a wait on every system.
            if self._open_latch.acquire(timeout=min(POLL_PERIOD_S, left_s)):
                self._open_latch.release()
        return True

    @property
    def running(self) -> bool:
        return self.ended_s is None

    def _open(self) -> list[Callable[[], None]]:
        self.started_s = time.monotonic()
        # Sources first: one that cannot open must not cost an existing output its contents.
        for source in self.topology.sources:
            with error_context(self.topology.names[source]):
                source.open()
        work: list[Callable[[], None]] = []
        for part in self.topology.parts():
            if all(self.formats[source] for source in part.sources):
                work += self._open_part(part)
            else:
                work.append(functools.partial(self._await_part, part))
        return work

    def _open_part(self, part: Topology) -> list[Callable[[], None]]:
        """Open the sinks of a part whose formats are known, and return its carriers."""
        circuit = Circuit(
            part, self.formats, self._guards, self.clock, self._halt, realtime=self._realtime
        )
        # Files last, for the same reason as sources come first.
        for sink in sorted(part.sinks, key=lambda sink: bool(sink.files())):
            incoming = self.formats[sink]
            assert incoming is not None
            if self._halt.set:
                raise Abandoned
            with error_context(part.names[sink]):
                sink.open(incoming, provenance(part, sink, self.seed))
        self.circuits.append(circuit)
        return [work for feed in circuit.feeds.values() for work in (feed.lead, feed.assist)]

    def _await_part(self, part: Topology) -> None:
        for source in part.sources:
            if self.formats[source] is None:
                self.awaited_since_s[source] = time.monotonic()
                with error_context(part.names[source]):
                    self.formats[source] = source.await_format()
                del self.awaited_since_s[source]
                if self.formats[source] is None:
                    return
        with contextlib.ExitStack() as held:  # a `set` must not land inside `prepare`
            for block in part.blocks:
                held.enter_context(self._guards[block].lock)
            self.formats.update(checks.propagate(part, self.formats))
        for work in self._open_part(part):
            self._spawn(work)

    def _spawn(self, work: Callable[[], None]) -> None:
        with self._changed:
            threading.Thread(target=self._work, args=(work,), name="chanemu", daemon=True).start()
            self._threads += 1

    def _work(self, work: Callable[[], None]) -> None:
        self._own_threads.add(threading.current_thread())
        try:
            work()
        except Failure as failure:
            self._fail(failure.error)
        except Abandoned:
            pass
        except Exception as error:
            self._fail(error)
        finally:
            with self._changed:
                self._threads -= 1
                self._changed.notify_all()

    def _fail(self, error: Exception) -> None:
        with self._changed:
            if self.running:
                self.error = self.error or error  # the first is the cause of any others
            self._stopping = self._halt.set = True
            self._changed.notify_all()

    def _supervise(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or not self._threads)
            stopped = self._stopping
            for source in self.topology.sources:
                source.cancelled.set()
            self._changed.wait_for(lambda: self._halt.set or not self._threads, _DRAIN_S)
            for sink in self.topology.sinks:
                sink.cancelled.set()
            # A thread that outlasts this is stuck in a user's code, and is left behind.
            self._changed.wait_for(lambda: not self._threads, _CANCEL_S)
            self._halt.set = True
        self._close(stopped=stopped)

    def _close(self, *, stopped: bool) -> None:
        for endpoint in self.topology.endpoints:
            try:
                endpoint.close()
            except Exception as error:
                self._fail(attributed(error, self.topology.names[endpoint]))
        for circuit in self.circuits:
            circuit.count_losses(stopped=stopped)
        for guard in self._guards.values():
            guard.remove()
        release(self.topology)
        atexit.unregister(self.stop)
        self.ended_s = time.monotonic()
        self._open_latch.release()
