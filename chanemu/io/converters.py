"""What SDRs and sound cards share: numbered channels, and a full scale of ±1."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.core.stream import MAX_ANTENNAS, Samples

# The largest value of an 8-bit converter is 127/128.
_INPUT_LIMIT = 0.99


def channel_numbers(channels: tuple[float, ...]) -> tuple[int, ...]:
    """Return the `channels` option as whole numbers."""
    numbers = tuple(int(channel) for channel in channels)
    if numbers != channels or not 1 <= len(set(numbers)) == len(numbers) <= MAX_ANTENNAS:
        raise InputError(f"channels must be 1 to {MAX_ANTENNAS} different whole numbers, like 0,1")
    return numbers


def count_overload(samples: Samples | NDArray[np.float32], counters: Counter[str]) -> None:
    """Count the samples that reached the end of an input converter's range."""
    if count := _beyond(samples, _INPUT_LIMIT):
        counters["clipped_samples"] += count


def clipped(samples: Samples, counters: Counter[str]) -> Samples:
    """Return the samples with I and Q held to ±1, as some drivers wrap around instead."""
    if count := _beyond(samples, 1):
        counters["clipped_samples"] += count
        return np.clip(np.ascontiguousarray(samples).view(np.float32), -1, 1).view(np.complex64)
    return samples


def _beyond(samples: Samples | NDArray[np.float32], limit: float) -> int:
    parts = np.ascontiguousarray(samples).view(np.float32)
    if not parts.size or (parts.max() <= limit and parts.min() >= -limit):
        return 0
    return int(np.count_nonzero((np.abs(parts) > limit).reshape(samples.size, -1).any(axis=1)))
