"""How a parameter moves to a new value in steps."""

import dataclasses
from typing import TYPE_CHECKING, Any

from chanemu.blocks.timeline.change import Change
from chanemu.core.errors import InputError

if TYPE_CHECKING:
    from chanemu.blocks.base import Block

# A ramp moves in steps, each of which is itself a straight line wherever a block can cross-fade.
_RAMP_STEPS, _FEWEST_STEPS = 256, 64
_LEAST_STEP_SAMPLES = 32
# For a ramp whose every step a seek must make.
_MOST_LASTING_STEPS = 2**14


@dataclasses.dataclass
class Ramp:
    first: Any
    last: Any
    start: int
    stop: int
    step: int
    due: int
    remembered_steps: int | None

    def value_after(self, elapsed_samples: float) -> Any:
        if (share := elapsed_samples / (self.stop - self.start)) >= 1:
            return self.last
        if type(self.last) is tuple:
            return tuple(a + (b - a) * share for a, b in zip(self.first, self.last, strict=True))
        return self.first + (self.last - self.first) * share


def plan_ramp(block: "Block", name: str, last: Any, start: int, length: int) -> Ramp:
    """Choose the step for a ramp of `length` samples, from the parameter's present value."""
    longest = round(block._ramp_step_s(name) * block.sample_rate_hz)
    affordable = round(block._affordable_step_s * block.sample_rate_hz)
    step = min(max(length // _RAMP_STEPS, min(length // _FEWEST_STEPS, affordable)), longest)
    remembered = block._remembered_steps(name)
    if not remembered:
        step = max(step, length // _MOST_LASTING_STEPS)
    step = max(step, _LEAST_STEP_SAMPLES)
    return Ramp(getattr(block, name), last, start, start + length, step, start, remembered)


def _is_numbers(value: Any) -> bool:
    return type(value) is tuple and all(type(item) is float for item in value)


def stepped_settings(block: "Block", change: Change) -> dict[str, Any]:
    """Return the numbers and lists that a ramp moves in steps, and refuse any that would jump."""
    stepped = {}
    for name, last in change.settings.items() if change.ramp_s else ():
        first = getattr(block, name)
        if name in block._ramps_itself:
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
