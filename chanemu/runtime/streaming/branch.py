"""Takes a chunk through a tree of consumers, on the caller's thread."""

import threading

from chanemu.core.stream import Chunk
from chanemu.runtime.scheduler import Abandoned, Failure, Halt
from chanemu.runtime.streaming.consumers import Consumer


class Branch:
    """The consumers that follow a source or a sum, as far as the next sums and sinks.

    A worker takes each consumer's lock before it gives up the last one. So none overtakes another,
    and several can work at different consumers with no queue and no hand-off between them.
    """

    def __init__(self, halt: Halt) -> None:
        self._halt = halt
        self._consumers: list[tuple[Consumer, int]] = []

    def add(self, consumer: Consumer, slot: int) -> int:
        """Add one that takes the chunk in `slot`, and return its own. Slot 0 is the input."""
        self._consumers.append((consumer, slot))
        return len(self._consumers)

    def process(self, chunk: Chunk | None, held: threading.Lock) -> None:
        """Take a chunk, or with None the stream's end, through all. Releases `held`."""
        chunks = [chunk] if chunk else []
        try:
            for consumer, slot in self._consumers:
                consumer.lock.acquire()
                held.release()
                held = consumer.lock
                if self._halt.set:
                    raise Abandoned
                try:
                    if chunks:
                        chunks.append(consumer.take(chunks[slot]))
                    else:
                        consumer.finish()
                except Abandoned:
                    raise
                except BaseException as error:
                    raise Failure.of(error, consumer.name_for(error), self._halt) from None
        finally:
            held.release()
