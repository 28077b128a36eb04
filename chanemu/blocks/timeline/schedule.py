"""The changes that wait for a block, and the samples on which they land."""

import bisect
import copy
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Self

from chanemu.blocks.timeline.change import Change, Transition
from chanemu.blocks.timeline.ramps import Ramp, RampRule, plan_ramp, stepped_settings
from chanemu.core.errors import InputError
from chanemu.core.remote_request import is_remote_request
from chanemu.engine.blending import FADE_SAMPLES

MAX_WAITING_CHANGES = 1_000_000
# The stream waits while they are tried, which a client must not be able to make long.
_MAX_REMOTE_VALIDATIONS = 16


class Steering(NamedTuple):
    """What a block lets its schedule do."""

    block: Any
    """For its parameters and its sample rate."""
    apply: Callable[[Mapping[str, Any], Transition], None]
    validate: Callable[[Iterable[Change]], None]
    """Raises InputError if these changes, one after another, would be refused."""
    restore: Callable[[Mapping[str, Any]], None]
    implied: Callable[[dict[str, Any]], dict[str, Any]]
    ramp_rule: Callable[[str], RampRule]
    counters: Counter[str]


class Schedule:
    """Pending changes and ramps. The caller holds the block's lock, and says what sample it is.

    Timed changes that are made before the first sample are the block's *timeline*, which a reset or
    a seek replays. Later ones happen once.
    """

    def __init__(self, steering: Steering) -> None:
        self.timeline: list[Change] = []
        self.listeners: list[Callable[[Change], None]] = []
        self.originals: dict[str, Any] = {}
        """The values from before the timeline changed them."""
        self.next_due: float = math.inf
        """The sample of the next waiting change or step of a ramp."""
        self._steering = steering
        self._waiting: list[tuple[int, Change]] = []  # the soonest last
        self._ramps: dict[str, Ramp] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"listeners": []}

    def take_waiting_from(self, other: Self) -> None:
        self._waiting, self._ramps = list(other._waiting), copy.deepcopy(other._ramps)
        self._look_ahead()

    def add(self, change: Change, now: int) -> None:
        """Make a change now, or keep it for its time."""
        rate_hz = self._steering.block.sample_rate_hz
        if not (change.is_timed or change.ramp_s):
            return self._begin(change, now)
        if max(len(self._waiting), len(self.timeline)) >= MAX_WAITING_CHANGES:
            raise InputError(f"{MAX_WAITING_CHANGES} changes are waiting, which is the limit")
        if rate_hz:
            due = change.sample_at(rate_hz) if change.is_timed else now
            if due < now:
                raise InputError(
                    f"sample {due} ({due / rate_hz:g} s) has passed; the stream is at "
                    f"{now} ({now / rate_hz:g} s)"
                )
            self._check_at(due, change)
            if due == now > 0:
                return self._begin(change, now)
            place = bisect.bisect_left(self._waiting, -due, key=lambda entry: -entry[0])
            self._waiting.insert(place, (due, change))
            self._look_ahead()
        if not now:
            self.timeline.append(change)
        return None

    def restore(self) -> None:
        """Give the parameters the values that they had before the timeline changed them."""
        originals, self.originals = self.originals, {}
        if originals:
            self._steering.restore(originals)

    def rewind(self) -> None:
        """Have the timeline wait again, and nothing else."""
        rate_hz = self._steering.block.sample_rate_hz
        timed = [(change.sample_at(rate_hz), change) for change in self.timeline]
        self._waiting, self._ramps = sorted(timed, key=lambda entry: entry[0])[::-1], {}
        self._look_ahead()

    def check_timeline(self) -> None:
        self._steering.validate(change for _, change in reversed(self._waiting))

    def start_due(self, now: int, silent_until: int = 0) -> None:
        """Make the changes of this sample. Nothing before `silent_until` will be heard."""
        while self.next_due <= now:
            try:
                if self._waiting and self._waiting[-1][0] <= now:
                    change = self._waiting.pop()[1]
                    if self.timeline:
                        block = self._steering.block
                        earlier = {name: getattr(block, name) for name in self._touched(change)}
                        self.originals = earlier | self.originals
                    self._begin(change, now)
                else:
                    self._step_ramps(now, silent_until)
            except InputError:  # it was valid when it was asked for, but another came between
                self._steering.counters["refused_changes"] += 1
            self._look_ahead()

    def announce(self, change: Change, now: int) -> None:
        """Tell the listeners of a change that begins at this sample."""
        for listener in self.listeners:
            listener(Change(change.settings, now, None, change.ramp_s))

    def _check_at(self, due: int, change: Change) -> None:
        try:
            self._steering.validate([change])
        except InputError:  # it may build on changes that are still waiting
            earlier = [waiting for at, waiting in reversed(self._waiting) if at <= due]
            if not earlier or (is_remote_request() and len(earlier) > _MAX_REMOTE_VALIDATIONS):
                raise
            self._steering.validate([*earlier, change])

    def _look_ahead(self) -> None:
        dues = [ramp.due for ramp in self._ramps.values()] + [due for due, _ in self._waiting[-1:]]
        self.next_due = min(dues, default=math.inf)

    def _touched(self, change: Change) -> list[str]:
        return [*change.settings, *self._steering.implied(dict(change.settings))]

    def _begin(self, change: Change, now: int) -> None:
        block, rule_of = self._steering.block, self._steering.ramp_rule
        length = round(change.ramp_s * block.sample_rate_hz)
        stepped = stepped_settings(block, rule_of, change) if length else {}
        if at_once := {name: v for name, v in change.settings.items() if name not in stepped}:
            self._steering.apply(at_once, Transition(now, FADE_SAMPLES, ramp_samples=length))
        for name in self._touched(change):
            self._ramps.pop(name, None)
        for name, last in stepped.items():
            span = range(now, now + length)
            self._ramps[name] = plan_ramp(
                rule_of(name), block.sample_rate_hz, getattr(block, name), last, span
            )
        self._look_ahead()
        self.announce(change, now)

    def _steps_as_one(self, ramp: Ramp, now: int, silent_until: int) -> int:
        """Return how many steps may merge, as the block forgets them before it is heard."""
        if not ramp.remembered_steps or silent_until <= now:
            return 1
        ramps = self._ramps.values()
        memory = max(each.step * (each.remembered_steps or 0) for each in ramps)
        ends = [silent_until, *(each.stop for each in ramps), *(at for at, _ in self._waiting[-1:])]
        until = min([min(ends) - memory, *(r.due for r in ramps if not r.remembered_steps)])
        return max((until - now) // ramp.step - 1, 1)

    def _step_ramps(self, now: int, silent_until: int) -> None:
        name, ramp = next(item for item in self._ramps.items() if item[1].due <= now)
        count = min(ramp.step * self._steps_as_one(ramp, now, silent_until), ramp.stop - now)
        ramp.due = now + count
        if not count or (ramp.cross_fades and ramp.due == ramp.stop):
            del self._ramps[name]
        # A value that is held takes the middle of its step, so that a frequency gives the right
        # phase.
        value = ramp.value_after(now - ramp.start + (count if ramp.cross_fades else count / 2))
        try:
            self._steering.apply({name: value}, Transition(now, count, straight=True))
        except InputError:
            self._ramps.pop(name, None)
            raise
