"""An antenna: a pattern, its polarisations, which way it faces and where its elements are."""

import dataclasses
import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError, suggest
from chanemu.core.parameters import Parameter
from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.models.antennas.patterns import GainTable, amplitude, read_pattern
from chanemu.models.paths import Floats
from chanemu.models.settings import check_keys, number

MAX_ELEMENTS = 1024

_SLANTS_DEG = {
    "vertical": (0.0,),
    "horizontal": (90.0,),
    "dual": (0.0, 90.0),
    "cross": (45.0, -45.0),
}
_SHORT_NAMES = {"v": "vertical", "h": "horizontal", "vh": "dual", "x": "cross"}


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Antenna:
    """One element or an array of like elements.

    `pattern` is "isotropic", "dipole" (half-wave, upright), "sector" (TR 38.901), the path of a CSV
    or MSI file, or a table of `azimuth_deg`, `elevation_deg` and `gain_dbi`. `polarization` is
    "vertical", "horizontal", "dual" (both), "cross" (+45° and -45°) or a slant in degrees.
    Boresight has the compass bearing `azimuth_deg`, and is `downtilt_deg` below the horizon.

    The elements form a panel across the boresight, numbered along each row to the right and then
    upwards. `positions_m` gives any other layout as (right, forward, up), which is (east, north,
    up) until the antenna is turned. All elements of the first polarisation come before the second.
    """

    pattern: str | GainTable
    polarization: str | float
    azimuth_deg: float
    downtilt_deg: float
    rows: int
    columns: int
    spacing_wavelengths: float
    positions_m: tuple[tuple[float, float, float], ...] | None

    def __init__(
        self,
        pattern: str | os.PathLike[str] | Mapping[str, ArrayLike] = "isotropic",
        *,
        polarization: str | float = "vertical",
        azimuth_deg: float = 0.0,
        downtilt_deg: float = 0.0,
        rows: int = 1,
        columns: int = 1,
        spacing_wavelengths: float = 0.5,
        positions_m: ArrayLike | None = None,
    ) -> None:
        vars(self).update(
            pattern=read_pattern(pattern),
            polarization=_polarization(polarization),
            azimuth_deg=number("azimuth_deg", azimuth_deg, -360, 360, "deg"),
            downtilt_deg=number("downtilt_deg", downtilt_deg, -90, 90, "deg"),
            rows=_count("rows", rows),
            columns=_count("columns", columns),
            spacing_wavelengths=number("spacing_wavelengths", spacing_wavelengths, 0, 1e4),
            positions_m=None if positions_m is None else _positions(positions_m),
        )
        if self.positions_m and (self.rows, self.columns, self.spacing_wavelengths) != (1, 1, 0.5):
            raise InputError("give positions_m, or rows, columns and a spacing, but not both")
        if self.elements > MAX_ELEMENTS:
            raise InputError(f"an antenna has at most {MAX_ELEMENTS} elements, not {self.elements}")

    @classmethod
    def __from_setting__(cls, value: Any) -> "Antenna":
        """Read the name of a pattern, the path of one, or a table of arguments."""
        if isinstance(value, Mapping):
            return cls(**check_keys("an antenna", value, cls))
        return value if isinstance(value, Antenna) else cls(value)

    def __to_setting__(self) -> Any:
        setting = arguments_of(self)
        only_a_name = len(setting) == 1 and isinstance(setting["pattern"], str)
        return setting["pattern"] if only_a_name else setting

    def __repr__(self) -> str:
        return f"Antenna({', '.join(f'{k}={v!r}' for k, v in arguments_of(self).items())})"

    @property
    def elements(self) -> int:
        """The number of ports: each position counts once for each polarisation."""
        places = len(self.positions_m) if self.positions_m else self.rows * self.columns
        return places * len(_slants_deg(self))


def arguments_of(antenna: Antenna) -> dict[str, Any]:
    """The pattern, and whatever else differs from its default."""
    defaults = inspect.signature(Antenna).parameters
    values = {key: getattr(antenna, key) for key in defaults if key != "pattern"}
    changed = {key: value for key, value in values.items() if value != defaults[key].default}
    if antenna.positions_m:
        changed["positions_m"] = [list(position) for position in antenna.positions_m]
    pattern = (
        antenna.pattern if isinstance(antenna.pattern, str) else antenna.pattern.__to_setting__()
    )
    return {"pattern": pattern, **changed}


