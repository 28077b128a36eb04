"""Writing a stream to one socket for each antenna."""

import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence

from chanemu.core.stream import Chunk
from chanemu.io.base import POLL_PERIOD_S
from chanemu.io.zeromq.writer import SocketWriter


class AntennaWriter:
    """Gives each socket a thread and a backlog, so a reader may take the antennas in any order.

    `stopping` is the event that ends the writers' waits. The tags go with the first antenna.
    """

    def __init__(
        self,
        writers: Sequence[SocketWriter],
        counters: Counter[str],
        *,
        cancelled: threading.Event,
        stopping: threading.Event,
        skew_samples: int,
    ) -> None:
        self._counters = counters
        self._cancelled = cancelled
        self._stopping = stopping
        self._skew_samples = skew_samples
        self._changed = threading.Condition()
        self._backlogs: list[deque[Chunk]] = [deque() for _ in writers]
        self._backlog_samples = [0] * len(writers)
        self._ended = False
        self._running = len(writers)
        self._failure: Exception | None = None
        self._threads = [
            threading.Thread(target=self._serve, args=pair, name="zmq-antenna", daemon=True)
            for pair in enumerate(writers)
        ]
        for thread in self._threads:
            thread.start()

    def write(self, chunk: Chunk) -> None:
        """Queue the chunk, waiting while any antenna is too far behind."""
        count = chunk.samples.shape[-1]
        with self._changed:
            if not self._wait_until(
                lambda: max(self._backlog_samples) < self._skew_samples, self._cancelled.is_set
            ):
                self._counters["dropped_samples"] += chunk.samples.size
                return
            for antenna, row in enumerate(chunk.samples):
                self._backlogs[antenna].append(Chunk(row, () if antenna else chunk.tags))
                self._backlog_samples[antenna] += count
            self._changed.notify_all()

    def finish(self, give_up: Callable[[], bool]) -> None:
        """Wait until every socket has delivered its backlog and the end of the stream."""
        with self._changed:
            self._ended = True
            self._changed.notify_all()
            self._wait_until(lambda: not self._running, give_up)

    def close(self) -> None:
        """Stop the threads, each of which closes its socket."""
        with self._changed:
            self._stopping.set()
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _wait_until(self, done: Callable[[], bool], give_up: Callable[[], bool]) -> bool:
        while not (self._failure or done() or give_up()):
            self._changed.wait(POLL_PERIOD_S)
        if self._failure:
            raise self._failure
        return done()

    def _serve(self, antenna: int, writer: SocketWriter) -> None:
        backlog = self._backlogs[antenna]
        try:
            while True:
                with self._changed:
                    self._changed.wait_for(
                        lambda: backlog or self._ended or self._stopping.is_set()
                    )
                    if not backlog:
                        break
                    chunk = backlog.popleft()
                writer.write(chunk)
                with self._changed:
                    self._backlog_samples[antenna] -= len(chunk.samples)
                    self._changed.notify_all()
            writer.finish(self._stopping.is_set)
        except Exception as error:
            self._failure = error
        finally:
            writer.close()
            with self._changed:
                self._running -= 1
                self._changed.notify_all()
