"""Turns a scene into the arrays that the ray kernels read."""

import functools
import math

import numpy as np

from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.kernels.jit.compiler import Array
from chanemu.kernels.rays.diffraction import make_edge_table
from chanemu.kernels.rays.world import World
from chanemu.scene.geometry.arrays import Geometry
from chanemu.scene.geometry.environment import Environment, geometry_of, materials_of

_MAX_CELLS_A_SIDE = 2000
# Bounds the memory where walls are long and close together.
_MAX_CELLS_OF_WALL = 2_000_000
_CELL_MARGIN_M = 1e-4
_ANGLE_STEPS = 33
# In a corner sharper than a right angle, a ray that would diffract is trapped by reflections.
_NARROWEST_WEDGE = 0.51


def build_world(
    scene: Environment, carrier_hz: float, diffraction: bool, walls_scatter: bool
) -> World:
    listed = materials_of(scene)
    materials = np.zeros((len(listed), 2), np.complex128)
    for row, material in zip(materials, listed, strict=True):
        if material is not None:
            row[:] = material.permittivity(carrier_hz) or 0, material.coefficient or 0
    return World(
        *_shape_of(geometry_of(scene)),
        materials,
        _reflectivity(materials),
        _edge_table() if diffraction else np.zeros(0, np.complex128),
        SPEED_OF_LIGHT_M_S / carrier_hz,
        scene.ground is not None,
        walls_scatter,
    )


_edge_table = functools.cache(make_edge_table)


def _reflectivity(materials: Array) -> Array:
    """Fresnel's TE coefficient, the larger one, a little nearer grazing than each step."""
    permittivity, coefficient = materials[:, :1], materials[:, 1:]
    cosine = 0.9 * np.arange(_ANGLE_STEPS) / (_ANGLE_STEPS - 1) + 1e-9
    root = np.sqrt(permittivity - 1 + cosine**2)
    return np.abs(np.where(permittivity == 0, coefficient, (cosine - root) / (cosine + root)))


@functools.lru_cache(maxsize=4)
def _shape_of(geometry: Geometry) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    starts, ends = (geometry.vertices_m[geometry.wall_vertices[:, end]] for end in (0, 1))
    along = (ends - starts) / np.linalg.norm(ends - starts, axis=1, keepdims=True)
    walls = np.column_stack([starts, ends, geometry.wall_heights_m, along[:, 1], -along[:, 0]])
    indices = np.column_stack([geometry.wall_vertices, geometry.wall_materials]).astype(np.int64)
    walls, indices = np.ascontiguousarray(walls), np.ascontiguousarray(indices)
    return (walls, indices, *_grid(starts, ends), *_corners(geometry, along))


def _grid(starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """List the walls in each cell of a grid with about one wall to a cell."""
    if not len(starts):
        return np.array([0.0, 0, 1, 1, 1]), np.zeros(2, np.int64), np.zeros(0, np.int64)
    low = np.minimum(starts, ends).min(axis=0) - 1
    size = np.maximum(starts, ends).max(axis=0) + 1 - low
    cell_m = max(math.sqrt(size.prod() / len(starts)), size.max() / _MAX_CELLS_A_SIDE)
    lengths_m = np.linalg.norm(ends - starts, axis=1)
    cell_m = max(cell_m, lengths_m.sum() / _MAX_CELLS_OF_WALL)
    columns, rows = np.ceil(size / cell_m).astype(np.int64)
    # A piece half a cell long touches only the cells at the corners of its box.
    pieces = np.ceil(2 * lengths_m / cell_m).astype(np.int64)
    owner = np.repeat(np.arange(len(starts)), pieces)
    number = np.arange(len(owner)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    step = ((ends - starts) / pieces[:, None])[owner]
    first = starts[owner] + number[:, None] * step - low
    box = (
        np.minimum(first, first + step) - _CELL_MARGIN_M,
        np.maximum(first, first + step) + _CELL_MARGIN_M,
    )
    near, far = ((corner / cell_m).astype(np.int64) for corner in box)
    cells = [y[:, 1] * columns + x[:, 0] for x in (near, far) for y in (near, far)]
    cell, wall = np.divmod(np.unique(np.array(cells) * len(starts) + owner), len(starts))
    cell_starts = np.searchsorted(cell, np.arange(columns * rows + 1))
    return np.array([*low, cell_m, columns, rows]), cell_starts.astype(np.int64), wall


def _corners(geometry: Geometry, along: Array) -> tuple[Array, Array]:
    ending, starting = geometry.corner_walls.T
    vertices = geometry.wall_vertices[ending, 1]
    face = np.arctan2(-along[ending, 1], -along[ending, 0])
    wedge = (np.arctan2(along[starting, 1], along[starting, 0]) - face) % (2 * np.pi) / np.pi
    columns = [geometry.vertices_m[vertices], face, wedge, geometry.corner_heights_m]
    corners = np.column_stack([*columns, geometry.wall_materials[ending, 1]])
    kept = wedge > _NARROWEST_WEDGE
    starts = np.searchsorted(vertices[kept], np.arange(len(geometry.vertices_m) + 1))
    return np.ascontiguousarray(corners[kept]), starts.astype(np.int64)
