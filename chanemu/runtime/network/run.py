"""One run of a network: its thread, its failure and its closing."""

import atexit
import math
import threading
import time
from collections.abc import Mapping, Sequence

import zmq

from chanemu.core import threads
from chanemu.core.node import Node
from chanemu.graph.error_context import attributed
from chanemu.graph.topology import Topology
from chanemu.io.base import POLL_PERIOD_S
from chanemu.kernels.dsp.noise import add_noise
from chanemu.runtime import meters
from chanemu.runtime.network import bundles
from chanemu.runtime.network.broker import Broker
from chanemu.runtime.network.hop import Hop, LinkGuard
from chanemu.runtime.network.parts import Link, Radio
from chanemu.runtime.run import claim, release
from chanemu.runtime.statistics import Statistics
from chanemu.runtime.steps import SetGuard

_STALL_S = 0.5
# A thread that outlasts a stop by this much is stuck in a user's block, and is left behind.
_STOP_S = 1.2


class NetworkRun:
    """Takes prepared links from opening to closing."""

    def __init__(
        self,
        names: Mapping[Node, str],
        hops: Mapping[Link, Sequence[Hop]],
        sample_rate_hz: float,
        seed: int,
        *,
        realtime: bool,
    ) -> None:
        self.error: Exception | None = None
        self._names = dict(names)
        self._nodes = Topology(names)
        self._nodes.names = self._names
        self._sample_rate_hz, self._seed = sample_rate_hz, seed
        self._stopping = False
        self._ended_s: float | None = None
        self._thread = threading.Thread(target=self._work, name="chanemu", daemon=True)
        meters.load_kernels()
        add_noise.load()
        bundles.load_kernels(hop for pair in hops.values() for hop in pair)
        claim(self._nodes)
        for node in names:
            node.counters.clear()
        self._guards: list[SetGuard] = [
            LinkGuard(block, list(pair))
            for link, pair in hops.items()
            for block in (*link.blocks, *link._live_blocks.values())
        ]
        radios = [node for node in names if isinstance(node, Radio)]
        self._guards += [SetGuard(b) for radio in radios for b in radio._live_blocks.values()]
        self._started_s = time.monotonic()
        self._context = zmq.Context(io_threads=1 if threads.cores() <= 2 else 2)
        try:
            self.broker = Broker(
                self._context,
                radios,
                [hop for pair in hops.values() for hop in pair],
                sample_rate_hz,
                realtime=realtime,
            )
        except zmq.ZMQError as error:
            self._release()
            raise attributed(error, "opening the radios' sockets") from error
        try:
            self.broker.open()
            self._thread.start()
        except BaseException:
            self._close()
            raise
        atexit.register(self.stop)

    @property
    def running(self) -> bool:
        return self._ended_s is None

    def stop(self) -> None:
        self._stopping = True
        if threading.current_thread() is not self._thread:
            self.wait(_STOP_S)

    def wait(self, timeout_s: float | None) -> bool:
        deadline_s = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        while self.running and (left_s := deadline_s - time.monotonic()) > 0:
            # Briefly, as Ctrl-C does not interrupt a wait on every system.
            self._thread.join(min(POLL_PERIOD_S, left_s))
        return not self.running

    def statistics(self) -> Statistics:
        broker, running = self.broker, self.running
        stations = list(broker.stations.values())
        first = next(station for station in stations if station.fetcher)
        last = next(station for station in reversed(stations) if station.feeder)
        counters = {name: +node.counters.copy() for node, name in self._names.items()}
        stalled = running and time.monotonic() - broker.moved_s > _STALL_S
        now, busy_s = broker.now, broker.busy_s
        return Statistics(
            samples_in=now,
            samples_out=now,
            sample_rate_hz=self._sample_rate_hz,
            elapsed_s=(self._ended_s or time.monotonic()) - self._started_s,
            busy_s=busy_s,
            realtime_margin=now / self._sample_rate_hz / busy_s if now and busy_s else None,
            queue_s=broker.queue_samples / self._sample_rate_hz if running else 0.0,
            input_level_dbfs=first.tx_meter.level_dbfs(recent=running),
            output_level_dbfs=last.mixer.meter.level_dbfs(recent=running),
            counters={name: dict(counts) for name, counts in counters.items() if counts},
            waiting_for=broker.awaited() if stalled else None,
            live=True,
            seed=self._seed,
        )

    def _work(self) -> None:
        try:
            while not self._stopping:
                self.broker.turn()
        except Exception as error:
            self.error = error
        except BaseException as error:  # a user's exit would pass for a normal end
            self.error = attributed(error, "a link's block")
        finally:
            self._close()

    def _close(self) -> None:
        try:
            self.broker.close()
        finally:
            self._release()

    def _release(self) -> None:
        self._context.destroy(linger=0)
        for guard in self._guards:
            guard.remove()
        release(self._nodes)
        atexit.unregister(self.stop)
        self._ended_s = time.monotonic()
