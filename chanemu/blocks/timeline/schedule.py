"""Counts a block's samples, and makes each change of its parameters land on the right one."""

import bisect
import contextlib
import copy
import dataclasses
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from chanemu.blocks.timeline.change import Change, check_sample_index
from chanemu.blocks.timeline.ramps import Ramp, plan_ramp, stepped_settings
from chanemu.core.errors import InputError
from chanemu.core.remote_request import is_remote_request
from chanemu.core.stream import Samples, as_samples
from chanemu.engine.blending import FADE_SAMPLES, blend

if TYPE_CHECKING:
    from chanemu.blocks.base import Block

MAX_WAITING_CHANGES = 1_000_000

# The stream waits while they are tried, which a client must not be able to make long.
_MAX_REMOTE_REHEARSALS = 16


@dataclasses.dataclass
class _Fade:
    """The block as it was, which goes on running until the new one has taken over."""

    old: "Block"
    start: int
    stop: int
    straight: bool


class Schedule:
    """Stands in for a block's `process`, `reset` and `seek`, so that any block can be steered.

    Timed changes that are made before the first sample are the block's *timeline*, which a reset or
    a seek replays. Later ones happen once.

    Threads take turns, as a kernel whose state changed under it could leave its arrays.
    """

    def __init__(self, block: "Block") -> None:
        self.block = block
        self.position = 0
        self.timeline: list[Change] = []
        self.listeners: list[Callable[[Change], None]] = []
        self._originals: dict[str, Any] = {}
        self._waiting: list[tuple[int, Change]] = []  # the soonest last
        self._ramps: dict[str, Ramp] = {}
        self._fades: list[_Fade] = []
        self._next_due: float = math.inf
        self._inside = False
        self._lock = threading.RLock()  # a block may call its own methods
        self._callers: list[None] = []
        vars(block).update(process=self.process, reset=self.reset, seek=self.seek)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"listeners": [], "_lock": None, "_callers": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    @contextlib.contextmanager
    def between_buffers(self) -> Iterator[None]:
        """Keep `process` and other threads out of the block."""
        self._callers.append(None)
        try:
            self._lock.acquire()
        finally:
            self._callers.pop()
        try:
            yield
        finally:
            self._lock.release()

    @property
    def next_due(self) -> float:
        """The sample of the next waiting change or step of a ramp, or infinity."""
        return self._next_due

    def take_waiting_from(self, other: "Schedule") -> None:
        """Stand where another schedule does, with the same changes to come."""
        self.position, self._waiting = other.position, list(other._waiting)
        self._ramps = copy.deepcopy(other._ramps)
        self._look_ahead()

    def make_changes_through(self, sample_index: int) -> None:
        """Move on over silence, and also make the changes of that very sample."""
        self.advance(sample_index)
        self._start_due()

    def add(self, change: Change) -> None:
        """Make a change now, or keep it for its time."""
        rate_hz = self.block.sample_rate_hz
        if not (change.is_timed or change.ramp_s):
            return self._begin(change)
        if max(len(self._waiting), len(self.timeline)) >= MAX_WAITING_CHANGES:
            raise InputError(f"{MAX_WAITING_CHANGES} changes are waiting, which is the limit")
        if rate_hz:
            due = change.sample_at(rate_hz) if change.is_timed else self.position
            if due < self.position:
                raise InputError(
                    f"sample {due} ({due / rate_hz:g} s) has passed; the stream is at "
                    f"{self.position} ({self.position / rate_hz:g} s)"
                )
            self._check_at(due, change)
            if due == self.position > 0:
                return self._begin(change)
            place = bisect.bisect_left(self._waiting, -due, key=lambda entry: -entry[0])
            self._waiting.insert(place, (due, change))
            self._look_ahead()
        if not self.position:
            self.timeline.append(change)
        return None

    def _check_at(self, due: int, change: Change) -> None:
        try:
            self.block._rehearse([change])
        except InputError:  # it may build on changes that are still waiting
            earlier = [waiting for at, waiting in reversed(self._waiting) if at <= due]
            if not earlier or (is_remote_request() and len(earlier) > _MAX_REMOTE_REHEARSALS):
                raise
            self.block._rehearse([*earlier, change])

    def is_steady_until(self, sample_index: int) -> bool:
        """Say whether every parameter holds its value from now until then."""
        return self._next_due >= sample_index and not self._fades

    def pass_to(self, sample_index: int) -> None:
        """Move over a steady stretch whose samples the caller has seen to."""
        self.position = self.block.__dict__["_position"] = sample_index

    def restore(self) -> None:
        """Give the parameters the values that they had before the timeline changed them."""
        vars(self.block).update(self._originals)
        if self._originals:
            self.block._settle()
        self._originals = {}

    def check_timeline(self) -> None:
        rate_hz = self.block.sample_rate_hz
        self.block._rehearse(sorted(self.timeline, key=lambda change: change.sample_at(rate_hz)))

    def reset(self) -> None:
        """Return to time zero, with silence before it."""
        with self.between_buffers():
            if self._inside:
                return type(self.block).reset(self.block)
            self.restore()
            self._call("reset")
            rate_hz = self.block.sample_rate_hz
            timed = [(change.sample_at(rate_hz), change) for change in self.timeline]
            self._waiting = sorted(timed, key=lambda entry: entry[0])[::-1]
            self.position, self._ramps, self._fades = 0, {}, []
            return self._look_ahead()

    def seek(self, sample_index: int) -> None:
        """Continue as the block would after that many silent samples."""
        with self.between_buffers():
            if self._inside:
                return type(self.block).seek(self.block, sample_index)
            target = check_sample_index(sample_index)
            if not (self.timeline or self._waiting or self._ramps):
                self._call("seek", target)
                self.position, self._fades = target, []
                return self._look_ahead()
            self.block._require_prepared()
            if target < self.position:
                self.reset()
            return self.advance(target)

    def advance(self, target: int) -> None:
        """Move on over silence, keeping past changes and making those that fall due."""
        while self._next_due < target:
            self._skip_to(int(self._next_due))
            self._start_due(target)
        self._skip_to(target)

    def process(self, x: Samples) -> Samples:
        """Return the next outputs, as many as `x` has samples, and leave `x` untouched."""
        if self._callers:  # locks are unfair, and a busy stream would starve them
            time.sleep(1e-4)
        with self._lock:
            block = self.block
            if self.timeline:
                block._require_prepared()
            is_array = type(x) is np.ndarray and x.ndim
            if is_array and self.position + x.shape[-1] <= self._next_due and not self._fades:
                y = type(block).process(block, x)
                self.position += x.shape[-1]
                return y
            return self._process_in_pieces(as_samples(x, type(block).__name__))

    def _process_in_pieces(self, samples: Samples) -> Samples:
        done, pieces = 0, list[Samples]()
        while not pieces or done < samples.shape[-1]:
            if done < samples.shape[-1]:
                self._start_due()
            ends = [self._next_due, *(fade.stop for fade in self._fades)]
            count = int(min(samples.shape[-1] - done, min(ends) - self.position))
            pieces.append(self._blend(np.ascontiguousarray(samples[..., done : done + count])))
            done += count
            self._move_to(self.position + count)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)

    def _blend(self, x: Samples) -> Samples:
        blocks = [*(fade.old for fade in self._fades), self.block]
        y, *newer = (type(block).process(block, x) for block in blocks)
        for fade, new in zip(self._fades, newer, strict=True):
            y = blend(y, new, self.position - fade.start, fade.stop - fade.start, fade.straight)
        return y

    def _call(self, method: str, *arguments: int) -> None:
        """Run the block's own method, which may call its others."""
        self._inside = True
        try:
            getattr(type(self.block), method)(self.block, *arguments)
        finally:
            self._inside = False

    def _move_to(self, sample_index: int) -> None:
        self.position = sample_index
        self._fades = [fade for fade in self._fades if fade.stop > sample_index]

    def _skip_to(self, sample_index: int) -> None:
        self._call("_skip", self.position, sample_index)
        for fade in self._fades:
            if fade.stop > sample_index:
                fade.old._skip(self.position, sample_index)
        self._move_to(sample_index)

    def _look_ahead(self) -> None:
        dues = [ramp.due for ramp in self._ramps.values()] + [due for due, _ in self._waiting[-1:]]
        self._next_due = min(dues, default=math.inf)

    def _start_due(self, silent_until: int = 0) -> None:
        while self._next_due <= self.position:
            try:
                if self._waiting and self._waiting[-1][0] <= self.position:
                    change = self._waiting.pop()[1]
                    if self.timeline:
                        self._remember_originals(change)
                    self._begin(change)
                else:
                    self._step_ramps(silent_until)
            except InputError:  # it was valid when it was asked for, but another came between
                self.block.counters["refused_changes"] += 1
            self._look_ahead()

    def _remember_originals(self, change: Change) -> None:
        names = [*change.settings, *self.block._implied_changes(dict(change.settings))]
        self._originals = {name: getattr(self.block, name) for name in names} | self._originals

    def _begin(self, change: Change) -> None:
        block, now = self.block, self.position
        length = round(change.ramp_s * block.sample_rate_hz)
        stepped = stepped_settings(block, change) if length else {}
        if at_once := {name: v for name, v in change.settings.items() if name not in stepped}:
            self._apply(at_once, FADE_SAMPLES, length)
        for name in [*change.settings, *block._implied_changes(dict(change.settings))]:
            self._ramps.pop(name, None)
        for name, value in stepped.items():
            self._ramps[name] = plan_ramp(block, name, value, now, length)
        self._look_ahead()
        self.announce(change.settings, change.ramp_s)

    def announce(self, settings: Mapping[str, Any], ramp_s: float) -> None:
        """Tell the listeners of a change that begins at this sample."""
        for listener in self.listeners:
            listener(Change(settings, self.position, None, ramp_s))

    def _steps_as_one(self, ramp: Ramp, silent_until: int) -> int:
        """Return how many steps may merge, as the block forgets them before it is heard."""
        if not ramp.remembered_steps or silent_until <= self.position:
            return 1
        ramps = self._ramps.values()
        memory = max(each.step * (each.remembered_steps or 0) for each in ramps)
        ends = [silent_until, *(each.stop for each in ramps), *(at for at, _ in self._waiting[-1:])]
        until = min([min(ends) - memory, *(r.due for r in ramps if not r.remembered_steps)])
        return max((until - self.position) // ramp.step - 1, 1)

    def _step_ramps(self, silent_until: int) -> None:
        name, ramp = next(item for item in self._ramps.items() if item[1].due <= self.position)
        count = min(ramp.step * self._steps_as_one(ramp, silent_until), ramp.stop - self.position)
        fades = name in self.block._cross_faded
        ramp.due = self.position + count
        if not count or (fades and ramp.due == ramp.stop):
            del self._ramps[name]
        # A value that is held takes the middle of its step, so that a frequency gives the right
        # phase.
        value = ramp.value_after(self.position - ramp.start + (count if fades else count / 2))
        try:
            self._apply({name: value}, count, 0, straight=True)
        except InputError:
            self._ramps.pop(name, None)
            raise

    def _apply(
        self, settings: dict[str, Any], fade_samples: int, ramp_samples: int, straight: bool = False
    ) -> None:
        block, now = self.block, self.position
        last = self._fades[-1] if self._fades else None
        fades = (now or straight) and fade_samples and block._cross_faded & settings.keys()
        if fades and not (last and (last.start, last.stop) == (now, now + fade_samples)):
            old = block._without_schedule()
            vars(old).update({name: copy.copy(vars(old)[name]) for name in block._mutable_state})
            block._change(settings, ramp_samples)
            self._fades.append(_Fade(old, now, now + fade_samples, straight))
        else:
            block._change(settings, ramp_samples)
