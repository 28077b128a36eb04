"""Transmitters as a user lists them: a place in one word of text, or the rows of a CSV file."""

import math
from pathlib import Path
from typing import NamedTuple

from chanemu.core.errors import InputError
from chanemu.core.table import read_table
from chanemu.models.antennas.antenna import Antenna, arguments_of
from chanemu.models.mobility.route_files import column_degrees, east_and_north_m
from chanemu.scene.geometry.environment import Environment
from chanemu.scene.geometry.places import on_map_m, position_m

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


class Site(NamedTuple):
    position_m: tuple[float, float, float]
    power_dbm: float
    antenna: Antenna | None


def is_site_file(text: str) -> bool:
    return Path(text).suffix[1:].isalpha() or "," not in text


def read_sites(
    text: str, scene: Environment, height_m: float, power_dbm: float, antenna: Antenna | None
) -> list[Site]:
    """Return those of a place or a file. The other arguments fill in what it leaves out."""
    if is_site_file(text):
        return _read_file(Path(text), scene, height_m, power_dbm, antenna)
    try:
        return [Site(position_m(text, scene.origin_deg, height_m), power_dbm, antenna)]
    except InputError as error:
        raise InputError(f"transmitter {text}: {error}") from None


def _read_file(
    path: Path, scene: Environment, height_m: float, power_dbm: float, antenna: Antenna | None
) -> list[Site]:
    table = read_table(path, _COLUMNS, [("x", "y"), ("latitude", "longitude")])
    in_degrees = "latitude" in table and "longitude" in table
    firsts, seconds = (
        (
            column_degrees(table, "latitude", "NS").tolist(),
            column_degrees(table, "longitude", "EW").tolist(),
        )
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
                x, y = on_map_m(x, y, scene.origin_deg)
            if aim:  # to aim an isotropic antenna would do nothing
                own = Antenna.__from_setting__(arguments_of(antenna or Antenna("sector")) | aim)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        sites.append(Site((x, y, heights_m[row]), powers_dbm[row], own))
    return sites
