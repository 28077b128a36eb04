"""An ideal converter between analogue and digital."""

from typing import Annotated, Literal

import numpy as np

from chanemu.blocks.base import Block
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples, as_samples
from chanemu.core.units import amplitude_from_db
from chanemu.kernels.dsp.distortion import quantize


class Quantizer(Block):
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

    def _load_kernels(self) -> None:
        quantize.load()

    def process(self, x: Samples) -> Samples:
        samples = as_samples(x, "Quantizer")
        if self.bits is None:
            return samples.copy()
        y, step = np.empty_like(samples), amplitude_from_db(self.full_scale_db) * 2 / 2**self.bits
        mid_rise, parts = int(self.levels == "mid-rise"), 1 if self.real_signal else 2
        if clipped := quantize(samples.ravel(), y.ravel(), step, self.bits, mid_rise, parts):
            self.counters["clipped_samples"] += clipped
        return y
