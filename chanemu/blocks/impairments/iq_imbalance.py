"""Unequal I and Q branches."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from chanemu.blocks.compiled import MemorylessBlock, needs_a_value
from chanemu.blocks.timeline.change import Transition
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param
from chanemu.core.units import amplitude_from_db
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.distortion import SKEW, skew


class IqImbalance(MemorylessBlock):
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

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0)

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        return needs_a_value(written, command)

    def _load_kernels(self) -> None:
        super()._load_kernels()
        skew.load()

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        if not (self.amplitude_db or self.phase_rad):
            return Operation()
        gain = amplitude_from_db(self.amplitude_db / 2)
        cos, sin = math.cos(self.phase_rad / 2), math.sin(self.phase_rad / 2)
        matrix = np.array([[gain * cos, -sin / gain], [-gain * sin, cos / gain]], np.float32)
        return Operation(Step(skew, SKEW, (matrix,)))
