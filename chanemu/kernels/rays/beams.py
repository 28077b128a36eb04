"""Shooting and bouncing rays in plan, to find the sequences of walls that a source can reach.

Neighbouring rays that meet the same walls make a *beam*: a wedge from an image of the source. Each
beam is shot anew at the launch spacing, and also just either side of every wall's end that it
finds. So its children end where walls and shadows do, however thin the beam has become.

Height enters as limits on u, one over the path's whole length in plan, which sets its slope.
"""

import math
from typing import NamedTuple

from numba import types

from chanemu.kernels.jit.compiler import Array, kernel, routine, writes
from chanemu.kernels.rays.world import (
    BASE,
    FIRST_VERTEX,
    NX,
    NY,
    TOP,
    TOP_MATERIAL,
    WORLD,
    X0,
    X1,
    Y0,
    Y1,
    World,
    cast,
    incidence,
)

# The columns of Tree.wedges: the image, and unit vectors along the sides, anticlockwise.
APEX_X, APEX_Y, RIGHT_X, RIGHT_Y, LEFT_X, LEFT_Y = range(6)
# Of Tree.lineage.
PARENT, WALL, DEPTH = range(3)
# Of Tree.bounds.
AMPLITUDE, LOWEST_U, HIGHEST_U, PRIORITY = range(4)
# Of Tree.lit, the vertices that beams reach. ANGLE points from the vertex to the image.
LIT_VERTEX, LIT_BEAM, LIT_DISTANCE, LIT_ANGLE, LIT_AMPLITUDE, LIT_DEPTH = range(6)
# Of `launch`, which says what to grow. Paths end in the box from WEST to END_HIGHEST.
SOURCE_X, SOURCE_Y, SOURCE_Z, WEST, SOUTH, END_LOWEST, EAST, NORTH, END_HIGHEST = range(9)
SPACING_RAD, MAX_DEPTH, LEAST_AMPLITUDE, LONGEST_M, FIRST_SECTOR, SECTOR_STEP = range(9, 15)

SECTORS = 36
ROOF_REFLECTIONS = 2
"""A path over roofs may meet this many walls, all near one end."""

# Of Scratch.rays, Scratch.struck and Scratch.runs.
_SHARE, _VERTEX, _FIRST_STRIKE, _STRIKES_END = range(4)
_WALL, _DISTANCE, _REFLECTED, _U_FROM, _U_TO, _FROM, _TO, _LAST_RAY = range(8)
_BESIDE_RAD = 1e-10
_THINNEST_RAD = 1e-7
# Limits are taken at the rays, and between them a wall can be nearer.
_U_MARGIN = 1.03


class Tree(NamedTuple):
    wedges: Array
    lineage: Array
    bounds: Array
    lit: Array


class Scratch(NamedTuple):
    hits: Array
    rays: Array
    order: Array
    struck: Array
    runs: Array
    wall_runs: Array
    vertex_marks: Array
    """(vertices, 2): the last beam that aimed at each, and that reached it. Starts as -1."""
    heap: Array


_TABLE, _LIST = writes("float64", 2), writes("int64")
TREE = types.NamedTuple([_TABLE, writes("int64", 2), _TABLE, _TABLE], Tree)
_SCRATCH = types.NamedTuple(
    [_TABLE, _TABLE, _LIST, _TABLE, _TABLE, _LIST, writes("int64", 2), _LIST], Scratch
)


@routine
def at_least(rate: float, least: float, lowest: float, highest: float) -> tuple[float, float]:
    """Narrow the limits of u to where rate · u ≥ least."""
    if rate > 0:
        return max(lowest, least / rate), highest
    if rate < 0:
        return lowest, min(highest, least / rate)
    return (lowest, highest) if least <= 0 else (math.inf, 0.0)


@routine
def _direction(wedge: Array, share: float) -> tuple[float, float]:
    x = wedge[RIGHT_X] + share * (wedge[LEFT_X] - wedge[RIGHT_X])
    y = wedge[RIGHT_Y] + share * (wedge[LEFT_Y] - wedge[RIGHT_Y])
    scale = 1 / math.sqrt(x * x + y * y)
    return x * scale, y * scale


