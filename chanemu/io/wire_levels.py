"""Between a radio's amplitudes on the wire and the channel's, where 0 dBFS is an amplitude of 1."""

from collections import Counter

import numpy as np

from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db
from chanemu.kernels.dsp import conversion

LARGEST_INTEGER = 1 - 1 / conversion.FULL_SCALE
"""The largest amplitude that 16 bits hold."""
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
    y = np.empty(samples.shape, np.complex64)
    conversion.scale.unchecked(samples.ravel(), y.ravel(), amplitude_from_db(gain_db))
    return y


def load_kernels() -> None:
    for kernel in conversion.scale, conversion.count_beyond:
        kernel.load()


def clipped(samples: Samples, amplitude: float | None, counters: Counter[str]) -> Samples:
    """Return the samples with I and Q within ±amplitude, and count those that were not."""
    if amplitude is None or not (
        count := conversion.count_beyond.unchecked(samples.ravel(), amplitude)
    ):
        return samples
    counters["clipped_samples"] += count
    return np.clip(samples.view(np.float32), -amplitude, amplitude).view(np.complex64)
