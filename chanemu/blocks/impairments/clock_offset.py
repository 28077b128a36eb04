"""A sample clock that runs fast or slow."""

from collections.abc import Mapping
from typing import Annotated, Any

from chanemu.blocks.compiled import needs_a_value
from chanemu.blocks.impairments.resampling import MAX_PPM, ResamplingBlock
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param


class ClockOffset(ResamplingBlock):
    """Samples the signal with a clock that is off: y[m] = x(m / (1 + ε) - latency_samples).

    ε is `offset_ppm` millionths. The number of samples changes, and the nominal rate does not.
    A live change leaves no step. With no offset given the block does nothing; with 0 it delays
    the signal as any other offset would, ready for a live change.
    """

    offset_ppm: Annotated[
        float | None,
        Param(
            "How fast the receiver's clock runs. Positive gives more samples and lower tones.",
            unit="ppm",
            minimum=-MAX_PPM,
            maximum=MAX_PPM,
            live=True,
        ),
    ] = None

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0, keeps_noise=True)

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        return needs_a_value(written, command)

    def _offset(self) -> tuple[str, float | None]:
        return "offset_ppm", self.offset_ppm
