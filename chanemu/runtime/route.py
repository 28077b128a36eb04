"""Carries a chunk through a tree of steps, on the caller's thread."""

import threading

from chanemu.core.stream import Chunk
from chanemu.graph.error_context import attributed
from chanemu.runtime.steps import Step


class Abandoned(BaseException):
    """Unwinds a carrier whose run has failed, or has stopped without waiting for it."""


class Halt:
    """Shared by all routes of a run. Once it is set, no further step is taken."""

    def __init__(self) -> None:
        self.set = False


class Route:
    """The steps that follow a source or a sum, as far as the next sums and sinks.

    A carrier takes each step's turn before it gives up the last one. So none overtakes another,
    and several can work at different steps with no queue and no hand-off between them.
    """

    def __init__(self, halt: Halt) -> None:
        self._halt = halt
        self._steps: list[tuple[Step, int]] = []

    def add(self, step: Step, slot: int) -> int:
        """Add a step that takes the chunk in `slot`, and return its own. Slot 0 is the input."""
        self._steps.append((step, slot))
        return len(self._steps)

    def carry(self, chunk: Chunk | None, held: threading.Lock) -> None:
        """Take a chunk, or with None the stream's end, through every step. Releases `held`."""
        chunks = [chunk] if chunk else []
        try:
            for step, slot in self._steps:
                step.turn.acquire()
                held.release()
                held = step.turn
                if self._halt.set:
                    raise Abandoned
                try:
                    if chunks:
                        chunks.append(step.take(chunks[slot]))
                    else:
                        step.finish()
                except Abandoned:
                    raise
                except BaseException as error:
                    raise Failure.of(error, step.name, self._halt) from None
        finally:
            held.release()


class Failure(Abandoned):
    """Takes a node's error up through any sums to its carrier, without being named again."""

    error: Exception

    @classmethod
    def of(cls, error: BaseException, name: str, halt: Halt) -> "Failure":
        halt.set = True  # before the turn is released, so that no later chunk gets past
        failure = cls()
        failure.error = attributed(error, name)
        return failure
