"""The scene as the kernels see it, and rays cast through its grid of cells."""

import math
from typing import NamedTuple

from numba import types

from chanemu.kernels.jit.compiler import Array, kernel, reads, routine, writes

# The columns of World.walls. The higher region is on the left, and (NX, NY) points right.
X0, Y0, X1, Y1, BASE, TOP, NX, NY = range(8)
# Of World.wall_indices.
FIRST_VERTEX, SECOND_VERTEX, BASE_MATERIAL, TOP_MATERIAL = range(4)
# Of World.corners, which share X0, Y0, BASE and TOP. The open air turns anticlockwise from
# FACE_ANGLE through WEDGE · π.
FACE_ANGLE, WEDGE, CORNER_MATERIAL = 2, 3, 6
# Of World.materials. A permittivity of zero marks a constant coefficient.
PERMITTIVITY, COEFFICIENT = range(2)

MAX_CROSSINGS = 512
"""The walls that one leg may pass over. A ray that would pass more is taken as blocked."""

# A ray that starts on a wall does not hit it.
_NEAREST_M = 1e-9


class World(NamedTuple):
    walls: Array
    wall_indices: Array
    grid: Array
    """West, south, the cell size, and the columns and rows of cells."""
    cell_starts: Array
    cell_walls: Array
    corners: Array
    vertex_corners: Array
    """Where each vertex's corners start."""
    materials: Array
    reflectivity: Array
    """For each material, the larger reflection coefficient at even steps of cos(incidence)."""
    edge_table: Array
    """See diffraction.py."""
    wavelength_m: float
    has_ground: bool
    walls_scatter: bool


WORLD = types.NamedTuple(
    [
        *(writes("float64", 2), writes("int64", 2), writes("float64"), writes("int64")),
        *(writes("int64"), writes("float64", 2), writes("int64"), writes("complex128", 2)),
        *(writes("float64", 2), writes("complex128"), types.float64, types.boolean, types.boolean),
    ],
    World,
)


@routine
def _cell_range(origin: float, direction: float, size: float) -> tuple[float, float]:
    """Return when a ray enters and leaves 0 to `size` along one axis."""
    if direction == 0:
        return (-math.inf, math.inf) if 0 <= origin <= size else (math.inf, -math.inf)
    first, second = -origin / direction, (size - origin) / direction
    return min(first, second), max(first, second)


@routine
def cast(
    world: World, x: float, y: float, dx: float, dy: float, reach: float, stop: float, hits: Array
) -> int:
    """List (distance, wall) for the walls that a ray crosses, up to one that is `stop` high.

    Return their count. (dx, dy) is a unit vector.
    """
    walls, cell = world.walls, world.grid[2]
    columns, rows = int(world.grid[3]), int(world.grid[4])
    east, north = x - world.grid[0], y - world.grid[1]
    enter_x, leave_x = _cell_range(east, dx, columns * cell)
    enter_y, leave_y = _cell_range(north, dy, rows * cell)
    entered = max(enter_x, enter_y, 0.0)
    if not entered <= min(leave_x, leave_y, reach):
        return 0
    column = min(max(int((east + entered * dx) / cell), 0), columns - 1)
    row = min(max(int((north + entered * dy) / cell), 0), rows - 1)
    next_x = ((column + (dx > 0)) * cell - east) / dx if dx else math.inf
    next_y = ((row + (dy > 0)) * cell - north) / dy if dy else math.inf
    step_x, step_y = cell / abs(dx), cell / abs(dy)
    count, since, blocked = 0, _NEAREST_M, math.inf
    while True:
        until = min(next_x, next_y, reach)
        for entry in range(*_span(world.cell_starts, row * columns + column)):
            wall = world.cell_walls[entry]
            ax, ay = walls[wall, X0] - x, walls[wall, Y0] - y
            bx, by = walls[wall, X1] - x, walls[wall, Y1] - y
            # Two walls agree on which side their shared vertex is, so no ray slips between them.
            side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
            if (side_a > 0) == (side_b > 0):
                continue
            distance = (ax * by - ay * bx) / (side_b - side_a)
            if since <= distance < until and count < len(hits):
                place = count
                while place and hits[place - 1, 0] > distance:
                    hits[place, 0], hits[place, 1] = hits[place - 1, 0], hits[place - 1, 1]
                    place -= 1
                hits[place, 0], hits[place, 1] = distance, wall
                count += 1
                if walls[wall, TOP] >= stop:
                    blocked = min(blocked, distance)
        if blocked < math.inf:
            while hits[count - 1, 0] > blocked:
                count -= 1
            return count
        since = max(since, until)
        if next_x < next_y:
            column, next_x = column + (1 if dx > 0 else -1), next_x + step_x
        else:
            row, next_y = row + (1 if dy > 0 else -1), next_y + step_y
        if until >= reach or count == len(hits) or not (0 <= column < columns and 0 <= row < rows):
            return count


@routine
def _span(starts: Array, item: int) -> tuple[int, int]:
    return starts[item], starts[item + 1]


@routine
def incidence(world: World, wall: int, dx: float, dy: float) -> float:
    """Return the cosine between a ray and a wall's normal: positive if it meets the open side."""
    return float(-dx * world.walls[wall, NX] - dy * world.walls[wall, NY])


@routine
def floor_at(world: World, x: float, y: float, hits: Array) -> tuple[float, int]:
    """Return the height and the material of what lies under a point."""
    if cast(world, x, y, 1.0, 0.0, math.inf, 0.0, hits) == 0:
        return 0.0, 0
    wall = int(hits[0, 1])
    if incidence(world, wall, 1.0, 0.0) > 0:
        return world.walls[wall, BASE], world.wall_indices[wall, BASE_MATERIAL]
    return world.walls[wall, TOP], world.wall_indices[wall, TOP_MATERIAL]


@kernel(WORLD, reads("float64", 2), writes("float64", 2), writes("float64"))
def floor_heights(world: World, points: Array, hits: Array, heights: Array) -> None:
    for point in range(len(points)):
        heights[point] = floor_at(world, points[point, 0], points[point, 1], hits)[0]


@kernel(WORLD, reads("float64"), reads("float64"), writes("float64", 2), writes("float32", 2))
def floor_map(world: World, east: Array, north: Array, hits: Array, heights: Array) -> None:
    """Fill (north, east) with one ray along each row, resumed whenever its list is full."""
    for row in range(len(north)):
        column = 0
        while column < len(east):
            x, y = east[column], north[row]
            height = floor_at(world, x, y, hits)[0]
            count = cast(world, x, y, 1.0, 0.0, math.inf, math.inf, hits)
            for hit in range(count // 2 if count == len(hits) else count + 1):
                while column < len(east) and (hit == count or east[column] - x < hits[hit, 0]):
                    heights[row, column] = height
                    column += 1
                if hit < count:
                    wall = int(hits[hit, 1])
                    height = world.walls[
                        wall, TOP if incidence(world, wall, 1.0, 0.0) > 0 else BASE
                    ]
