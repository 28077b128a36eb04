"""An ideal converter between analogue and digital."""

from typing import Annotated, Any, Literal

from chanemu.blocks.compiled import MemorylessBlock
from chanemu.blocks.timeline.change import Transition
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param
from chanemu.core.units import amplitude_from_db
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.distortion import QUANTIZATION, quantize


class Quantizer(MemorylessBlock):
    """Rounds I and Q each to 2^bits even levels, and clips them at full scale.

    The samples that clip are counted as `clipped_samples`.
    """

    bits: Annotated[
        int | None, Param("Bits for each of I and Q.", minimum=1, maximum=24, live=True)
    ] = None
    full_scale_db: Annotated[
        float,
        Param(
            "The power of the tone that spans all levels. At 0 dB, I and Q run from -1 to 1.",
            minimum=-200,
            maximum=200,
            live=True,
        ),
    ] = 0.0
    levels: Annotated[
        Literal["mid-tread", "mid-rise"],
        Param(
            "mid-tread has a level at zero, as two's complement does; mid-rise is symmetric.",
            live=True,
        ),
    ] = "mid-tread"

    def __post_init__(self) -> None:
        if self.bits == 1 and self.levels == "mid-tread":
            raise InputError("one bit leaves no level above zero; give levels=mid-rise")

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0)

    def _load_kernels(self) -> None:
        super()._load_kernels()
        quantize.load()

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        if self.bits is None:
            return Operation()
        spacing = amplitude_from_db(self.full_scale_db) * 2 / 2**self.bits
        arguments = spacing, self.bits, self.levels == "mid-rise", 1 if self.real_signal else 2
        step = Step(quantize, QUANTIZATION, arguments, cost_ns=0.7, counter="clipped_samples")
        return Operation(step)
