"""Buildings as valid polygons, and which of them is on top at a point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from chanemu.models.paths import Floats, Indices
from chanemu.scene.geometry.building import Building


class Footprints:
    """Where buildings overlap the taller one counts, and of two equally tall the earlier."""

    def __init__(self, buildings: Sequence[Building]) -> None:
        self.shapes = _polygons(buildings)
        invalid = np.flatnonzero(~shapely.is_valid(self.shapes))
        for index in invalid.tolist():
            self.shapes[index] = _repaired(buildings[index])
        self.repairs = len(invalid)
        self.heights_m = np.array([*(building.height_m for building in buildings), 0.0])
        """The last entry is the ground's, so that the index -1 means no building."""
        self._tallest_last = np.argsort(-self.heights_m[:-1], kind="stable")[::-1]
        self._bounds_m = shapely.bounds(self.shapes[self._tallest_last])

    def top_at(self, points_m: Floats) -> Indices:
        """Return the building at each of (n, 2) points, or -1. A point on a wall is inside."""
        order = np.argsort(points_m[:, 0])
        x, y = points_m[order, 0], points_m[order, 1]
        west, south, east, north = self._bounds_m.T
        firsts, lasts = np.searchsorted(x, west, "left"), np.searchsorted(x, east, "right")
        near = (south <= y.max(initial=-np.inf)) & (north >= y.min(initial=np.inf))
        top = np.full(len(x), -1, np.int64)
        for rank in np.flatnonzero(near & (firsts < lasts)).tolist():
            strip = y[firsts[rank] : lasts[rank]]
            boxed = firsts[rank] + np.flatnonzero((strip >= south[rank]) & (strip <= north[rank]))
            if len(boxed):
                building = self._tallest_last[rank]
                inside = shapely.intersects_xy(self.shapes[building], x[boxed], y[boxed])
                top[order[boxed[inside]]] = building
        return top


def _polygons(buildings: Sequence[Building]) -> NDArray[Any]:
    if not buildings:
        return np.empty(0, object)
    rings = [ring for building in buildings for ring in (building.footprint_m, *building.holes_m)]
    ring_of_point = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    owners = np.repeat(np.arange(len(buildings)), [1 + len(b.holes_m) for b in buildings])
    points = np.array([point for ring in rings for point in ring])
    outlines = shapely.linearrings(points, indices=ring_of_point)
    return np.asarray(shapely.polygons(outlines, indices=owners))


def _repaired(building: Building) -> Any:
    """All that the outline encloses, less all that the courtyards do."""
    outline, *holes = (
        shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.union_all(lines)])))
        for lines in map(shapely.linearrings, (building.footprint_m, *building.holes_m))
    )
    return shapely.difference(outline, shapely.union_all(holes)) if holes else outline
