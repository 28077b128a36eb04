"""Segments made of others: cross-faded, delayed or transposed."""

import dataclasses
from collections.abc import Callable

import numpy as np

from chanemu.engine.blending import fade_weights
from chanemu.kernels.dsp.taps import SINC_LEAD
from chanemu.models.paths import ChannelSegment, Floats, Gains, Indices


def cross_fade(old: ChannelSegment, new: ChannelSegment, start: int, stop: int) -> ChannelSegment:
    """Return both sets of paths, the old fading out and the new in between two samples."""

    def gains(indices: Indices) -> Gains:
        share = fade_weights(indices - start, 0, stop - start).astype(np.float32)[
            :, None, None, None
        ]
        return np.concatenate([old.gains(indices) * (1 - share), new.gains(indices) * share], -1)

    def sliding(indices: Indices) -> Floats:
        return np.concatenate([old.delays_at(indices), new.delays_at(indices)], axis=1)

    is_fixed = not (callable(old.delays_samples) or callable(new.delays_samples))
    delays: Floats | Callable[[Indices], Floats] = sliding(np.zeros(1))[0] if is_fixed else sliding
    return ChannelSegment(
        gains,
        delays,
        max(old.max_frequency, new.max_frequency) + 0.5 / (stop - start),
        max(old.max_delay_rate, new.max_delay_rate),
        max(old.start_sample, new.start_sample, start),
        min(old.stop_sample, new.stop_sample, stop),
        new.counter,
    )


def delayed(segment: ChannelSegment, samples: int) -> ChannelSegment:
    """Return the same paths, later by a whole number of samples, or earlier."""
    own = segment.delays_samples
    moved = (lambda indices: own(indices) + samples) if callable(own) else own + samples
    return dataclasses.replace(segment, delays_samples=moved)


def transposed(segment: ChannelSegment) -> ChannelSegment:
    """Return the same paths from the receive antennas to the transmit antennas."""
    return dataclasses.replace(segment, gains=lambda indices: segment.gains(indices).swapaxes(1, 2))


def in_our_types(segment: ChannelSegment) -> ChannelSegment:
    """A user's model may give real or double gains, and its delays as a list."""
    delays = segment.delays_samples
    return dataclasses.replace(
        segment,
        gains=lambda indices: np.asarray(segment.gains(indices), np.complex64),
        delays_samples=delays if callable(delays) else np.asarray(delays, np.float64),
    )


def spare_delay(segment: ChannelSegment, latency_samples: int) -> int:
    """Return the whole samples by which fixed paths could come sooner, and stay exact."""
    if callable(segment.delays_samples):
        return 0
    delays = segment.delays_samples + latency_samples
    return max(int((delays - SINC_LEAD * (delays % 1 != 0)).min()), 0)