@routine
def reflectivity(world: World, wall: int, cosine: float) -> float:
    """Return a bound on the reflection, for a ray that meets the wall at this angle in plan."""
    row = world.reflectivity[world.wall_indices[wall, TOP_MATERIAL]]
    return float(row[min(int(cosine * (len(row) - 1)), len(row) - 1)])


@routine
def _aim_at_ends(
    world: World, wedge: Array, beam: int, wall: int, scratch: Scratch, rays: int
) -> int:
    """Add rays either side of a wall's ends. Return the new count of rays."""
    for end in range(2):
        vertex = world.wall_indices[wall, FIRST_VERTEX + end]
        if scratch.vertex_marks[vertex, 0] == beam or rays + 2 > len(scratch.rays):
            continue
        scratch.vertex_marks[vertex, 0] = beam
        x = world.walls[wall, X0 + 2 * end] - wedge[APEX_X]
        y = world.walls[wall, Y0 + 2 * end] - wedge[APEX_Y]
        past_right = wedge[RIGHT_X] * y - wedge[RIGHT_Y] * x
        before_left = x * wedge[LEFT_Y] - y * wedge[LEFT_X]
        if past_right > 0 and before_left > 0:
            total = past_right + before_left
            beside = _BESIDE_RAD * math.sqrt(x * x + y * y) / total
            for side in (-beside, beside):
                scratch.rays[rays, _SHARE] = min(max(past_right / total + side, 0.0), 1.0)
                scratch.rays[rays, _VERTEX] = vertex
                rays += 1
    return rays


