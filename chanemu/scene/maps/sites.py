"""Transmitters as a user lists them: a place in one word of text, or the rows of a CSV file."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.table import read_table
from chanemu.core.units import parse_quantity
from chanemu.models.antennas.antenna import Antenna
from chanemu.models.mobility.geodesy import marked_degrees, refuse_unmarked_degrees, to_metres
from chanemu.models.mobility.route_files import _degrees, east_and_north_m
from chanemu.scene.scene import Scene

_COLUMNS = {
    "x": ("east", "easting"),
    "y": ("north", "northing"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "height": ("z", "up"),
    "power": ("txpower",),
    "azimuth": ("bearing",),
    "downtilt": ("tilt",),
}
_FORMS = "write east,north,up in metres, like 0,0,10, or degrees, like 60.17N,24.94E,10"
_FARTHEST_DEG = 1.0


class Site(NamedTuple):
    position_m: tuple[float, float, float]
    power_dbm: float
    antenna: Antenna | None


def is_site_file(text: str) -> bool:
    return Path(text).suffix[1:].isalpha() or "," not in text


def read_sites(
    text: str, scene: Scene, height_m: float, power_dbm: float, antenna: Antenna | None
) -> list[Site]:
    """Return those of a place or a file. The other arguments fill in what it leaves out."""
    if is_site_file(text):
        return _read_file(Path(text), scene, height_m, power_dbm, antenna)
    try:
        return [Site(position_m(text, scene, height_m), power_dbm, antenna)]
    except InputError as error:
        raise InputError(f"transmitter {text}: {error}") from None


def position_m(text: str, scene: Scene, height_m: float) -> tuple[float, float, float]:
    parts = [part.strip() for part in text.strip("[]() ").split(",")]
    if len(parts) not in (2, 3):
        raise InputError(_FORMS)
    if len(parts) == 3:
        height_m = parse_quantity(parts[2], "m")
    if degrees := marked_degrees(parts[:2]):
        return *_on_map_m(*degrees, scene), height_m
    x, y = (parse_quantity(part, "m") for part in parts[:2])
    refuse_unmarked_degrees(x, y, scene.origin_deg)
    return x, y, height_m


def _on_map_m(latitude_deg: float, longitude_deg: float, scene: Scene) -> tuple[float, float]:
    if scene.origin_deg is None:
        raise InputError("this map has no latitude and longitude; give east and north in metres")
    north_deg, east_deg = np.subtract((latitude_deg, longitude_deg), scene.origin_deg)
    east_deg = ((east_deg + 180) % 360 - 180) * math.cos(math.radians(scene.origin_deg[0]))
    if math.hypot(north_deg, east_deg) > _FARTHEST_DEG:
        raise InputError(
            f"latitude {latitude_deg:g}, longitude {longitude_deg:g} is far from the map, at "
            f"{scene.origin_deg[0]:.4f}, {scene.origin_deg[1]:.4f}; check that they are not swapped"
        )
    x, y = to_metres((latitude_deg, longitude_deg), scene.origin_deg)
    return float(x), float(y)


def _read_file(
    path: Path, scene: Scene, height_m: float, power_dbm: float, antenna: Antenna | None
) -> list[Site]:
    table = read_table(path, _COLUMNS, [("x", "y"), ("latitude", "longitude")])
    in_degrees = "latitude" in table and "longitude" in table
    firsts, seconds = (
        (_degrees(table, "latitude", "NS").tolist(), _degrees(table, "longitude", "EW").tolist())
        if in_degrees
        else east_and_north_m(table)
    )
    heights_m = table.numbers("height", "m", empty=height_m)
    powers_dbm = table.numbers("power", "dBm", empty=power_dbm)
    aims = {name: table.numbers(name, "deg", empty=math.nan) for name in ("azimuth", "downtilt")}
    sites = []
    for row, line in enumerate(table.line_numbers):
        aim = {f"{name}_deg": deg[row] for name, deg in aims.items() if not math.isnan(deg[row])}
        x, y, own = firsts[row], seconds[row], antenna
        try:
            if in_degrees:
                x, y = _on_map_m(x, y, scene)
            if aim:  # to aim an isotropic antenna would do nothing
                own = Antenna.__from_setting__((antenna or Antenna("sector"))._arguments() | aim)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        sites.append(Site((x, y, heights_m[row]), powers_dbm[row], own))
    return sites
