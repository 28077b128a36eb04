"""The deterministic moving conditions of the 3GPP conformance tests."""

import functools
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from chanemu.models.paths import Floats, Indices
from chanemu.models.randomness import uniforms

# A walk forgets its start tenfold at each jump, so positions this far apart are independent.
_ANCHOR_JUMPS = 64


class Railway(NamedTuple):
    """A train that passes a row of base stations, from midway between two."""

    doppler_hz: float
    speed_m_s: float
    station_spacing_m: float
    track_distance_m: float

    @property
    def period_s(self) -> float:
        return 2 * self.station_spacing_m / self.speed_m_s

    def phase_cycles(self, share_of_period: Floats) -> Floats:
        """Return the integral of the shift doppler_hz · x / √(Dmin² + x²) of TS 36.101 B.3."""
        first_station = share_of_period < 0.5
        along_m = self.station_spacing_m * (2 * share_of_period - np.where(first_station, 0.5, 1.5))
        farthest_m = math.hypot(self.track_distance_m, self.station_spacing_m / 2)
        approach_m = farthest_m - np.hypot(self.track_distance_m, along_m)
        return np.where(first_station, approach_m, -approach_m) * (self.doppler_hz / self.speed_m_s)

    @property
    def bandwidth_hz(self) -> float:
        """The steady shift that bends the gain as sharply as this one ever does."""
        sweep_hz_s = self.doppler_hz * self.speed_m_s / self.track_distance_m
        return math.sqrt(self.doppler_hz**2 + sweep_hz_s / (2 * math.pi))


# TS 36.101 Table B.3-1, and TS 36.141 Tables B.3-1 and B.3-2.
RAILWAYS = {
    "ue": Railway(750, 300 / 3.6, 300, 2),
    "scenario1": Railway(1340, 350 / 3.6, 1000, 50),
    "scenario3": Railway(1150, 300 / 3.6, 300, 2),
    "scenario1-500a": Railway(1944, 500 / 3.6, 1000, 50),
    "scenario3-500a": Railway(1944, 500 / 3.6, 300, 2),
    "scenario1-500b": Railway(1750, 500 / 3.6, 1000, 50),
    "scenario3-500b": Railway(1750, 500 / 3.6, 300, 2),
}


def share_of_cycle(indices: Indices, cycles_per_sample: float) -> Floats:
    """Return the fractional part of indices · cycles_per_sample, as exact late as early."""
    origin = int(indices[0])
    first = float(origin * Fraction(cycles_per_sample) % 1)
    return np.asarray((first + (indices - origin) * cycles_per_sample) % 1, np.float64)


def birth_death_position(key: int, positions: int, jump: int) -> int:
    """Return a step of an endless walk that goes to any position but the one it is at."""
    stretch, step = divmod(jump, _ANCHOR_JUMPS)
    return _walk(key, positions, stretch)[step]


@functools.lru_cache(maxsize=16)
def _walk(key: int, positions: int, stretch: int) -> list[int]:
    """Walk from this stretch's anchor, and try again if the next anchor could not follow."""
    start, end = (int(uniforms(key, 1, 1, n)[0, 0] * positions) for n in (stretch, stretch + 1))
    for attempt in itertools.count(1):
        shares = uniforms(key + attempt, 1, _ANCHOR_JUMPS - 1, stretch)[0]
        moves = 1 + (shares * (positions - 1)).astype(int)
        walk: list[int] = (np.cumsum([start, *moves]) % positions).tolist()
        if walk[-1] != end:
            break
    return walk
