"""How a parameter moves to a new value in steps."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

from chanemu.blocks.timeline.change import Change
from chanemu.core.errors import InputError

# A ramp moves in steps, each of which is itself a straight line wherever a block can cross-fade.
_RAMP_STEPS, _FEWEST_STEPS = 256, 64
_LEAST_STEP_SAMPLES = 32
# For a ramp whose every step a seek must make.
_MOST_LASTING_STEPS = 2**14


class RampRule(NamedTuple):
    """How a block wants one of its parameters ramped."""

    is_own: bool = False
    """The block moves it smoothly by itself, so it takes no steps."""
    cross_fades: bool = False
    longest_step_s: float = 1e-3
    affordable_step_s: float = 0.0
    """Shorter steps cost more than real time, so a quick ramp takes fewer."""
    remembered_steps: int | None = None
    """How many steps show in the state, where one would do for all before. None is for ever."""


@dataclasses.dataclass
class Ramp:
    first: Any
    last: Any
    start: int
    stop: int
    step: int
    due: int
    remembered_steps: int | None
    cross_fades: bool

    def value_after(self, elapsed_samples: float) -> Any:
        if (share := elapsed_samples / (self.stop - self.start)) >= 1:
            return self.last
        if type(self.last) is tuple:
            return tuple(a + (b - a) * share for a, b in zip(self.first, self.last, strict=True))
        return self.first + (self.last - self.first) * share


def plan_ramp(rule: RampRule, sample_rate_hz: float, first: Any, last: Any, span: range) -> Ramp:
    """Choose the step for a ramp over these samples."""
    longest = round(rule.longest_step_s * sample_rate_hz)
    affordable, length = round(rule.affordable_step_s * sample_rate_hz), span.stop - span.start
    step = min(max(length // _RAMP_STEPS, min(length // _FEWEST_STEPS, affordable)), longest)
    if not rule.remembered_steps:
        step = max(step, length // _MOST_LASTING_STEPS)
    step, start = max(step, _LEAST_STEP_SAMPLES), span.start
    return Ramp(first, last, start, span.stop, step, start, rule.remembered_steps, rule.cross_fades)


def _is_numbers(value: Any) -> bool:
    return type(value) is tuple and all(type(item) is float for item in value)


def stepped_settings(
    block: object, rule_of: Callable[[str], RampRule], change: Change
) -> dict[str, Any]:
    """Return the numbers and lists that a ramp moves in steps, and refuse any that would jump."""
    stepped = {}
    for name, last in change.settings.items() if change.ramp_s else ():
        first = getattr(block, name)
        if rule_of(name).is_own:
            continue
        if (type(last) is float and type(first) in (int, float)) or (
            _is_numbers(first) and _is_numbers(last) and len(first) == len(last)
        ):
            stepped[name] = last
        elif first != last and any(
            type(v) in (int, float) or _is_numbers(v) for v in (first, last)
        ):
            if first is None:
                raise InputError(f"{name} is not set, so a ramp has no start; set it first")
            kinds = {int: "a whole number", tuple: "a list of another length"}
            what = kinds.get(type(last), repr(last))
            raise InputError(f"{name} cannot ramp to {what}; leave out ramp_s")
    return stepped
