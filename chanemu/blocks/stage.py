"""One stream's way through a block: its position, and its share of the block's lock."""

import itertools
import threading
from collections import Counter
from typing import Any

import numpy as np

from chanemu.blocks.timeline.schedule import Schedule
from chanemu.core.errors import InputError, named
from chanemu.core.stream import Samples, as_samples
from chanemu.engine.processors import Processor
from chanemu.engine.program import Clock, Plan, Program, outputs_of
from chanemu.kernels.dsp.program import POSITION, STAMP

_stamps = itertools.count(1)


class BlockLock:
    """A block's one lock. Locks are unfair, so a stream lets waiting updates go first."""

    def __init__(self) -> None:
        self.mutex = threading.RLock()  # a block may call its own methods
        self.updates: set[threading.Event] = set()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return BlockLock, ()

    def wait_for_updates(self) -> None:
        if not self.mutex._is_owned():  # type: ignore[attr-defined]  # noqa: SLF001
            for done in tuple(self.updates):
                done.wait()


class Stage:
    """Cuts a stream at the block's changes, and runs compiled steps wherever there are any."""

    def __init__(
        self,
        name: str,
        processor: Processor,
        schedule: Schedule,
        lock: BlockLock,
        counters: Counter[str],
    ) -> None:
        self.processor, self.lock = processor, lock
        self.merges_ramps = True
        """No other stream hears the block, so a ramp may take longer steps through silence."""
        self._name, self._schedule, self._counters = name, schedule, counters
        self._clock = Clock()
        self._plan: Plan | None = None
        self._program: Program | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_plan": None, "_program": None, "merges_ramps": True}

    @property
    def position(self) -> int:
        """The index of the next sample."""
        return self._clock.words[POSITION]

    def move_to(self, position: int) -> None:
        self.invalidate()
        self._clock.words[POSITION] = position

    def invalidate(self) -> None:
        """Have the next buffer come back to Python. It needs no lock."""
        self._clock.words[STAMP] = next(_stamps)

    def plan(self, count: int, antennas: int) -> Plan | None:
        """Return steps for the next samples, for `count` if possible. The caller holds the lock."""
        words, plan = self._clock.words, self._plan
        position, stamp = words
        if (
            plan
            and (plan.stamp, plan.inputs) == (stamp, antennas)
            and position + count <= plan.limit
        ):
            return plan
        self._plan = None
        if count:
            self._schedule.start_due(position)
        self.invalidate()
        stamp, due = words[STAMP], self._schedule.next_due
        try:
            found = self.processor.steps(position, int(min(count, due - position)), antennas)
        except InputError as error:
            raise named(error, self._name) from None
        if found:
            limit = int(min(due, found.limit, *(step.limit for step in found.steps)))
            outputs = outputs_of(found.steps, antennas)
            self._plan = Plan(
                self._clock, stamp, limit, found.steps, antennas, outputs, self._counters
            )
        return self._plan

    def process(self, x: Samples) -> Samples:
        """Return the next outputs, and leave `x` untouched."""
        if self.lock.updates:
            self.lock.wait_for_updates()
        with self.lock.mutex:
            if self.processor.compiles:
                x = as_samples(x, self._name)
                if self._program and (y := self._program.process(x)) is not None:
                    return y
            elif type(x) is np.ndarray and x.ndim:
                position = self._clock.words[POSITION]
                if position + x.shape[-1] <= self._schedule.next_due:
                    y = self.processor.process(x, position)
                    self._clock.words[POSITION] = position + x.shape[-1]
                    return y
            return self._process_in_pieces(as_samples(x, self._name))

    def passes_unchanged(self, count: int, antennas: int) -> bool:
        """If the block does nothing to so many samples, move over them and return True."""
        if self.lock.updates:
            return False
        with self.lock.mutex:
            plan, words = self.plan(count, antennas), self._clock.words
            if not plan or plan.steps or words[POSITION] + count > plan.limit:
                return False
            words[POSITION] += count
            return True

    def advance(self, target: int) -> None:
        """Move on over silence, keeping past changes and making those that fall due."""
        with self.lock.mutex:
            while self._schedule.next_due < target:
                self._skip_to(int(self._schedule.next_due))
                self._schedule.start_due(self.position, target * self.merges_ramps)
            self._skip_to(target)

    def shorten(self, wanted_samples: int) -> int:
        """Take up to so much off this stream's delay, and return how much."""
        with self.lock.mutex:
            self.invalidate()
            return self.processor.shorten(self.position, wanted_samples)

    def _skip_to(self, target: int) -> None:
        self.processor.skip(self.position, target)
        self._clock.words[POSITION] = target

    def _process_in_pieces(self, x: Samples) -> Samples:
        count, antennas = x.shape[-1], len(x) if x.ndim == 2 else 1
        done, pieces, whole, is_whole = 0, list[Samples](), None, True
        while not pieces or done < count:
            plan, position = self.plan(count - done, antennas), self.position
            limit = plan.limit if plan else self._schedule.next_due
            stop = done + int(min(count - done, limit - position))
            if plan:
                if not (self._program and self._program.plans[0] is plan):
                    self._program = Program([plan])
                whole = self._program.output_for(x) if whole is None else whole
                self._program.run(x, whole, done, stop)
                pieces.append(whole[..., done:stop])
            else:
                piece, is_whole = np.ascontiguousarray(x[..., done:stop]), False
                pieces.append(self.processor.process(piece, position))
                self.move_to(position + stop - done)
            done = stop
        if is_whole and whole is not None:
            return whole
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)