def _slants_deg(antenna: Antenna) -> tuple[float, ...]:
    given = antenna.polarization
    return _SLANTS_DEG[given] if isinstance(given, str) else (given,)


def _offsets_m(antenna: Antenna, carrier_hz: float) -> Floats:
    """(places, 3): right, forward and up from the antenna's position."""
    if antenna.positions_m:
        return np.array(antenna.positions_m)
    row, column = np.divmod(np.arange(antenna.rows * antenna.columns), antenna.columns)
    steps = np.stack([column - (antenna.columns - 1) / 2, 0 * row, row - (antenna.rows - 1) / 2], 1)
    return np.asarray(steps * antenna.spacing_wavelengths * SPEED_OF_LIGHT_M_S / carrier_hz)


def element_fields(
    antenna: Antenna, directions: Floats, carrier_hz: float, heading_deg: float | Floats = 0.0
) -> NDArray[np.complex128]:
    """Return the (elements, P, 2) field along the global θ̂ and φ̂ of (P, 3) unit vectors.

    `heading_deg`, one value or one for each direction, adds to the bearing. Straight up and
    down, φ is arctan2(north, east).
    """
    slants = np.radians(_slants_deg(antenna))[:, None]
    is_point = antenna.positions_m is None and antenna.rows * antenna.columns == 1
    if is_point and antenna.pattern == "isotropic" and not antenna.downtilt_deg:
        plain = np.stack([np.cos(slants), np.sin(slants)], -1).astype(np.complex128)
        return np.repeat(plain, len(directions), axis=1)

    east, north, up = np.asarray(directions, float).T
    bearing, tilt = np.radians(antenna.azimuth_deg + heading_deg), np.radians(antenna.downtilt_deg)
    right = east * np.cos(bearing) - north * np.sin(bearing)
    ahead = east * np.sin(bearing) + north * np.cos(bearing)
    forward = ahead * np.cos(tilt) - up * np.sin(tilt)
    above = ahead * np.sin(tilt) + up * np.cos(tilt)
    if tilt:
        # The element's own θ̂ is turned by ψ from the global one (TR 38.901 equation 7.1-15).
        off_bearing = np.pi / 2 - bearing - np.arctan2(north, east)
        slants = slants + np.arctan2(
            -np.sin(tilt) * np.sin(off_bearing),
            np.cos(tilt) * np.hypot(east, north) - np.sin(tilt) * up * np.cos(off_bearing),
        )
    # Polarisation model 2 of TR 38.901 clause 7.3.2.
    gain = amplitude(antenna.pattern, right, forward, above)
    field = np.stack([gain * np.cos(slants), gain * np.sin(slants)], -1)
    if is_point:
        return field.astype(np.complex128)
    lead_m = _offsets_m(antenna, carrier_hz) @ np.stack([right, forward, above])
    phase = np.exp(2j * np.pi * carrier_hz / SPEED_OF_LIGHT_M_S * lead_m)
    return np.asarray(field[:, None] * phase[..., None]).reshape(antenna.elements, len(east), 2)


def _polarization(value: Any) -> str | float:
    if not (isinstance(value, str) and value.strip()[:1].isalpha()):
        return number("polarization", value, -180, 180, "deg")
    name = _SHORT_NAMES.get(value.strip().lower(), value.strip().lower())
    if name not in _SLANTS_DEG:
        raise InputError(f"polarization {value!r} is not known; {suggest(name, _SLANTS_DEG)}")
    return name


def _count(name: str, value: Any) -> int:
    whole = Parameter.from_annotation(name, int).convert(value)
    return int(number(name, whole, 1, MAX_ELEMENTS))


def _positions(given: ArrayLike) -> tuple[tuple[float, float, float], ...]:
    positions = finite_array("positions_m", given)
    if positions.ndim != 2 or positions.shape[1] != 3 or not len(positions):
        raise InputError("positions_m must be a list of (right, forward, up), one for each element")
    return tuple((x, y, z) for x, y, z in positions.tolist())
