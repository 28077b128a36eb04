"""A place as a user writes it, in metres or in degrees."""

import math

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.units import parse_quantity
from chanemu.models.mobility.geodesy import marked_degrees, refuse_unmarked_degrees, to_metres

_FORMS = "write east,north,up in metres, like 0,0,10, or degrees, like 60.17N,24.94E,10"
_FARTHEST_DEG = 1.0

_Origin = tuple[float, float] | None


def position_m(text: str, origin_deg: _Origin, height_m: float) -> tuple[float, float, float]:
    parts = [part.strip() for part in text.strip("[]() ").split(",")]
    if len(parts) not in (2, 3):
        raise InputError(_FORMS)
    if len(parts) == 3:
        height_m = parse_quantity(parts[2], "m")
    if degrees := marked_degrees(parts[:2]):
        return *on_map_m(*degrees, origin_deg), height_m
    x, y = (parse_quantity(part, "m") for part in parts[:2])
    refuse_unmarked_degrees(x, y, origin_deg)
    return x, y, height_m


def on_map_m(latitude_deg: float, longitude_deg: float, origin_deg: _Origin) -> tuple[float, float]:
    if origin_deg is None:
        raise InputError("this map has no latitude and longitude; give east and north in metres")
    north_deg, east_deg = np.subtract((latitude_deg, longitude_deg), origin_deg)
    east_deg = ((east_deg + 180) % 360 - 180) * math.cos(math.radians(origin_deg[0]))
    if math.hypot(north_deg, east_deg) > _FARTHEST_DEG:
        raise InputError(
            f"latitude {latitude_deg:g}, longitude {longitude_deg:g} is far from the map, at "
            f"{origin_deg[0]:.4f}, {origin_deg[1]:.4f}; check that they are not swapped"
        )
    x, y = to_metres((latitude_deg, longitude_deg), origin_deg)
    return float(x), float(y)
