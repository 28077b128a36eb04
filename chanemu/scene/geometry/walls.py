"""From overlapping footprints to the walls and corners that a ray can meet."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from chanemu.models.paths import Floats, Indices
from chanemu.scene.geometry.arrays import Geometry
from chanemu.scene.geometry.footprints import Footprints
from chanemu.scene.geometry.noding import Points, cross, noded_lines, ring_segments

_STRAIGHT_RAD = 1e-8


def build_geometry(footprints: Footprints, building_materials: Indices) -> Geometry:
    """Cut the plane into faces of one building each, and keep the edges where the height steps."""
    lines = noded_lines(shapely.get_rings(shapely.get_parts(footprints.shapes)))
    faces = shapely.get_parts(shapely.polygonize(lines))
    owners = footprints.top_at(shapely.get_coordinates(shapely.point_on_surface(faces)))
    points, walls, sides = _edges(faces[owners >= 0], owners[owners >= 0])

    heights_m, materials = footprints.heights_m, np.append(building_materials, 0)
    steps = heights_m[sides[:, 1]] > heights_m[sides[:, 0]]
    walls, sides = walls[steps], sides[steps]
    attributes = np.stack([heights_m[sides[:, 0]], materials[sides[:, 0]], sides[:, 1]], 1)
    kept, walls = _merge_straight(points, walls, attributes)
    sides = sides[kept]

    used, walls = np.unique(walls, return_inverse=True)
    points, walls = points[used], walls.reshape(-1, 2)
    corner_walls, corner_heights_m = _corners(points, walls, heights_m[sides])
    return Geometry(
        vertices_m=np.stack([points.real, points.imag], 1),
        wall_vertices=walls,
        wall_heights_m=heights_m[sides],
        wall_materials=materials[sides],
        wall_buildings=sides[:, 1].copy(),
        corner_walls=corner_walls,
        corner_heights_m=corner_heights_m,
    )


def _edges(faces: NDArray[Any], owners: Indices) -> tuple[Points, Indices, Indices]:
    """Return the points, each face's edges, and the buildings to their right and left."""
    rings, face = shapely.get_rings(faces, return_index=True)
    is_outline = np.diff(face, prepend=-1) != 0
    points, edges, ring = ring_segments(rings)
    backwards = (shapely.is_ccw(rings) != is_outline)[ring]
    edges[backwards] = edges[backwards, ::-1]
    left = owners[face[ring]]
    keys, twin_keys = edges @ [len(points), 1], edges @ [1, len(points)]
    order = np.argsort(keys)
    twin = order[np.minimum(np.searchsorted(keys[order], twin_keys), len(keys) - 1)]
    return points, edges, np.stack([np.where(keys[twin] == twin_keys, left[twin], -1), left], 1)


def _is_straight(points: Points, before: Indices, after: Indices) -> NDArray[np.bool_]:
    a, b = (points[walls[:, 1]] - points[walls[:, 0]] for walls in (before, after))
    onwards = (a.conj() * b).real
    return np.asarray(abs(cross(a, b)) < _STRAIGHT_RAD * onwards)


def _merge_straight(points: Points, walls: Indices, attributes: Floats) -> tuple[Indices, Indices]:
    """Return the first wall of each straight run of like walls, and the ends of the run."""
    every = np.arange(len(walls))
    leaving = np.zeros(len(points), np.int64)
    leaving[walls[:, 0]] = every
    following = leaving[walls[:, 1]]
    joins = np.bincount(walls.ravel(), minlength=len(points))[walls[:, 1]] == 2
    joins &= (attributes == attributes[following]).all(axis=1)
    joins &= _is_straight(points, walls, walls[following])
    last = np.where(joins, following, every)
    for _ in range(len(walls).bit_length()):
        last = last[last]
    first = np.delete(every, following[joins])
    return first, np.stack([walls[first, 0], walls[last[first], 1]], 1)


def _corners(points: Points, walls: Indices, heights_m: Floats) -> tuple[Indices, Floats]:
    """Slice each vertex at the heights of its walls, and pair the walls round it in each slice."""
    if not len(walls):
        return np.empty((0, 2), np.int64), np.empty((0, 2))
    # End 2w is the start of wall w, and end 2w + 1 is its end.
    vertex = walls.ravel()
    angle = np.angle(points[walls[:, ::-1].ravel()] - points[vertex])
    levels_m, level = np.unique(heights_m, return_inverse=True)
    spans = vertex[:, None] * len(levels_m) + np.repeat(level.reshape(-1, 2), 2, axis=0)
    slice_keys, spans = np.unique(spans, return_inverse=True)
    bottom, top = spans.reshape(-1, 2).T
    end = np.repeat(np.arange(len(vertex)), top - bottom)
    slices = top[end] + np.arange(len(end)) - np.cumsum(top - bottom)[end]

    order = np.lexsort((angle[end], slices))
    end, slices = end[order], slices[order]
    # The air on the right of an arriving wall reaches anticlockwise to the next wall.
    following = np.arange(1, len(end) + 1)
    wraps = np.diff(slices, append=-1) != 0
    following[wraps] = np.searchsorted(slices, slices[wraps])
    arrives = end % 2 == 1
    pairs, slices = np.stack([end, end[following]], 1)[arrives] // 2, slices[arrives]
    bent = ~_is_straight(points, walls[pairs[:, 0]], walls[pairs[:, 1]])
    pairs, slices = pairs[bent], slices[bent]

    order = np.lexsort((slices, pairs[:, 1], pairs[:, 0], walls[pairs[:, 0], 1]))
    pairs, slices = pairs[order], slices[order]
    opens = np.r_[True, (pairs[1:] != pairs[:-1]).any(axis=1) | (np.diff(slices) != 1)]
    ranges = np.stack([slices[opens], slices[np.roll(opens, -1)] + 1], 1)
    return pairs[opens], levels_m[slice_keys[ranges] % len(levels_m)]
