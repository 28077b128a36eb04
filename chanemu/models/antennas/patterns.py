"""The gain of one antenna element in each direction of its own frame."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError, suggest
from chanemu.models.antennas.pattern_files import read_pattern_file
from chanemu.models.paths import Floats
from chanemu.models.settings import check_keys

MAX_TABLE_POINTS = 2_000_000
MAX_GAIN_DBI = 100.0

_NAMES = ("isotropic", "dipole", "sector")
_DIPOLE_GAIN = 1.640922  # 4 / Cin(2π), or 2.15 dBi


@dataclasses.dataclass(frozen=True)
class GainTable:
    """Gains on a grid of azimuths, clockwise from boresight, and elevations above the horizon."""

    azimuth_deg: tuple[float, ...]
    elevation_deg: tuple[float, ...]
    gain_dbi: tuple[tuple[float, ...], ...] = dataclasses.field(repr=False)
    path: str = dataclasses.field(default="", compare=False)

    def __to_setting__(self) -> Any:
        return self.path or {
            "azimuth_deg": list(self.azimuth_deg),
            "elevation_deg": list(self.elevation_deg),
            "gain_dbi": [list(row) for row in self.gain_dbi],
        }

    @functools.cached_property
    def _wrapped(self) -> tuple[Floats, Floats, Floats]:
        """The grid with one more azimuth, a turn after the first, and one more elevation."""
        gains = np.pad(np.array(self.gain_dbi), ((0, 1), (0, 1)), "wrap")
        azimuths = np.array([*self.azimuth_deg, self.azimuth_deg[0] + 360])
        return azimuths, np.array(self.elevation_deg), gains

    def at(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        """Interpolate in dB. Beyond the highest and lowest elevations, their gains hold."""
        azimuths, elevations, gains = self._wrapped
        turned = (azimuth_deg - azimuths[0]) % 360 + azimuths[0]
        across = np.interp(turned, azimuths, np.arange(len(azimuths)))
        upward = np.interp(elevation_deg, elevations, np.arange(len(elevations)))
        i, j = np.minimum(across.astype(int), len(azimuths) - 2), upward.astype(int)
        low, high = (
            gains[i, k] + (across - i) * (gains[i + 1, k] - gains[i, k]) for k in (j, j + 1)
        )
        return np.asarray(low + (upward - j) * (high - low))


def gain_table(azimuth_deg: ArrayLike, elevation_deg: ArrayLike, gain_dbi: ArrayLike) -> GainTable:
    """Take two axes and an (azimuths, elevations) grid of gains, or three lists of equal length."""
    azimuths = finite_array("azimuth_deg", azimuth_deg)
    elevations = finite_array("elevation_deg", elevation_deg)
    gains = finite_array("gain_dbi", gain_dbi)
    if gains.shape == (azimuths.size, elevations.size):
        azimuths, elevations = azimuths.reshape(-1, 1), elevations.reshape(1, -1)
    elif not gains.size or any(a.shape not in ((), gains.shape) for a in (azimuths, elevations)):
        raise InputError(
            f"gain_dbi has the shape {gains.shape}; give one gain for each direction, or "
            f"{azimuths.size} rows of {elevations.size}, a row for each azimuth"
        )
    azimuths, elevations, gains = map(np.ravel, np.broadcast_arrays(azimuths, elevations, gains))
    if not 0 < gains.size <= MAX_TABLE_POINTS:
        raise InputError(f"a pattern has 1 to {MAX_TABLE_POINTS} gains, not {gains.size}")
    if abs(elevations).max() > 90 + 1e-6:
        raise InputError(
            f"the elevations reach {abs(elevations).max():g}°, but must run from -90 (down) to 90 "
            "(up); for a zenith angle θ, give 90 - θ"
        )
    if gains.max() > MAX_GAIN_DBI:
        raise InputError(f"a gain of {gains.max():g} dBi is not credible; give the gains in dBi")
    if len(set(azimuths)) > 8 and np.ptp(azimuths) < 6.3 and np.ptp(elevations) < 3.15:
        raise InputError("the angles span so little that they must be radians; give degrees")
    return _on_grid(azimuths.round(6), elevations.round(6), np.maximum(gains, -300))


def _on_grid(azimuths: Floats, elevations: Floats, gains: Floats) -> GainTable:
    across, i = np.unique((azimuths % 360).round(6), return_inverse=True)
    upward, j = np.unique(elevations, return_inverse=True)
    if len(across) * len(upward) > 2 * len(gains):
        raise InputError("the directions are not a grid; give every azimuth at every elevation")
    highest, lowest = (np.full((len(across), len(upward)), end) for end in (-np.inf, np.inf))
    np.maximum.at(highest, (i, j), gains)
    np.minimum.at(lowest, (i, j), gains)
    for pole in np.flatnonzero(abs(upward) == 90):  # one direction, so one gain will do
        highest[np.isinf(highest[:, pole]), pole] = highest[:, pole].max()
    # 0° and 360° are one direction, which a measurement gives twice and a little differently.
    repeated = len(np.unique(azimuths + 1j * elevations)) < len(gains)
    for wrong, cause in (
        (np.isinf(highest), "no gain; give every azimuth at every elevation"),
        (repeated & (highest - lowest > 0.01), "two gains; keep one frequency and polarisation"),
    ):
        for a, e in np.argwhere(wrong)[:1]:
            raise InputError(f"azimuth {across[a]:g}°, elevation {upward[e]:g}° has {cause}")
    rows = tuple(map(tuple, highest.tolist()))
    return GainTable(tuple(across.tolist()), tuple(upward.tolist()), rows)


def read_pattern(value: Any) -> str | GainTable:
    """Read a name, the path of a file, or a table of the arguments of `gain_table`."""
    if isinstance(value, GainTable):
        return value
    if isinstance(value, Mapping):
        return gain_table(**check_keys("a pattern", value, gain_table))
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            "a pattern is a name, a file, or a table of azimuth_deg, elevation_deg and gain_dbi, "
            f"not {value!r:.60}"
        )
    if isinstance(value, str) and not Path(value).suffix:
        if value.strip().lower() not in _NAMES:
            raise InputError(f"there is no antenna pattern {value!r}; {suggest(value, _NAMES)}")
        return value.strip().lower()
    path = Path(value).expanduser()
    angles_and_gains = read_pattern_file(path)
    try:
        return dataclasses.replace(gain_table(*angles_and_gains), path=str(value))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def amplitude(pattern: str | GainTable, right: Floats, forward: Floats, above: Floats) -> Floats:
    """Return the root of the power gain towards unit vectors in the element's frame."""
    if pattern == "isotropic":
        return np.ones_like(above)
    level = np.hypot(right, forward)
    if pattern == "dipole":
        # cos(π/2 cos θ) / sin θ, in a form that stays exact along the axis.
        numerator = np.sin(np.pi / 2 * level**2 / (1 + abs(above)))
        return np.asarray(_DIPOLE_GAIN**0.5 * numerator / np.maximum(level, 1e-300))
    azimuth_deg, elevation_deg = np.degrees([np.arctan2(right, forward), np.arctan2(above, level)])
    if isinstance(pattern, GainTable):
        gain_dbi = pattern.at(azimuth_deg, elevation_deg)
    else:  # TR 38.901 Table 7.3-1; the limit of 30 dB on the sum covers the one on each cut
        gain_dbi = 8 - np.minimum(12 * (azimuth_deg**2 + elevation_deg**2) / 65**2, 30)
    return np.asarray(10 ** (gain_dbi / 20))
