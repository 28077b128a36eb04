"""Doppler power spectra, with frequency in units of `doppler_hz`."""

import functools
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chanemu.core.arrays import number_list
from chanemu.core.errors import InputError, suggest
from chanemu.core.table import read_table
from chanemu.models.paths import Floats

_MAX_POINTS = 100_000
_MAX_FREQUENCY = 1e12
_GRID_POINTS = 4097
# Beyond this many standard deviations lies 7e-6 of a Gaussian's power.
_GAUSSIAN_REACH = 4.5
# (centre, standard deviation, peak in dB) of each lobe. GAUS1 and GAUS2 are COST 207's.
_LOBES = {
    "gaussian": [(0.0, 0.5, 0.0)],
    "gaus1": [(-0.8, 0.05, 0.0), (0.4, 0.1, -10.0)],
    "gaus2": [(0.7, 0.1, 0.0), (-0.4, 0.15, -15.0)],
}
SPECTRUM_NAMES = ("jakes", "flat", *_LOBES, "rice")
_ALIASES = {"class": "jakes", "classic": "jakes", "classical": "jakes", "clarke": "jakes"}
_ALIASES |= {"gauss": "gaussian", "gauss1": "gaus1", "gauss2": "gaus2", "uniform": "flat"}

# COST 207's RICE is 0.41 / (2π fd √(1 - x²)), whose area is 0.205, and a line of 0.91 at 0.7.
RICE_K_FACTOR = 0.91 / 0.205
RICE_LOS_RATIO = 0.7


@dataclass(frozen=True, init=False, repr=False)
class DopplerSpectrum:
    """A power density that is linear between the given points, and zero outside them.

    `frequencies` are in units of the channel's `doppler_hz`. `powers` are linear, on any scale.
    """

    frequencies: tuple[float, ...]
    powers: tuple[float, ...]
    name: str = ""

    def __init__(self, frequencies: Sequence[float], powers: Sequence[float]) -> None:
        x, density = number_list("frequencies", frequencies), number_list("powers", powers)
        if len(x) != len(density) or not 2 <= len(x) <= _MAX_POINTS:
            raise InputError(
                f"a spectrum needs as many powers as frequencies, from 2 to {_MAX_POINTS}; "
                f"these are {len(density)} and {len(x)}"
            )
        x, density = zip(*sorted(zip(x, density, strict=True)), strict=True)
        if len(set(x)) < len(x):
            raise InputError("a spectrum's frequencies must all differ")
        if max(-x[0], x[-1]) > _MAX_FREQUENCY:
            raise InputError(f"a spectrum's frequencies must lie within ±{_MAX_FREQUENCY:g}")
        if min(density) < 0 or not max(density):
            raise InputError("a spectrum's powers are linear: none negative, and not all zero")
        vars(self).update(frequencies=x, powers=density)

    @classmethod
    def __from_setting__(cls, value: Any) -> "DopplerSpectrum":
        """Read a name, the path of a CSV file, or a table with `frequencies` and `powers`."""
        if isinstance(value, DopplerSpectrum):
            return value
        if isinstance(value, Mapping) and set(value) == {"frequencies", "powers"}:
            return cls(value["frequencies"], value["powers"])
        if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).suffix):
            return _read_spectrum(Path(value))
        if not isinstance(value, str):
            raise InputError(f"give a name, a CSV file or a DopplerSpectrum, not {value!r}")
        name = re.sub(r"[\s_-]|cost.?207", "", value.lower())
        if (name := _ALIASES.get(name, name)) not in SPECTRUM_NAMES:
            raise InputError(f"no spectrum {value!r}; {suggest(value, SPECTRUM_NAMES)}")
        return _named(name)

    def __to_setting__(self) -> Any:
        return self.name or {"frequencies": list(self.frequencies), "powers": list(self.powers)}

    def __repr__(self) -> str:
        return repr(self.name) if self.name else f"DopplerSpectrum({len(self.powers)} points)"


def _read_spectrum(path: Path) -> DopplerSpectrum:
    columns = {"frequency": ["frequencies", "freq", "f", "doppler"], "power": ["powers", "psd"]}
    table = read_table(path, columns, [["frequency", "power"]])
    if table.units["frequency"].lower().endswith("hz"):
        raise InputError(f"{path}: give frequencies as a share of doppler_hz, such as -1 to 1")
    in_db = table.units["power"].lower() == "db"
    powers = np.array(table.numbers("power", "dB" if in_db else ""))
    linear = 10 ** ((powers - powers.max()) / 10) if in_db else powers
    return DopplerSpectrum(table.numbers("frequency"), linear.tolist())


@functools.cache
def _named(name: str) -> DopplerSpectrum:
    # Jakes's spectrum has no finite table. It keeps the flat one's ends, and is known by name.
    x, density = np.array([-1.0, 1.0]), np.ones(2)
    if lobes := _LOBES.get(name):
        reach = max(abs(centre) + _GAUSSIAN_REACH * sigma for centre, sigma, _ in lobes)
        x = np.linspace(-reach, reach, 1025)
        shapes = [10 ** (db / 10) * np.exp(-0.5 * ((x - mean) / sd) ** 2) for mean, sd, db in lobes]
        density = np.sum(shapes, axis=0)
    spectrum = object.__new__(DopplerSpectrum)
    vars(spectrum).update(frequencies=tuple(x.tolist()), powers=tuple(density.tolist()), name=name)
    return spectrum


def is_jakes(spectrum: DopplerSpectrum) -> bool:
    return spectrum.name in ("jakes", "rice")


def extent(spectrum: DopplerSpectrum) -> float:
    """Return the largest frequency of either sign."""
    return max(-spectrum.frequencies[0], spectrum.frequencies[-1])


@functools.lru_cache(maxsize=32)
def _cumulative(spectrum: DopplerSpectrum) -> tuple[Floats, Floats]:
    x, powers = np.array(spectrum.frequencies), np.array(spectrum.powers)
    grid = np.sort(np.concatenate([x, np.linspace(x[0], x[-1], _GRID_POINTS)]))
    density = np.interp(grid, x, powers / powers.max())
    areas = np.concatenate([[0], np.cumsum(np.diff(grid) * (density[1:] + density[:-1]))])
    return grid, areas / areas[-1]


def power_below(spectrum: DopplerSpectrum, frequencies: Floats) -> Floats:
    """Return the share of the power that lies below each frequency."""
    if is_jakes(spectrum):
        return 0.5 + np.arcsin(np.clip(frequencies, -1, 1)) / math.pi
    return np.asarray(np.interp(frequencies, *_cumulative(spectrum)))


def quantile(spectrum: DopplerSpectrum, shares: Floats) -> Floats:
    """Return the frequencies below which these shares of the power lie."""
    if is_jakes(spectrum):
        return -np.cos(math.pi * shares)
    grid, below = _cumulative(spectrum)
    return np.asarray(np.interp(shares, below, grid))