@routine
def _shoot(
    world: World, launch: Array, tree: Tree, beam: int, scratch: Scratch, lit: int
) -> tuple[int, int]:
    """List what each ray of a beam strikes. Return the counts of rays and of lit vertices."""
    wedge, walls, rays = tree.wedges[beam], world.walls, scratch.rays
    width = math.hypot(wedge[LEFT_X] - wedge[RIGHT_X], wedge[LEFT_Y] - wedge[RIGHT_Y])
    count = min(int(width / launch[SPACING_RAD]) + 2, len(rays) // 2)
    for ray in range(count):
        rays[ray, _SHARE], rays[ray, _VERTEX] = ray / (count - 1), -1
    z, low, high, mirror = (
        launch[SOURCE_Z],
        launch[END_LOWEST],
        launch[END_HIGHEST],
        tree.lineage[beam, WALL],
    )
    ray = strikes = 0
    while ray < count:
        dx, dy = _direction(wedge, rays[ray, _SHARE])
        x, y, start = wedge[APEX_X], wedge[APEX_Y], 0.0
        if mirror >= 0:
            behind = (walls[mirror, X0] - x) * walls[mirror, NX] + (walls[mirror, Y0] - y) * walls[
                mirror, NY
            ]
            start = behind / -incidence(world, mirror, dx, dy) + 1e-7
        rays[ray, _FIRST_STRIKE] = strikes
        lowest, highest = tree.bounds[beam, LOWEST_U], tree.bounds[beam, HIGHEST_U]
        reach = _U_MARGIN / lowest - start if start >= 0 else 0.0
        for hit in range(
            cast(world, x + start * dx, y + start * dy, dx, dy, reach, max(z, high), scratch.hits)
        ):
            distance, wall = start + scratch.hits[hit, 0], int(scratch.hits[hit, 1])
            top, cosine = walls[wall, TOP], incidence(world, wall, dx, dy)
            # The lowest ray, which bounces off the ground, must be under the top.
            since, to = at_least((z + high) * distance, z - top, lowest, min(highest, 1 / distance))
            since, to = at_least(-(z + low) * distance, -z - top, since, to)
            since, to = at_least((high - z) * distance, walls[wall, BASE] - z, since, to)
            if cosine > 0 and since <= to * _U_MARGIN and strikes < len(scratch.struck):
                strike = scratch.struck[strikes]
                strike[_WALL], strike[_DISTANCE] = wall, distance
                strike[_REFLECTED] = reflectivity(world, wall, cosine)
                strike[_U_FROM], strike[_U_TO] = since, to
                strikes += 1
                count = _aim_at_ends(world, wedge, beam, wall, scratch, count)
                vertex = int(rays[ray, _VERTEX])
                is_own = (
                    vertex == world.wall_indices[wall, FIRST_VERTEX]
                    or vertex == world.wall_indices[wall, FIRST_VERTEX + 1]
                )
                if is_own and scratch.vertex_marks[vertex, 1] != beam and lit < len(tree.lit):
                    scratch.vertex_marks[vertex, 1] = beam
                    record = tree.lit[lit]
                    record[LIT_VERTEX], record[LIT_BEAM] = vertex, beam
                    record[LIT_DISTANCE], record[LIT_ANGLE] = distance, math.atan2(-dy, -dx)
                    record[LIT_AMPLITUDE] = tree.bounds[beam, AMPLITUDE]
                    record[LIT_DEPTH] = tree.lineage[beam, DEPTH]
                    lit += 1
            lowest, highest = at_least((high - z) * distance, top - z, lowest, highest)
            if lowest > highest * _U_MARGIN:
                break
        rays[ray, _STRIKES_END] = strikes
        ray += 1
    return count, lit


@routine
def _gather_runs(scratch: Scratch, count: int) -> int:
    """Join neighbouring rays that strike one wall. A run reaches to the rays either side."""
    rays, order, runs = scratch.rays, scratch.order, scratch.runs
    for ray in range(count):
        place = ray
        while place and rays[order[place - 1], _SHARE] > rays[ray, _SHARE]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = ray
    found = 0
    for place in range(count):
        ray = rays[order[place]]
        for entry in range(int(ray[_FIRST_STRIKE]), int(ray[_STRIKES_END])):
            strike = scratch.struck[entry]
            wall = int(strike[_WALL])
            run = runs[scratch.wall_runs[wall]]
            if (
                scratch.wall_runs[wall] < found
                and run[_WALL] == wall
                and run[_LAST_RAY] == place - 1
            ):
                for column in (_DISTANCE, _U_FROM):
                    run[column] = min(run[column], strike[column])
                for column in (_REFLECTED, _U_TO):
                    run[column] = max(run[column], strike[column])
            elif found < len(runs):
                scratch.wall_runs[wall], run = found, runs[found]
                found += 1
                for column in range(_FROM):
                    run[column] = strike[column]
                run[_FROM] = rays[order[max(place - 1, 0)], _SHARE]
            else:
                continue
            run[_TO], run[_LAST_RAY] = rays[order[min(place + 1, count - 1)], _SHARE], place
    return found


@routine
def _length(world: World, wall: int) -> float:
    row = world.walls[wall]
    return math.hypot(row[X1] - row[X0], row[Y1] - row[Y0])


@routine
def _reflect(world: World, launch: Array, tree: Tree, parent: int, run: Array, child: int) -> bool:
    """Make the beam that a run gives, unless it is too thin or too weak."""
    wall, old, new = int(run[_WALL]), tree.wedges[parent], tree.wedges[child]
    nx, ny = world.walls[wall, NX], world.walls[wall, NY]
    x, y = old[APEX_X], old[APEX_Y]
    ahead = (x - world.walls[wall, X0]) * nx + (y - world.walls[wall, Y0]) * ny
    new[APEX_X], new[APEX_Y] = x - 2 * ahead * nx, y - 2 * ahead * ny
    for column, share in ((RIGHT_X, run[_TO]), (LEFT_X, run[_FROM])):
        dx, dy = _direction(old, share)
        cosine = incidence(world, wall, dx, dy)
        new[column], new[column + 1] = dx + 2 * cosine * nx, dy + 2 * cosine * ny
    width = new[RIGHT_X] * new[LEFT_Y] - new[RIGHT_Y] * new[LEFT_X]
    # The rest of the way, from the wall to the nearest place where a path may end.
    dx, dy = _direction(old, (run[_FROM] + run[_TO]) / 2)
    along = ahead / incidence(world, wall, dx, dy)
    x, y = x + along * dx, y + along * dy
    east, north = (
        max(launch[WEST] - x, x - launch[EAST], 0),
        max(launch[SOUTH] - y, y - launch[NORTH], 0),
    )
    half_span = min(along * along * width / ahead, _length(world, wall))
    shortest = run[_DISTANCE] + max(math.hypot(east, north) - half_span, 0)
    # A path that bends over roofs is not bound by a straight ray's slope.
    if shortest * run[_U_FROM] > _U_MARGIN and tree.lineage[parent, DEPTH] >= ROOF_REFLECTIONS:
        return False
    shortest = max(shortest, 1 / (run[_U_TO] * _U_MARGIN))
    bounds = tree.bounds[child]
    bounds[AMPLITUDE] = tree.bounds[parent, AMPLITUDE] * run[_REFLECTED]
    bounds[LOWEST_U], bounds[HIGHEST_U] = run[_U_FROM], run[_U_TO]
    # A thin beam is unlikely to hold the other end, so the priority is of the power to expect.
    bounds[PRIORITY] = bounds[AMPLITUDE] / shortest * math.sqrt(abs(width))
    lineage = tree.lineage[child]
    lineage[PARENT], lineage[WALL], lineage[DEPTH] = parent, wall, tree.lineage[parent, DEPTH] + 1
    return bool(width > _THINNEST_RAD and bounds[AMPLITUDE] >= launch[LEAST_AMPLITUDE] * shortest)


@routine
def _push(heap: Array, size: int, bounds: Array, beam: int) -> None:
    while size and bounds[heap[(size - 1) // 2], PRIORITY] < bounds[beam, PRIORITY]:
        heap[size], size = heap[(size - 1) // 2], (size - 1) // 2
    heap[size] = beam


@routine
def _pop(heap: Array, size: int, bounds: Array) -> int:
    best, moved, place = heap[0], heap[size - 1], 0
    while 2 * place + 1 < size - 1:
        child = 2 * place + 1
        if (
            child + 1 < size - 1
            and bounds[heap[child + 1], PRIORITY] > bounds[heap[child], PRIORITY]
        ):
            child += 1
        if bounds[heap[child], PRIORITY] <= bounds[moved, PRIORITY]:
            break
        heap[place], place = heap[child], child
    heap[place] = moved
    return int(best)


@kernel(WORLD, writes("float64"), TREE, _SCRATCH)
def grow(world: World, launch: Array, tree: Tree, scratch: Scratch) -> tuple[int, int]:
    """Follow the strongest beams first, until none is left or the tree is full.

    Return the counts of beams and of lit vertices.
    """
    beams = waiting = lit = 0
    for sector in range(int(launch[FIRST_SECTOR]), SECTORS, int(launch[SECTOR_STEP])):
        wedge, bounds, lineage = tree.wedges[beams], tree.bounds[beams], tree.lineage[beams]
        wedge[APEX_X], wedge[APEX_Y] = launch[SOURCE_X], launch[SOURCE_Y]
        for side in range(2):
            angle = 1 + (sector + side) * 2 * math.pi / SECTORS  # along no likely wall
            wedge[RIGHT_X + 2 * side], wedge[RIGHT_Y + 2 * side] = math.cos(angle), math.sin(angle)
        bounds[AMPLITUDE], bounds[PRIORITY] = 1, math.inf
        bounds[LOWEST_U], bounds[HIGHEST_U] = 1 / launch[LONGEST_M], math.inf
        lineage[PARENT], lineage[WALL], lineage[DEPTH] = -1, -1, 0
        scratch.heap[waiting] = beams
        beams, waiting = beams + 1, waiting + 1
    while waiting and (beams < len(tree.wedges) or tree.lineage[scratch.heap[0], DEPTH] == 0):
        beam = _pop(scratch.heap, waiting, tree.bounds)
        waiting -= 1
        rays, lit = _shoot(world, launch, tree, beam, scratch, lit)
        depth = tree.lineage[beam, DEPTH]
        for run in range(_gather_runs(scratch, rays) if depth < launch[MAX_DEPTH] else 0):
            if beams < len(tree.wedges) and _reflect(
                world, launch, tree, beam, scratch.runs[run], beams
            ):
                # The last beams are shot only to find the corners that they light.
                if depth + 1 < launch[MAX_DEPTH] or len(tree.lit):
                    _push(scratch.heap, waiting, tree.bounds, beams)
                    waiting += 1
                beams += 1
    return beams, lit
