"""Places for small cells along the streets, which a map shows only as gaps between buildings."""

import numpy as np
import shapely

from chanemu.core.errors import InputError
from chanemu.models.paths import Floats
from chanemu.models.settings import number
from chanemu.scene.geometry.environment import (
    Environment,
    footprints_of,
)

_FROM_WALL_M = 3.0
_STEP_M = 2.0
# What faces the edge of the map is no street.
_EDGE_M = 10.0
# A street has a clear view this long, and a courtyard with a gateway has not.
_VIEW_M = 80.0


def place_lamp_posts(scene: Environment, spacing_m: float, height_m: float = 6.0) -> Floats:
    """Return (n, 3) places along the streets, 3 m from the walls and at least `spacing_m` apart."""
    if not isinstance(scene, Environment):
        raise InputError(f"give a Scene, such as Scene.load(path), not {scene!r:.60}")
    spacing_m = number("spacing_m", spacing_m, 5, 1e5, "m")
    height_m = number("height_m", height_m, 0.01, 1e4, "m")
    places_m = _kerbs_m(scene)
    if not len(places_m):
        raise InputError("the scene has no streets between buildings; give the places yourself")
    posts_m = []
    # A sweep from one corner leaves no more room between posts than it must.
    places_m = places_m[np.argsort(places_m.sum(axis=1), kind="stable")]
    while len(places_m):
        posts_m.append((*places_m[0], height_m))
        places_m = places_m[np.hypot(*(places_m - places_m[0]).T) >= spacing_m]
    return np.array(posts_m)


def _kerbs_m(scene: Environment) -> Floats:
    shapes = footprints_of(scene).shapes
    blocks = shapely.get_parts(shapely.union_all(shapely.buffer(shapes, _FROM_WALL_M, quad_segs=4)))
    # Without courtyards, and whatever stands in them.
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(blocks)))
    rings = shapely.segmentize(shapely.get_exterior_ring(shapely.get_parts(filled)), _STEP_M)
    points_m, ring = shapely.get_coordinates(rings, return_index=True)
    legs_m = np.diff(points_m, axis=0)
    low_m, high_m = np.reshape(scene.bounds_m, (2, 2)) + np.array([[_EDGE_M], [-_EDGE_M]])
    kept = (np.diff(ring) == 0) & (np.hypot(*legs_m.T) > 0.49 * _STEP_M)
    kept &= ((points_m[:-1] > low_m) & (points_m[:-1] < high_m)).all(axis=1)
    points_m, legs_m = points_m[:-1][kept], legs_m[kept]
    views_m = _VIEW_M * legs_m / np.hypot(*legs_m.T)[:, None]
    tree, on_street = shapely.STRtree(shapes), np.zeros(len(points_m), bool)
    for behind in 0.5, 0, 1:
        rest = np.flatnonzero(~on_street)
        starts_m = points_m[rest] - behind * views_m[rest]
        lines = shapely.linestrings(np.stack([starts_m, starts_m + views_m[rest]], axis=1))
        on_street[np.delete(rest, tree.query(np.asarray(lines), "intersects")[0])] = True
    return np.asarray(points_m[on_street])
