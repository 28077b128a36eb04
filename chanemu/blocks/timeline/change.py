"""A change of a block's parameters, and when it is due."""

import dataclasses
import operator
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, Parameter
from chanemu.core.stream import MAX_SAMPLE_INDEX

_AT, _RAMP = (
    Parameter.from_annotation(name, Annotated[float | None, Param(minimum=0, maximum=1e9)])
    for name in ("at_s", "ramp_s")
)


@dataclasses.dataclass(frozen=True)
class Change:
    """New values for some parameters. With neither time, it is for the next sample."""

    settings: Mapping[str, Any]
    at_sample: int | None = None
    at_s: float | None = None
    ramp_s: float = 0.0

    @property
    def is_timed(self) -> bool:
        return self.at_sample is not None or self.at_s is not None

    def sample_at(self, sample_rate_hz: float) -> int:
        return round(self.at_s * sample_rate_hz) if self.at_s is not None else self.at_sample or 0


class Transition(NamedTuple):
    """How a block is to go over to new settings."""

    sample: int = 0
    fade_samples: int = 0
    """The length of a cross-fade, for a parameter that has one."""
    straight: bool = False
    """That fade is one step of a ramp."""
    ramp_samples: int = 0
    """The length of a ramp, for a parameter that ramps by itself."""
    oldest: int = 0
    """The first sample that a stream through the block has yet to reach."""


def timed_change(
    settings: Mapping[str, Any], at_sample: Any = None, at_s: Any = None, ramp_s: Any = None
) -> Change:
    """Return a change of converted settings, with its times checked."""
    if at_sample is not None and at_s is not None:
        raise InputError("give at_sample or at_s, not both")
    return Change(
        settings,
        None if at_sample is None else check_sample_index(at_sample, "at_sample"),
        None if at_s is None else _AT.convert(at_s),
        (ramp_s is not None and _RAMP.convert(ramp_s)) or 0.0,
    )


def check_sample_index(value: Any, name: str = "sample_index") -> int:
    """Return `value` as a count of samples, or say why it is none."""
    try:
        index = int(value) if isinstance(value, float) and value.is_integer() else value
        index = operator.index(index)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if not 0 <= index <= MAX_SAMPLE_INDEX:
        raise InputError(f"{name} must be from 0 to 2**62, not {value}")
    return index
