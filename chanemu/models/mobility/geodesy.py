"""Latitude and longitude on WGS 84, to metres on the plane that touches an origin."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.errors import InputError
from chanemu.models.paths import Floats

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694379990141e-3
_MARKED = re.compile(r"(\d++\.?\d*+)\s*+°?\s*+([NSEW])", re.IGNORECASE)
_LOOKS_LIKE_DEG = 0.05


def _earth_centred_m(latitude_longitude_deg: ArrayLike) -> Floats:
    latitude, longitude = np.moveaxis(np.radians(np.asarray(latitude_longitude_deg, float)), -1, 0)
    radius_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    across_m = radius_m * np.cos(latitude)
    north_m = radius_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.stack([across_m * np.cos(longitude), across_m * np.sin(longitude), north_m], -1)


def _axes(origin_deg: tuple[float, float]) -> Floats:
    """The rows point east, north and up."""
    (sin_lat, sin_lon), (cos_lat, cos_lon) = (f(np.radians(origin_deg)) for f in (np.sin, np.cos))
    east = [-sin_lon, cos_lon, 0]
    up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    return np.array([east, np.cross(up, east), up])


def to_metres(latitude_longitude_deg: ArrayLike, origin_deg: tuple[float, float]) -> Floats:
    """Return (…, 2) east and north. Lengths are true to 1e-4 within 90 km of the origin."""
    offsets_m = _earth_centred_m(latitude_longitude_deg) - _earth_centred_m(origin_deg)
    return np.asarray(offsets_m @ _axes(origin_deg)[:2].T)


def marked_degrees(pair: Sequence[object]) -> tuple[float, float] | None:
    """Return the latitude and longitude of a pair such as ("60.17N", "24.94E"), if it is one."""
    matches = (_MARKED.fullmatch(str(part).strip()) for part in pair)
    if not (angles := {match[2].upper(): float(match[1]) for match in matches if match}):
        return None
    if len(angles) != 2 or len(angles.keys() & {"N", "S"}) != 1:
        raise InputError("write east,north,up in metres, or degrees like 60.17N,24.94E,10")
    north, east, south, west = (angles.get(letter, 0) for letter in "NESW")
    return north - south, east - west


def refuse_unmarked_degrees(x: float, y: float, origin_deg: tuple[float, float] | None) -> None:
    """Refuse metres so like the map's own latitude and longitude that they must be those."""
    if origin_deg and any(origin_deg):
        apart = min(math.dist(pair, origin_deg) for pair in ((x, y), (y, x)))
        if apart < _LOOKS_LIKE_DEG:
            raise InputError("these look like degrees; mark them, like 60.17N,24.94E,10")
