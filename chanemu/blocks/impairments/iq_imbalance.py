"""Unequal I and Q branches."""

import math
from typing import Annotated

import numpy as np

from chanemu.blocks.base import Block
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples, as_samples
from chanemu.core.units import amplitude_from_db
from chanemu.kernels.dsp.distortion import skew


class IqImbalance(Block):
    """Mismatches the I and Q branches, which puts an image of each frequency at its negative.

    y = √g · exp(-jφ/2) · Re x + j · exp(jφ/2) · Im x / √g, with g = 10^(amplitude_db / 20) and
    φ = phase_rad.
    """

    amplitude_db: Annotated[
        float, Param("The gain of I over that of Q.", minimum=-60, maximum=60, live=True)
    ] = 0.0
    phase_rad: Annotated[
        float,
        Param(
            "How far the angle from I to Q exceeds a right angle.",
            minimum=-math.pi / 2,
            maximum=math.pi / 2,
            live=True,
        ),
    ] = 0.0

    _cross_faded = frozenset({"amplitude_db", "phase_rad"})

    def _load_kernels(self) -> None:
        skew.load()

    def process(self, x: Samples) -> Samples:
        samples = as_samples(x, "IqImbalance")
        if not (self.amplitude_db or self.phase_rad):
            return samples.copy()
        gain = amplitude_from_db(self.amplitude_db / 2)
        cos, sin = math.cos(self.phase_rad / 2), math.sin(self.phase_rad / 2)
        matrix = np.array([[gain * cos, -sin / gain], [-gain * sin, cos / gain]], np.float32)
        y = np.empty_like(samples)
        skew(samples.ravel(), y.ravel(), matrix)
        return y
