"""The sizes of LTE's OFDM symbols (3GPP TS 36.211 section 6.12)."""

from typing import Literal, NamedTuple

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.units import format_quantity
from chanemu.models.paths import Indices

Prefix = Literal["normal", "extended"]

SPACING_HZ = 15e3
# Bandwidth -> (transform size, subcarriers).
_CARRIERS = {
    1.4e6: (128, 72),
    3e6: (256, 180),
    5e6: (512, 300),
    10e6: (1024, 600),
    15e6: (1536, 900),
    20e6: (2048, 1200),
}
# The prefixes of one slot, in samples of a 2048-point transform.
_PREFIXES = {"normal": (160, 144, 144, 144, 144, 144, 144), "extended": (512,) * 6}


class Numerology(NamedTuple):
    fft_samples: int
    subcarrier_count: int
    prefixes_samples: tuple[int, ...]
    """For each symbol of a slot."""

    @classmethod
    def of_lte(cls, bandwidth_hz: float, prefix: Prefix) -> "Numerology":
        if bandwidth_hz not in _CARRIERS:
            raise InputError(
                f"LTE has no bandwidth of {format_quantity(bandwidth_hz, 'Hz')}; "
                "choose from 1.4M, 3M, 5M, 10M, 15M, 20M"
            )
        size, count = _CARRIERS[bandwidth_hz]
        return cls(size, count, tuple(length * size // 2048 for length in _PREFIXES[prefix]))

    @property
    def sample_rate_hz(self) -> float:
        return self.fft_samples * SPACING_HZ

    @property
    def prefix_samples(self) -> int:
        """The shortest prefix."""
        return self.prefixes_samples[-1]

    @property
    def slot_samples(self) -> int:
        return sum(self.fft_samples + length for length in self.prefixes_samples)

    @property
    def subcarriers(self) -> Indices:
        """Rising, and without the one at zero frequency, as on the downlink."""
        half = self.subcarrier_count // 2
        return np.delete(np.arange(-half, half + 1), half)
