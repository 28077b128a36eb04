"""Received power over a grid.

Each launched ray stands for a thin *tube*, and the tubes of one sequence of walls tile the plane.
So every cell gets each path once, with none of the noise that counting rays has. The exact field is
worked out now and then along a tube, and follows the law of spreading in between.
"""

import math
from typing import NamedTuple

from numba import types

from chanemu.kernels.jit.compiler import Array, kernel, reads, routine, writes
from chanemu.kernels.rays.beams import at_least, reflectivity
from chanemu.kernels.rays.field import ALONG, COMING, LEAVING, LENGTH, MATRIX, WHAT, X, Y
from chanemu.kernels.rays.paths_3d import (
    COUNT,
    EDGE_ALONG,
    EDGE_Z,
    FINISH_Z,
    FLOOR_Z,
    FOUND,
    REFLECTIONS,
    START_Z,
    Found,
    add_roof_paths,
    add_straight_paths,
    note_crossing,
    survey,
)
from chanemu.kernels.rays.world import BASE, NX, NY, TOP, WORLD, World, cast, incidence

# The columns of PowerGrid.stack: a ray that waits to be followed. The first four are a chain's.
_DX, _DY, _ROW, _AMPLITUDE, _LOWEST_U, _HIGHEST_U, STACK_COLUMNS = range(4, 11)
# The elevation may change by this between evaluations, for the sake of antenna patterns.
_ELEVATION_STEP_RAD = 0.008


class PowerGrid(NamedTuple):
    power: Array
    """(rows from the south, columns from the west)"""
    frame: Array
    """The centre of the first cell, the cell size, and the least amplitude worth following."""
    tx_pattern: Array
    """(polarisations, zenith angles, azimuths, 2) at even steps over the whole sphere."""
    rx_pattern: Array
    stack: Array
    hits: Array


_PATTERN = writes("complex128", 4)
_POWER_GRID = types.NamedTuple(
    [writes("float32", 2), writes("float64"), _PATTERN, _PATTERN, *[writes("float64", 2)] * 2],
    PowerGrid,
)


@routine
def _response(pattern: Array, x: float, y: float, z: float) -> tuple[complex, complex]:
    if pattern.shape[0] == 1:
        return pattern[0, 0, 0], pattern[0, 0, 1]
    down = math.acos(min(max(z, -1.0), 1.0)) / math.pi * (pattern.shape[0] - 1)
    around = (math.atan2(y, x) / (2 * math.pi) + 0.5) * (pattern.shape[1] - 1)
    row = max(min(int(down), pattern.shape[0] - 2), 0)
    column = max(min(int(around), pattern.shape[1] - 2), 0)
    theta = phi = 0j
    for i in range(2):
        for j in range(2):
            weight = (1 - abs(down - row - i)) * (1 - abs(around - column - j))
            theta += weight * pattern[row + i, column + j, 0]
            phi += weight * pattern[row + i, column + j, 1]
    return theta, phi


@routine
def _lossless_m(world: World) -> float:
    """Return the distance within which Friis's law would give a gain."""
    return world.wavelength_m / (4 * math.pi)


@routine
def _power_at(
    world: World, grid: PowerGrid, chain: Array, roofs: int, ends: Array, found: Found
) -> float:
    """Sum the paths over a chain: straight ones, or those over the first `roofs` of the profile."""
    found.tally[COUNT] = 0
    if roofs:
        add_roof_paths(world, chain, found.profile[:roofs], ends, found)
    else:
        crossings = survey(world, chain, ends, False, found)
        if crossings >= 0:
            add_straight_paths(world, chain, found.profile[:crossings], ends, found)
    total = 0.0
    for path in found.paths[: int(found.tally[COUNT])]:
        m = path[MATRIX:]
        kept = min(path[LENGTH] / _lossless_m(world), 1.0) ** 2
        for sender in grid.tx_pattern:
            a, b = _response(sender, path[LEAVING], path[LEAVING + 1], path[LEAVING + 2])
            theta = complex(m[0], m[1]) * a + complex(m[2], m[3]) * b
            phi = complex(m[4], m[5]) * a + complex(m[6], m[7]) * b
            for receiver in grid.rx_pattern:
                c, d = _response(receiver, path[COMING], path[COMING + 1], path[COMING + 2])
                value = c * theta + d * phi
                total += kept * (value.real**2 + value.imag**2)
    return total / (len(grid.tx_pattern) * len(grid.rx_pattern))


