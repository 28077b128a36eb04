"""Carrier leakage."""

import cmath
from collections.abc import Mapping
from typing import Annotated, Any

from chanemu.blocks.compiled import MemorylessBlock, needs_a_value
from chanemu.blocks.timeline.change import Transition
from chanemu.core.parameters import Param
from chanemu.core.units import amplitude_from_db
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.linear import COMPLEX_NUMBER, add_constant


class DcOffset(MemorylessBlock):
    """Adds a constant to every antenna: y = x + 10^(power_db / 20) · exp(j phase_rad)."""

    power_db: Annotated[
        float | None,
        Param("The constant's power. 0 dB is amplitude one.", minimum=-300, maximum=300, live=True),
    ] = None
    phase_rad: Annotated[
        float, Param("The constant's angle: 0 is on I, and 90deg on Q.", live=True)
    ] = 0.0

    _cross_faded = frozenset({"power_db", "phase_rad"})

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        return needs_a_value(written, command)

    def _load_kernels(self) -> None:
        super()._load_kernels()
        add_constant.load()

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        if self.power_db is None:
            return Operation()
        offset = cmath.rect(amplitude_from_db(self.power_db), self.phase_rad)
        return Operation(Step(add_constant, COMPLEX_NUMBER, (offset.real, offset.imag)))
