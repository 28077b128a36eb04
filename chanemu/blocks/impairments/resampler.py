"""A change of sample rate."""

import dataclasses
from fractions import Fraction
from typing import Annotated

from chanemu.blocks.impairments.resampling import MAX_PPM, ResamplingBlock
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import MAX_SAMPLE_RATE_HZ, MIN_SAMPLE_RATE_HZ, StreamFormat
from chanemu.core.units import format_quantity

MAX_RATIO = 1024


class Resampler(ResamplingBlock):
    """Changes the sample rate by any ratio, with exact timing that never drifts.

    Up to 0.4 of the lower rate the error is under -60 dB, and nothing aliases into that band.
    `latency_samples` counts outputs. With equal rates and no trim the block does nothing.
    """

    output_rate_hz: Annotated[
        float | None,
        Param(
            "The new sample rate. By default the input's.",
            minimum=MIN_SAMPLE_RATE_HZ,
            maximum=MAX_SAMPLE_RATE_HZ,
        ),
    ] = None
    trim_ppm: Annotated[
        float | None,
        Param(
            "Makes this many more samples in a million, to follow another clock. "
            "Between equal rates, start with 0 to change it live.",
            unit="ppm",
            minimum=-MAX_PPM,
            maximum=MAX_PPM,
            live=True,
        ),
    ] = None

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        rate_hz = self.output_rate_hz or incoming.sample_rate_hz
        return dataclasses.replace(incoming, sample_rate_hz=rate_hz)

    def _nominal_step(self) -> Fraction:
        rates_hz = self.sample_rate_hz, self.output_rate_hz or self.sample_rate_hz
        step = Fraction(repr(rates_hz[0])) / Fraction(repr(rates_hz[1]))
        if max(step, 1 / step) > MAX_RATIO:
            before, after = (format_quantity(rate_hz, "sps") for rate_hz in rates_hz)
            raise InputError(
                f"from {before} to {after} is a ratio beyond {MAX_RATIO}; use two resamplers"
            )
        return step

    def _offset(self) -> tuple[str, float | None]:
        return "trim_ppm", self.trim_ppm
