"""Between a radio's amplitudes on the wire and the channel's, where 0 dBFS is an amplitude of 1."""

from collections import Counter

import numpy as np

from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db

CLIP = Param(
    "Limit I and Q on the wire to this, for a radio that converts them to integers.",
    minimum=1e-9,
    maximum=1e30,
)


def reference(help_text: str, *, live: bool = False) -> Param:
    return Param(help_text, minimum=-200, maximum=200, live=live)


def scaled(samples: Samples, gain_db: float) -> Samples:
    if not gain_db:
        return samples
    with np.errstate(all="ignore"):  # a meter counts what is not finite
        parts = samples.view(np.float32) * np.float32(amplitude_from_db(gain_db))
    return parts.view(np.complex64)


def clipped(samples: Samples, amplitude: float | None, counters: Counter[str]) -> Samples:
    """Return the samples with I and Q within ±amplitude, and count those that were not."""
    if amplitude is None or not samples.size:
        return samples
    parts = samples.view(np.float32)
    if parts.max() <= amplitude and parts.min() >= -amplitude:
        return samples
    over = np.abs(parts) > amplitude
    counters["clipped_samples"] += int(np.count_nonzero(over.view(np.uint16)))  # I or Q
    return np.clip(parts, -amplitude, amplitude).view(np.complex64)
