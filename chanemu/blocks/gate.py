"""Blocks that can shut a stream off, without a click."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from chanemu.blocks.compiled import MemorylessBlock
from chanemu.blocks.timeline.change import Transition
from chanemu.blocks.timeline.ramps import RampRule
from chanemu.core.stream import Samples
from chanemu.engine.blending import FADE_SAMPLES, fade_weights
from chanemu.engine.processors import Operation
from chanemu.engine.program import run_steps
from chanemu.engine.step import Step, scaling


@dataclasses.dataclass(frozen=True)
class Gating(Operation):
    """A factor, times an amplitude that moves from `first` to 0 or 1 between two samples."""

    factor: complex
    is_open: bool
    start: int = 0
    stop: int = 0
    first: float = 0.0
    straight: bool = False

    def amplitudes(self, position: int, count: int) -> Any:
        """Return those of these samples: one number, unless they differ."""
        if position >= self.stop:
            return float(self.is_open)
        elapsed = np.arange(count, dtype=np.float64) + (position - self.start)
        share = fade_weights(elapsed, 0, self.stop - self.start, self.straight)
        return (self.first * (1 - share) + self.is_open * share).astype(np.float32)

    def steps(self, position: int, antennas: int) -> Sequence[Step] | None:
        if position < self.stop:
            return None
        return [] if self.is_open and self.factor == 1 else [scaling(self.factor * self.is_open)]

    def apply(self, x: Samples, position: int, counters: Counter[str]) -> Samples:
        if (steps := self.steps(position, 0)) is None:
            with np.errstate(all="ignore"):  # a sample that is not finite stays so, and alone
                x, steps = x * self.amplitudes(position, x.shape[-1]), [scaling(self.factor)]
        return run_steps(steps, x, position, counters)


class Gate(MemorylessBlock, parameters=False):
    """It opens and shuts in a straight line over a ramp, or else briefly."""

    _gate_name = ""
    """The parameter that does so."""

    def _gating(self) -> Gating:
        """Return what the settings do once the gate has come to rest."""
        raise NotImplementedError

    def _operation(
        self, previous: Gating | None, names: frozenset[str], transition: Transition
    ) -> Gating:
        gating, now, ramp_samples = self._gating(), transition.sample, transition.ramp_samples
        if previous is None:
            return gating
        if self._gate_name not in names:
            return dataclasses.replace(previous, factor=gating.factor)
        first = float(np.ravel(previous.amplitudes(now, 1))[0])
        length = (ramp_samples or FADE_SAMPLES * bool(now)) * (first != gating.is_open)
        return Gating(gating.factor, gating.is_open, now, now + length, first, bool(ramp_samples))

    def _ramp_rule(self, name: str) -> RampRule:
        return RampRule(is_own=True) if name == self._gate_name else super()._ramp_rule(name)