@routine
def _accumulate_stretch(
    world: World,
    grid: PowerGrid,
    chain: Array,
    ray: tuple[float, float, float, float],
    stretch: tuple[float, float, float],
    roofs: int,
    ends: Array,
    found: Found,
) -> None:
    """Add to the cells of the tube that leaves chain[-2], between two distances along the path.

    `ray` is its direction, its half width per metre, and the distance at which it had no width.
    `stretch` is the two distances, and the one at the edge that last bent it, or else zero.
    """
    dx, dy, spread, origin = ray
    since, to, bent_at = stretch
    x, y, start, cell = chain[-2, X], chain[-2, Y], chain[-2, ALONG], grid.frame[2]
    apex_x, apex_y = (
        x - (start - origin) * dx - grid.frame[0],
        y - (start - origin) * dy - grid.frame[1],
    )
    # Step along the axis that the ray follows more, in cells.
    steep = abs(dy) > abs(dx)
    major, minor = (dy, dx) if steep else (dx, dy)
    apex, apex_minor = (apex_y / cell, apex_x / cell) if steep else (apex_x / cell, apex_y / cell)
    steps, lanes = grid.power.shape if steep else grid.power.shape[::-1]
    slope_a = (minor + spread * major) / (major - spread * minor)
    slope_b = (minor - spread * major) / (major + spread * minor)
    way = 1 if major > 0 else -1
    first = apex + (since - origin) / cell * (major - way * spread)
    last = apex + (to - origin) / cell * (major + way * spread)
    low, high = max(math.ceil(min(first, last)), 0), min(math.floor(max(first, last)), steps - 1)
    height = ends[START_Z] + ends[FINISH_Z]
    due, strength = -1.0, 0.0
    for step in range(low, high + 1) if way > 0 else range(high, low - 1, -1):
        a, b = apex_minor + (step - apex) * slope_a, apex_minor + (step - apex) * slope_b
        for lane in range(max(math.ceil(min(a, b)), 0), min(math.ceil(max(a, b)), lanes)):
            along = origin + ((step - apex) * major + (lane - apex_minor) * minor) * cell
            if not since < along < to:
                continue
            thinning = (along - origin) * along + (ends[START_Z] - ends[FINISH_Z]) ** 2
            thinning = max(thinning, _lossless_m(world) ** 2)
            if along >= due:
                chain[-1, X], chain[-1, Y] = x + (along - start) * dx, y + (along - start) * dy
                chain[-1, ALONG] = along
                strength = _power_at(world, grid, chain, roofs, ends, found) * thinning
                ahead = (0.3 if bent_at else 0.15) * (along - bent_at)
                due = along + (
                    ahead if origin else min(ahead, _ELEVATION_STEP_RAD * along**2 / height)
                )
            grid.power[step if steep else lane, lane if steep else step] += strength / thinning


@routine
def _turned(world: World, wall: int, dx: float, dy: float) -> tuple[float, float]:
    twice = 2 * incidence(world, wall, dx, dy)
    return dx + twice * world.walls[wall, NX], dy + twice * world.walls[wall, NY]


@routine
def _distance_to_grid(grid: PowerGrid, x: float, y: float) -> float:
    (rows, columns), cell = grid.power.shape, grid.frame[2]
    east, north = x - grid.frame[0], y - grid.frame[1]
    east, north = max(-east, east - columns * cell, 0.0), max(-north, north - rows * cell, 0.0)
    return math.sqrt(east * east + north * north)


