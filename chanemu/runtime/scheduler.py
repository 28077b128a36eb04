"""One run, whichever scheduler makes it: opening, threads, failure, stopping and closing."""

import atexit
import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from chanemu.core.errors import attributed, error_context
from chanemu.core.node import Node, load_kernels
from chanemu.graph.base import Graph
from chanemu.io.base import POLL_PERIOD_S, Endpoint, Sink
from chanemu.runtime import meters
from chanemu.runtime.meters import BusyClock, Meter
from chanemu.runtime.statistics import LinkStatistics, RadioStatistics, Statistics

STALL_S = 0.5
"""A wait this long is reported."""

# After a stop, the time that sinks have to deliver what was read, and then to give up.
_DRAIN_S = 0.6
_CANCEL_S = 0.5

Work = Callable[[], None]


class Abandoned(BaseException):
    """Unwinds a worker whose run has failed, or has stopped without waiting for it."""


class Halt:
    """Shared by all workers of a run. Once it is set, no further buffer moves."""

    def __init__(self) -> None:
        self.set = False


class Failure(Abandoned):
    """Takes a node's error up to its worker, without being named again."""

    error: Exception

    @classmethod
    def of(cls, error: BaseException, name: str, halt: Halt) -> "Failure":
        halt.set = True  # before any lock is released, so that no later buffer gets past
        failure = cls()
        failure.error = attributed(error, name)
        return failure


class Scheduler:
    """Takes a checked graph from opening to closing. A supervisor thread does the closing."""

    def __init__(self, graph: Graph, seed: int, realtime: bool) -> None:
        self.graph, self.seed, self.realtime = graph, seed, realtime
        self.input_meters: dict[Node, Meter] = {}
        """Of each source, or radio that transmits, once it streams."""
        self.output_meters: dict[Node, Meter] = {}
        self.overheard: Mapping[Node, meters.Listener] = {}
        """Each is given the first buffers of an input."""
        self.error: Exception | None = None
        self._names, self._endpoints = dict(graph.names), graph.topology.endpoints
        self._clock, self._halt = BusyClock(), Halt()
        self._started_s = time.monotonic()
        self._ended_s: float | None = None
        # Not an Event, whose wait deadlocks when a signal handler enters it a second time.
        self._open_latch = threading.Lock()
        self._open_latch.acquire()
        self._changed = threading.Condition()
        self._threads = 0
        self._own_threads: set[threading.Thread] = set()
        self._stopping = False
        graph.claim()
        for node in self._names:
            node.counters.clear()
        for endpoint in self._endpoints:
            endpoint.cancelled.clear()

    def start(self) -> None:
        """Open all that can be opened now, and let threads do the rest."""
        atexit.register(self.stop)  # so that a recording is closed properly
        self._own_threads.add(threading.current_thread())
        try:
            for node, name in self._names.items():
                with error_context(name):
                    load_kernels(node)
            meters.load_kernels()
            self._load_kernels()
            self._started_s = time.monotonic()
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
        return self._ended_s is None

    def statistics(self) -> Statistics:
        """Return the figures of this moment, without taking a lock that the workers need."""
        running, busy_s, rate_hz = self.running, self._clock.busy_s, self.graph.sample_rate_hz
        counters = {name: +node.counters.copy() for node, name in self._names.items()}
        progress, (first, last) = self._progress(running), self._reported_ends()
        entering, leaving = self.input_meters.get(first), self.output_meters.get(last)
        signal_s = progress.get("samples_in", 0) / (rate_hz or 1)
        return Statistics(
            sample_rate_hz=rate_hz,
            elapsed_s=(self._ended_s or time.monotonic()) - self._started_s,
            busy_s=busy_s,
            realtime_margin=signal_s / busy_s if signal_s and busy_s else None,
            input_level_dbfs=entering.level_dbfs(recent=running) if entering else -math.inf,
            output_level_dbfs=leaving.level_dbfs(recent=running) if leaving else -math.inf,
            counters={name: dict(counts) for name, counts in counters.items() if counts},
            live=self.graph.is_live,
            seed=self.seed,
            **progress,
        )

    def radio_statistics(self) -> dict[str, RadioStatistics]:
        return {}

    def link_statistics(self) -> dict[str, LinkStatistics]:
        return {}

    # What each scheduler defines.

    def _load_kernels(self) -> None:
        """Load what no node does, so that the first live sample does not wait for it."""

    def _open(self) -> Iterable[Work]:
        """Open the endpoints, and return what the threads do."""
        raise NotImplementedError

    def _progress(self, running: bool) -> dict[str, Any]:
        """Return the statistics of samples, queues and waits."""
        raise NotImplementedError

    def _reported_ends(self) -> tuple[Node, Node]:
        """Return the input and the output whose levels the statistics give."""
        raise NotImplementedError

    def _closing_order(self) -> list[tuple[Endpoint, str]]:
        return [(endpoint, self._names[endpoint]) for endpoint in self._endpoints]

    def _after_closing(self, stopped: bool) -> None:
        """Count what was lost, and release what is left."""

    def _spawn(self, work: Work) -> None:
        with self._changed:
            threading.Thread(target=self._work, args=(work,), name="chanemu", daemon=True).start()
            self._threads += 1

    def _work(self, work: Work) -> None:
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
        endpoints = self._closing_order()
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or not self._threads)
            stopped = self._stopping
            for endpoint, _ in endpoints:
                if not isinstance(endpoint, Sink):
                    endpoint.cancelled.set()
            self._changed.wait_for(lambda: self._halt.set or not self._threads, _DRAIN_S)
            for endpoint, _ in endpoints:
                endpoint.cancelled.set()
            # A thread that outlasts this is stuck in a user's code, and is left behind.
            self._changed.wait_for(lambda: not self._threads, _CANCEL_S)
            self._halt.set = True
        for endpoint, name in endpoints:
            try:
                endpoint.close()
            except Exception as error:
                self._fail(attributed(error, name))
        self._after_closing(stopped)
        self.graph.release()
        atexit.unregister(self.stop)
        self._ended_s = time.monotonic()
        self._open_latch.release()
