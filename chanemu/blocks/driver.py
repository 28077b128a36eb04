"""The one place that holds a block's lock, its position and its pending changes."""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from chanemu.blocks.stage import BlockLock, Stage
from chanemu.blocks.timeline.change import Change, Transition, check_sample_index
from chanemu.blocks.timeline.schedule import Schedule, Steering
from chanemu.core.stream import Samples
from chanemu.engine.processors import Processor


class _OwnProcess(Processor):
    """Calls the methods of a block that is written in Python."""

    compiles = False

    def __init__(self, driver: "Driver", block: Any, skip: Callable[[int, int], None]) -> None:
        self._driver, self._block, self._skip = driver, block, skip

    def process(self, x: Samples, position: int) -> Samples:
        y: Samples = self._driver.call(type(self._block).process, self._block, x)
        return y

    def skip(self, position: int, target: int) -> None:
        self._driver.call(self._skip, position, target)


class Driver:
    """A block's public `process`, `reset` and `seek` come here, so that any block can be steered.

    With a `processor` the block is compiled. If a user's subclass overrides its methods, these
    run as those of any Python block, and what they inherit has a position of its own.
    """

    def __init__(
        self,
        steering: Steering,
        skip: Callable[[int, int], None],
        processor: Processor | None,
        is_overridden: bool,
    ) -> None:
        self.lock = BlockLock()
        self.caller: int | None = None
        """The thread that is inside the block's own code, whose further calls go straight there."""
        self.schedule = Schedule(steering._replace(apply=self._apply))
        self._steering, self._block = steering, steering.block
        if processor and not is_overridden:
            self.stage = self.inherited = self._new_stage(processor, self.schedule)
        else:
            self.stage = self._new_stage(_OwnProcess(self, self._block, skip), self.schedule)
            self.inherited = (
                self._new_stage(processor, Schedule(steering)) if processor else self.stage
            )
        self.changes = 0
        """How often the settings have changed."""
        self._way_back: Stage | None = None
        self._twin: Driver | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"caller": None, "_way_back": None, "_twin": None}

    @property
    def position(self) -> int:
        """The earliest sample that a change can still land on."""
        other = self._twin.stage if self._twin else self._way_back
        return max(self.stage.position, other.position if other else 0)

    def way_back(self, twin: "Driver | None" = None) -> Stage:
        """Return a stage that applies the block's history in the other direction, until `reset`.

        A block whose `process` is a user's needs a `twin` for that, which gets the same changes.
        """
        with self.updating():
            processor = (twin or self).inherited.processor.reversed()
            processor.restart(0)
            if twin:
                self._twin, twin.inherited.processor = twin, processor
                return twin.stage
            self._way_back = self._new_stage(processor, self.schedule)
            self.stage.merges_ramps = self._way_back.merges_ramps = False
            return self._way_back

    def add(self, change: Change) -> None:
        """Make a change, or keep it for its time. The caller is `updating`."""
        if (twin := self._twin) is None:
            return self.schedule.add(change, self.position)
        with twin.updating():
            timed = (
                change if change.is_timed else dataclasses.replace(change, at_sample=self.position)
            )
            # The one that is ahead goes first, as only it can find that a time has passed.
            for driver in sorted((self, twin), key=lambda driver: -driver.stage.position):
                driver.schedule.add(timed, driver.stage.position)
        return None

    @contextlib.contextmanager
    def updating(self) -> Iterator[None]:
        """Keep streams and other threads out of the block, from the end of the present buffer."""
        done = threading.Event()
        try:
            self.lock.updates.add(done)
            self._invalidate()
            with self.lock.mutex:
                try:
                    yield
                finally:
                    self._invalidate()
        finally:
            self.lock.updates.discard(done)
            done.set()

    def call(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Run the block's own code. The caller holds the lock."""
        before, self.caller = self.caller, threading.get_ident()
        try:
            return method(*arguments, **keywords)
        finally:
            self.caller = before

    def process(self, x: Samples) -> Samples:
        return self.stage.process(x)

    def reset(self, *arguments: Any, **keywords: Any) -> None:
        with self.updating():
            self._way_back, self._twin, self.stage.merges_ramps = None, None, True
            self.schedule.restore()
            self.call(type(self._block).reset, self._block, *arguments, **keywords)
            self.schedule.rewind()
            self.stage.move_to(0)

    def seek(self, sample_index: int) -> None:
        with self.updating():
            target = check_sample_index(sample_index)
            if not self.schedule.timeline and self.schedule.next_due == math.inf:
                self.call(type(self._block).seek, self._block, target)
                self.stage.move_to(target)
                return
            if target < self.stage.position:
                self.reset()
            self.stage.advance(target)

    def _new_stage(self, processor: Processor, schedule: Schedule) -> Stage:
        name = type(self._block).__name__
        return Stage(name, processor, schedule, self.lock, self._steering.counters)

    def _invalidate(self) -> None:
        self.stage.invalidate()
        self.inherited.invalidate()
        if way_back := self._way_back:
            way_back.invalidate()

    def _apply(self, settings: Mapping[str, Any], transition: Transition) -> None:
        self._invalidate()
        sample = transition.sample if self.inherited is self.stage else self.inherited.position
        stages = self.inherited, self._way_back or self.inherited
        transition = transition._replace(sample=sample, oldest=min(s.position for s in stages))
        self.call(self._steering.apply, settings, transition)
        self.changes += 1