@routine
def _follow_tube(
    world: World, grid: PowerGrid, spread: float, reach: float, ends: Array, found: Found
) -> None:
    """Add the ray in the first row of the stack, and all its reflections."""
    z0, z1, stack, hits = ends[START_Z], ends[FINISH_Z], grid.stack, grid.hits
    origin, first_row, waiting = stack[0, ALONG], int(stack[0, _ROW]), 1
    while waiting:
        waiting -= 1
        ray = stack[waiting]
        row, dx, dy, amplitude = int(ray[_ROW]), ray[_DX], ray[_DY], ray[_AMPLITUDE]
        x, y, start, lowest, highest = ray[X], ray[Y], ray[ALONG], ray[_LOWEST_U], ray[_HIGHEST_U]
        chain = found.chain[: row + 2]
        chain[row, X], chain[row, Y], chain[row, ALONG], chain[row, WHAT] = x, y, start, ray[WHAT]
        leg = min(reach, 1 / lowest - start)
        count = cast(world, x + 1e-7 * dx, y + 1e-7 * dy, dx, dy, leg, max(z0, z1), hits)
        since, is_open = start, True
        for hit in range(min(count + 1, len(hits))):  # past a full list, the walls are unknown
            to = start + (hits[hit, 0] + 1e-7 if hit < count else leg)
            stretch = max(since, 1 / highest), min(to, 1 / lowest), origin
            if is_open and stretch[0] < stretch[1]:
                _accumulate_stretch(
                    world, grid, chain, (dx, dy, spread, origin), stretch, 0, ends, found
                )
            if hit == count:
                break
            wall = int(hits[hit, 1])
            top, cosine = world.walls[wall, TOP], incidence(world, wall, dx, dy)
            wall_x, wall_y = x + (to - start) * dx, y + (to - start) * dy
            # A reflection has yet to reach the grid, if only with the side of its tube.
            shortest = max((to + _distance_to_grid(grid, wall_x, wall_y)) * (1 - spread), to)
            low, high = at_least((z0 + z1) * to, z0 - top, lowest, min(highest, 1 / shortest))
            low, high = at_least(-(z0 + z1) * to, -z0 - top, low, high)
            low, high = at_least((z1 - z0) * to, world.walls[wall, BASE] - z0, low, high)
            reflected = amplitude * reflectivity(world, wall, max(cosine, 0.0))
            may_turn = row - (first_row > 0) < ends[REFLECTIONS] and waiting < len(stack)
            if cosine > 0 and low < high and may_turn and reflected * high > grid.frame[3]:
                ray = stack[waiting]
                ray[X], ray[Y] = wall_x, wall_y
                ray[ALONG], ray[WHAT], ray[_ROW], ray[_AMPLITUDE] = to, wall, row + 1, reflected
                ray[_DX], ray[_DY] = _turned(world, wall, dx, dy)
                ray[_LOWEST_U], ray[_HIGHEST_U] = low, high
                waiting += 1
            lowest, highest = at_least((z1 - z0) * to, top - z0, lowest, highest)
            since, is_open = to, (top if cosine > 0 else world.walls[wall, BASE]) < z1
            if lowest >= highest:
                break


