"""What a channel model hands to the multipath engine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.core.stream import MAX_SAMPLE_INDEX

Floats = NDArray[np.float64]
Indices = NDArray[Any]
"""Integers, or for a trace, times between samples."""
Gains = NDArray[np.complex64]

Interpolation = Literal["sinc", "nearest", "floor", "ceil", "split"]

MAX_PATHS = 4096
MAX_DELAY_RATE = 0.02
"""The fastest that a delay may change, in seconds a second."""

_FOR_EVER = MAX_SAMPLE_INDEX + 2**61
# Far past any stream's end, and still finite in samples.
_LONGEST_S = 1e30


@dataclass(frozen=True)
class ChannelSegment:
    """A stretch of a channel over which the same paths change smoothly.

    Its functions take rising sample indices, and continue smoothly a little past both ends.
    """

    gains: Callable[[Indices], Gains]
    """Returns (samples, rx, tx, paths)."""
    delays_samples: Floats | Callable[[Indices], Floats]
    """(paths,) if they are fixed, or else returns (samples, paths)."""
    max_frequency: float = 0.0
    """No gain turns faster than this, in cycles a sample."""
    max_delay_rate: float = 0.0
    """No delay changes faster than this, in samples a sample."""
    start_sample: int = 0
    stop_sample: int = _FOR_EVER

    def delays_at(self, indices: Indices) -> Floats:
        """Return (samples, paths), whether the delays are fixed or not."""
        delays = self.delays_samples
        return delays(indices) if callable(delays) else np.tile(delays, (len(indices), 1))


def constant_gains(gains: object) -> Callable[[Indices], Gains]:
    """Return the gain function of one antenna pair whose paths have these fixed gains."""
    row = np.asarray(gains, np.complex64).reshape(1, 1, 1, -1)
    return lambda indices: np.repeat(row, len(indices), axis=0)


def delays_in_samples(delays_s: object, sample_rate_hz: float) -> Floats:
    """Convert, so that a whole number of samples stays whole through the rounding of seconds."""
    seconds = np.asarray(delays_s, np.float64)
    if (seconds > _LONGEST_S).any():
        raise InputError(
            f"a time of {np.nanmax(seconds):g} s is past the limit of {_LONGEST_S:g} s"
        )
    exact = seconds * sample_rate_hz
    whole = np.round(exact)
    return np.where(np.abs(exact - whole) < 1e-6, whole, exact)


def place_paths(delays_samples: Floats, mode: Interpolation) -> tuple[Floats, Indices, Floats]:
    """Return the delays to apply, the path that each belongs to, and its share of the amplitude."""
    paths = np.arange(len(delays_samples))
    below = np.floor(delays_samples)
    if mode == "split":
        late_share = delays_samples - below
        return (
            np.concatenate([below, below + 1]),
            np.tile(paths, 2),
            np.sqrt(np.concatenate([1 - late_share, late_share])),
        )
    placed = {
        "sinc": delays_samples,
        "nearest": np.floor(delays_samples + 0.5),
        "floor": below,
        "ceil": np.ceil(delays_samples),
    }
    return placed[mode], paths, np.ones(len(paths))
