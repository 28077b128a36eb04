"""A channel model, and the paths that it hands to the multipath engine."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.core.stream import MAX_SAMPLE_INDEX
from chanemu.kernels.dsp.taps import SINC_LEAD

Floats = NDArray[np.float64]
Indices = NDArray[Any]
"""Integers, or for a trace, times between samples."""
Gains = NDArray[np.complex64]

Interpolation = Literal["sinc", "nearest", "floor", "ceil", "split"]

MAX_PATHS = 4096
MAX_DELAY_RATE = 0.02
"""The fastest that a delay may change, in seconds a second."""

FOR_EVER = MAX_SAMPLE_INDEX + 2**61
# Far past any stream's end, and still finite in samples.
_LONGEST_S = 1e30


@dataclass(frozen=True)
class ChannelSegment:
    """A stretch of a channel over which the same paths change smoothly.

    Its functions take an array of rising sample indices, and must continue smoothly a little past
    both ends. `gains` returns (samples, rx, tx, paths). `delays_samples` is (paths,) if the delays
    are fixed, or else a function that returns (samples, paths).
    """

    gains: Callable[[Indices], Gains]
    delays_samples: Floats | Callable[[Indices], Floats]
    max_frequency: float = 0.0
    """No gain turns faster than this, in cycles a sample."""
    max_delay_rate: float = 0.0
    """No delay changes faster than this, in samples a sample."""
    start_sample: int = 0
    stop_sample: int = FOR_EVER
    counter: str = ""
    """If the stretch is irregular, the name under which a block counts its samples."""

    def delays_at(self, indices: Indices) -> Floats:
        """Return (samples, paths), whether the delays are fixed or not."""
        delays = self.delays_samples
        return delays(indices) if callable(delays) else np.tile(delays, (len(indices), 1))


class ChannelModel:
    """The paths of a channel at any sample index, as a value that never changes.

    To write one, override `segment_at`. Any thread may call it, for samples in any order.
    """

    latency_samples: int = SINC_LEAD
    """What the filter adds to every delay. Paths between samples need 15 less their own delay."""
    max_delay_samples: float = 0.0
    """How much past input to keep. A path that is longer when it appears meets silence at first."""

    def segment_at(self, sample_index: int) -> ChannelSegment:
        """Return the segment that holds this sample."""
        raise NotImplementedError(f"{type(self).__name__} must define segment_at(sample_index)")

    def applied_segment_at(self, sample_index: int) -> ChannelSegment:
        """Return the paths that the filter applies, where they differ from the true ones."""
        return self.segment_at(sample_index)


def lookahead_samples(delays_samples: Floats, sliding: bool = False) -> int:
    """Return the latency that the interpolating filters of these paths need to be causal."""
    between = delays_samples if sliding else delays_samples[delays_samples % 1 != 0]
    return max(SINC_LEAD - math.floor(between.min()), 0) if len(between) else 0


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
