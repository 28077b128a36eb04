"""From a map's own coordinates to metres east and north of an origin."""

import re

import numpy as np

from chanemu.core.errors import InputError
from chanemu.models.mobility.geodesy import to_metres
from chanemu.models.paths import Floats

MAX_RADIUS_M = 100_000.0

_MERCATOR_CODES = (3857, 3785, 900913, 102100)
_MERCATOR_RADIUS_M = 6_378_137.0
# No building is 0.05° across, which is kilometres, and none is 0.05 m.
_LARGEST_BUILDING_DEG = 0.05
_SWAPPED = "latitude and longitude look swapped"
_ORDER = "GeoJSON has the longitude first"

Origin = tuple[float, float]


def project(
    rings: list[Floats], crs: str, origin_deg: Origin | None
) -> tuple[list[Floats], Origin | None, list[str]]:
    """Return the rings in metres, where (0, 0) is on Earth, and what was assumed."""
    points = np.concatenate(rings)
    if abs(points).max() > 1e9:
        raise InputError(f"the coordinate {abs(points).max():g} is neither degrees nor metres")
    starts = np.cumsum([0, *map(len, rings)])[:-1]
    sizes = (np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)).max(axis=1)
    code = int(found[1]) if (found := re.search(r"(\d{4,6})\W*$", crs)) else 0
    notes = []
    # The sizes outrank the crs member, which often survives a conversion unchanged.
    if np.median(sizes) < _LARGEST_BUILDING_DEG:
        metres, origin_deg = _from_degrees(points, origin_deg, trusted="CRS84" in crs.upper())
    elif code in _MERCATOR_CODES:
        x, y = np.clip(points.T / _MERCATOR_RADIUS_M, -10, 10)
        degrees = np.degrees(np.stack([x, np.arctan(np.sinh(y))], 1))
        metres, origin_deg = _from_degrees(degrees, origin_deg, trusted=True)
    else:
        notes.append(f"coordinates read as metres{f' (EPSG:{code})' if code else ''}")
        metres = points
        if abs(points).max() > MAX_RADIUS_M:  # a national grid
            east, north = centre = np.round((points.min(axis=0) + points.max(axis=0)) / 2)
            metres = points - centre
            notes.append(f"(0, 0) is at {east:.0f} east, {north:.0f} north in the file")
        _check_extent(abs(metres).max())
    return np.split(metres, starts[1:]), origin_deg, notes


def _from_degrees(points: Floats, origin: Origin | None, trusted: bool) -> tuple[Floats, Origin]:
    longitude, latitude = points.T
    if abs(latitude).max() > 90 and abs(longitude).max() <= 90 and abs(latitude).max() <= 360:
        worst = latitude[abs(latitude).argmax()]
        raise InputError(f"{_SWAPPED}, since {worst:g} is no latitude; {_ORDER}")
    if abs(latitude).max() > 90 or abs(longitude).max() > 360:
        raise InputError("the coordinates are too large for degrees, and too close for metres")
    longitude = longitude + 360 * np.round((longitude[0] - longitude) / 360)  # the date line
    middle = float(longitude.min() + longitude.max()) / 2
    centre = float(latitude.min() + latitude.max()) / 2, middle - 360 * round(middle / 360)
    corners = [(latitude.min(), longitude.min()), (latitude.max(), longitude.max())]
    _check_extent(max(_distance_m(corner, centre) for corner in corners))
    if origin and (away_m := _distance_m(origin, centre)) > MAX_RADIUS_M:
        swapped = _distance_m(origin, centre[::-1]) <= MAX_RADIUS_M
        fix = f"{_SWAPPED}: origin_deg has the latitude first, and {_ORDER}"
        raise InputError(
            f"origin_deg is {away_m / 1e3:.0f} km from the map's centre at ({centre[0]:.5f}, "
            f"{centre[1]:.5f}); {fix if swapped else 'leave it out, or choose a point on the map'}"
        )
    if not (origin or trusted) and abs(centre[1]) < 85 and _is_squarer_swapped(points, centre):
        raise InputError(
            f"{_SWAPPED}, since the buildings have right angles only that way round; {_ORDER}. "
            f"If the file is right, give origin_deg=({centre[0]:.5f}, {centre[1]:.5f})"
        )
    origin = origin or centre
    return to_metres(np.stack([latitude, longitude], 1), origin), origin


def _distance_m(a_deg: Origin, b_deg: Origin) -> float:
    """Along a great circle, by the haversine formula."""
    (lat_a, lon_a), (lat_b, lon_b) = np.radians([a_deg, b_deg])
    across = np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    haversine = np.clip(np.sin((lat_a - lat_b) / 2) ** 2 + across, 0, 1)
    return float(2 * _MERCATOR_RADIUS_M * np.arcsin(np.sqrt(haversine)))


def _check_extent(radius_m: float) -> None:
    if radius_m > MAX_RADIUS_M:
        raise InputError(
            f"the buildings lie up to {radius_m / 1e3:.0f} km from their centre and the limit is "
            f"{MAX_RADIUS_M / 1e3:g} km; cut out a smaller area, or remove stray coordinates"
        )


def _is_squarer_swapped(points: Floats, centre: Origin) -> bool:
    """Read at the wrong latitude, a map is stretched, which skews buildings that stand askew."""
    steps = np.diff(points, axis=0)
    squares = []
    for scale in ([np.cos(np.radians(centre[0])), 1], [1, np.cos(np.radians(centre[1]))]):
        edges = (steps * scale) @ [1, 1j]
        turns_deg = abs(np.angle(edges[1:] * edges[:-1].conj(), deg=True))
        squares.append(int(np.count_nonzero(abs(turns_deg - 90) < 1)))
    return squares[1] > max(2 * squares[0], 10, len(points) // 10)
