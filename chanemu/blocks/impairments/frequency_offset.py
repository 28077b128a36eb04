"""A carrier frequency offset."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from chanemu.blocks.compiled import MemorylessBlock, needs_a_value
from chanemu.blocks.timeline.change import Transition
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.rotation import ROTATION, rotate
from chanemu.models.oscillator import ROTATION_SAMPLES, Oscillator


class FrequencyOffset(MemorylessBlock):
    """Shifts every antenna in frequency: y = x · exp(j (2π ∫ offset_hz dt + phase_rad)).

    A live change of the offset leaves no step in phase.
    """

    offset_hz: Annotated[float, Param("The shift. Positive is upwards.", live=True)] = 0.0
    phase_rad: Annotated[float, Param("The phase at time zero.", live=True)] = 0.0

    _cross_faded = frozenset({"phase_rad"})
    _needs_rate = True

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0, keeps_noise=True)

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        return needs_a_value(written, command)

    def _load_kernels(self) -> None:
        super()._load_kernels()
        rotate.load()

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        before = previous.oscillator if previous else Oscillator()
        return _Rotation(
            before.tuned(self.offset_hz, self.sample_rate_hz, self.phase_rad, transition.sample)
        )


@dataclasses.dataclass(frozen=True)
class _Rotation(Operation):
    oscillator: Oscillator

    def steps(self, position: int, antennas: int) -> Sequence[Step]:
        if self.oscillator.is_neutral:
            return []
        arguments = self.oscillator.rotation(position)
        return [
            Step(rotate, ROTATION, arguments, cost_ns=0.7, limit=arguments[2] + ROTATION_SAMPLES)
        ]