@kernel(
    WORLD, _POWER_GRID, reads("float64", 2), reads("float64"), "float64", writes("float64"), FOUND
)
def accumulate_fan(
    world: World, grid: PowerGrid, lead: Array, fan: Array, reach: float, ends: Array, found: Found
) -> None:
    """Add the tubes from the end of the chain `lead`: the source, or a corner that it lights.

    `fan` is the first tube's angle, the tubes' width, their count, the tubes to a step, and the
    amplitude so far.
    """
    row, z0, z1 = len(lead) - 1, ends[START_Z], ends[FINISH_Z]
    for turn in range(len(lead)):
        for column in range(4):
            found.chain[turn, column] = lead[turn, column]
    found.chain[0, ALONG], lowest, highest = 0, 1e-9, math.inf
    crossings = survey(world, found.chain[: row + 1], ends, True, found) if row else 0
    if crossings < 0:
        return
    for edge in found.profile[:crossings]:
        lowest, highest = at_least((z1 - z0) * edge[EDGE_ALONG], edge[EDGE_Z] - z0, lowest, highest)
    # The lowest ray must be under the top of each turn. From a mast, that ends it soon after.
    for point in found.chain[1 : row + 1]:
        what = int(point[WHAT])
        top = world.walls[what, TOP] if what >= 0 else world.corners[-1 - what, TOP]
        lowest, highest = at_least((z0 + z1) * point[ALONG], z0 - top, lowest, highest)
    start = found.chain[row, ALONG]
    if (start + _distance_to_grid(grid, lead[row, X], lead[row, Y])) * lowest > 1:
        return
    for tube in range(0, int(fan[2]) if lowest < highest else 0, int(fan[3])):
        ray, angle = grid.stack[0], fan[0] + tube * fan[1]
        ray[X], ray[Y], ray[ALONG], ray[WHAT] = lead[row, X], lead[row, Y], start, lead[row, WHAT]
        ray[_DX], ray[_DY], ray[_ROW], ray[_AMPLITUDE] = (
            math.cos(angle),
            math.sin(angle),
            row,
            fan[4],
        )
        ray[_LOWEST_U], ray[_HIGHEST_U] = lowest, highest
        _follow_tube(world, grid, math.tan(fan[1] / 2), reach, ends, found)


@kernel(
    WORLD, _POWER_GRID, reads("float64", 2), reads("float64"), "float64", writes("float64"), FOUND
)
def accumulate_over_roofs(
    world: World, grid: PowerGrid, lead: Array, fan: Array, reach: float, ends: Array, found: Found
) -> None:
    """Add what comes over the roofs into each street, and what its far side sends back."""
    x, y, chain, profile = lead[0, X], lead[0, Y], found.chain, found.profile
    chain[0, X], chain[0, Y], chain[0, ALONG], spread = x, y, 0, math.tan(fan[1] / 2)
    for tube in range(0, int(fan[2]), int(fan[3])):
        dx, dy = math.cos(fan[0] + tube * fan[1]), math.sin(fan[0] + tube * fan[1])
        count = cast(world, x, y, dx, dy, reach, math.inf, grid.hits)
        for hit in range(count):
            since, wall = grid.hits[hit, 0], int(grid.hits[hit, 1])
            note_crossing(world, wall, since, incidence(world, wall, dx, dy) > 0, profile[hit])
            if profile[hit, FLOOR_Z] >= ends[FINISH_Z] or hit + 1 == len(grid.hits):
                continue
            to = grid.hits[hit + 1, 0] if hit + 1 < count else reach
            _accumulate_stretch(
                world,
                grid,
                chain[:2],
                (dx, dy, spread, 0.0),
                (since, to, since),
                hit + 1,
                ends,
                found,
            )
            if hit + 1 == count or ends[REFLECTIONS] < 1:
                continue
            wall = int(grid.hits[hit + 1, 1])
            chain[1, X], chain[1, Y], chain[1, ALONG], chain[1, WHAT] = (
                x + to * dx,
                y + to * dy,
                to,
                wall,
            )
            ex, ey = _turned(world, wall, dx, dy)
            if cast(
                world,
                chain[1, X] + 1e-7 * ex,
                chain[1, Y] + 1e-7 * ey,
                ex,
                ey,
                reach,
                0.0,
                found.hits,
            ):
                stretch = to, to + found.hits[0, 0], since
            else:
                stretch = to, to + reach, since
            _accumulate_stretch(
                world, grid, chain[:3], (ex, ey, spread, 0.0), stretch, hit + 1, ends, found
            )
