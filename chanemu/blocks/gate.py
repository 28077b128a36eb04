"""The base of blocks that can shut a stream off, without a click."""

from typing import Any, NamedTuple, Self

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.timeline.change import check_sample_index
from chanemu.engine.blending import FADE_SAMPLES, fade_weights


class _Swing(NamedTuple):
    start: int
    stop: int
    first: float
    straight: bool


class Gate(Block, parameters=False):
    """Its amplitude moves between 0 and 1: in a straight line over a ramp, or else briefly."""

    _position = 0
    _swing = _Swing(0, 0, 0.0, False)

    @property
    def _open(self) -> bool:
        raise NotImplementedError

    def reset(self) -> None:
        self._position, self._swing = 0, Gate._swing

    def seek(self, sample_index: int) -> None:
        self._position, self._swing = check_sample_index(sample_index), Gate._swing

    def _skip(self, position: int, sample_index: int) -> None:
        self._position = sample_index

    def _retune_from(self, before: Self, names: frozenset[str], ramp_samples: int) -> None:
        if names & self._ramps_itself:
            now = self._position
            first = float(np.ravel(before._amplitudes(1))[0])
            length = (ramp_samples or FADE_SAMPLES * bool(now)) * (first != self._open)
            self._swing = _Swing(now, now + length, first, bool(ramp_samples))

    def _is_wide_open(self, sample_index: int) -> bool:
        return self._open and sample_index >= self._swing.stop

    def _amplitudes(self, count: int) -> Any:
        """Return those of the next samples: one number, unless they differ."""
        (start, stop, first, straight), last = self._swing, float(self._open)
        if self._position >= stop:
            return last
        elapsed = np.arange(count, dtype=np.float64) + (self._position - start)
        share = fade_weights(elapsed, 0, stop - start, straight)
        return (first * (1 - share) + last * share).astype(np.float32)
