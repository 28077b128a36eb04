"""From a path in plan to the paths in space that lie over it."""

import math
from typing import NamedTuple

from numba import types

from chanemu.kernels.jit.compiler import Array, routine, writes
from chanemu.kernels.rays.diffraction import over_roofs
from chanemu.kernels.rays.field import (
    ALONG,
    BEND_ALONG,
    BEND_Z,
    DIFFRACTED,
    FLOOR,
    POWER,
    WHAT,
    X,
    Y,
    follow,
)
from chanemu.kernels.rays.world import (
    BASE,
    BASE_MATERIAL,
    TOP,
    TOP_MATERIAL,
    World,
    cast,
    incidence,
)

# The columns of a *profile*, the walls that a chain crosses, with the floor that follows each.
EDGE_ALONG, EDGE_Z, FLOOR_Z, FLOOR_MATERIAL = range(4)
# Of `ends`. REFLECTIONS is the most that a path may have.
START_Z, START_FLOOR, START_MATERIAL, FINISH_Z, REFLECTIONS = range(5)
# Of Found.tally. Diffracted paths are kept while their power is above SHARE of the STRONGEST.
# OVERLONG counts the chains that were given up for crossing too many walls.
COUNT, STRONGEST, SHARE, OVERLONG = range(4)

MAX_BENDS = 24

_HASH_MULTIPLIER = 0x2545F4914F6CDD1D


class Found(NamedTuple):
    """The paths so far, and room to work."""

    paths: Array
    points: Array
    """(paths, points, 4), or one row with no points if they are not wanted."""
    names: Array
    """For each path, a hash of what it touches, which stays the same as the ends move."""
    tally: Array
    chain: Array
    profile: Array
    bends: Array
    hits: Array


_TABLE = writes("float64", 2)
FOUND = types.NamedTuple(
    [_TABLE, writes("float64", 3), writes("int64"), writes("float64"), *[_TABLE] * 4], Found
)


@routine
def note_crossing(world: World, wall: int, along: float, entering: bool, row: Array) -> None:
    row[EDGE_ALONG], row[EDGE_Z] = along, world.walls[wall, TOP]
    row[FLOOR_Z] = world.walls[wall, TOP if entering else BASE]
    row[FLOOR_MATERIAL] = world.wall_indices[wall, TOP_MATERIAL if entering else BASE_MATERIAL]


@routine
def survey(world: World, chain: Array, ends: Array, any_height: bool, found: Found) -> int:
    """Measure a chain, and list the walls that it crosses. Return their count, or -1 to give up.

    Unless `any_height`, a wall above the straight ray is reason to.
    """
    chain[0, ALONG] = 0
    for leg in range(len(chain) - 1):
        run = math.hypot(chain[leg + 1, X] - chain[leg, X], chain[leg + 1, Y] - chain[leg, Y])
        if not run > 0:
            return -1
        chain[leg + 1, ALONG] = chain[leg, ALONG] + run
    slope = (ends[FINISH_Z] - ends[START_Z]) / chain[-1, ALONG]
    stop = math.inf if any_height else max(ends[START_Z], ends[FINISH_Z])
    count = 0
    for leg in range(len(chain) - 1):
        x, y, start = chain[leg, X], chain[leg, Y], chain[leg, ALONG]
        run = chain[leg + 1, ALONG] - start
        dx, dy = (chain[leg + 1, X] - x) / run, (chain[leg + 1, Y] - y) / run
        # Stand off the walls at a turn. The ends themselves may be as close to one as they like.
        skip = 1e-7 if leg else 0.0
        reach = run - skip - (1e-7 if leg < len(chain) - 2 else 0.0)
        for hit in range(
            cast(world, x + skip * dx, y + skip * dy, dx, dy, reach, stop, found.hits)
        ):
            along, wall = start + skip + found.hits[hit, 0], int(found.hits[hit, 1])
            blocks = world.walls[wall, TOP] >= ends[START_Z] + slope * along
            if blocks and not any_height:
                return -1
            if count == len(found.profile) - 1:
                found.tally[OVERLONG] += 1
                return -1
            note_crossing(
                world, wall, along, incidence(world, wall, dx, dy) > 0, found.profile[count]
            )
            count += 1
    return count


@routine
def _bend(bends: Array, row: int, along: float, z: float, floor: float) -> None:
    bends[row, BEND_ALONG], bends[row, BEND_Z], bends[row, FLOOR] = along, z, floor


@routine
def _keep(
    world: World, chain: Array, bends: int, gain: complex, spare: int, variant: int, found: Found
) -> None:
    """Add a path, if it is valid and strong enough. `variant` tells those over one chain apart."""
    row, name, diffracted = int(found.tally[COUNT]), variant, variant < 0
    if row == len(found.paths):
        return
    points = found.points[min(row, len(found.points) - 1)]
    if not follow(world, chain, found.bends[:bends], gain, spare > 0, found.paths[row], points):
        return
    for turn in range(1, len(chain) - 1):
        name = (name ^ (name >> 29)) * _HASH_MULTIPLIER + int(chain[turn, WHAT]) * 2 + 1
        name *= _HASH_MULTIPLIER
        diffracted |= chain[turn, WHAT] < 0
    power = found.paths[row, POWER]
    if not diffracted or power >= found.tally[SHARE] * found.tally[STRONGEST]:
        found.names[row], found.paths[row, DIFFRACTED] = name, diffracted
        found.tally[COUNT] += 1
        found.tally[STRONGEST] = max(found.tally[STRONGEST], power)


@routine
def _spare_reflections(chain: Array, ends: Array) -> int:
    spare = int(ends[REFLECTIONS])
    for turn in range(1, len(chain) - 1):
        spare -= chain[turn, WHAT] >= 0
    return spare


@routine
def add_straight_paths(
    world: World, chain: Array, profile: Array, ends: Array, found: Found
) -> None:
    """Add the straight path over a chain, and any that bounces once off the ground or a roof."""
    z0, z1, length = ends[START_Z], ends[FINISH_Z], chain[-1, ALONG]
    for edge in profile:
        if edge[EDGE_Z] >= z0 + (z1 - z0) * edge[EDGE_ALONG] / length:
            return
    spare, bends = _spare_reflections(chain, ends), found.bends
    _bend(bends, 0, 0.0, z0, -1.0)
    _bend(bends, 1, length, z1, -1.0)
    _keep(world, chain, 2, 1 + 0j, spare, 0, found)
    for stretch in range(len(profile) + 1 if spare > 0 else 0):
        since, floor, material = 0.0, ends[START_FLOOR], ends[START_MATERIAL]
        if stretch:
            edge = profile[stretch - 1]
            since, floor, material = edge[EDGE_ALONG], edge[FLOOR_Z], edge[FLOOR_MATERIAL]
        if floor >= min(z0, z1) or (floor == 0 and not world.has_ground):
            continue
        fall = (z0 + z1 - 2 * floor) / length
        bounce = (z0 - floor) / fall
        clear = (
            since < bounce < (profile[stretch, EDGE_ALONG] if stretch < len(profile) else length)
        )
        for edge in profile[: len(profile) if clear else 0]:
            clear &= edge[EDGE_Z] < floor + abs(edge[EDGE_ALONG] - bounce) * fall
        if clear:
            _bend(bends, 1, bounce, floor, material)
            _bend(bends, 2, length, z1, -1.0)
            _keep(world, chain, 3, 1 + 0j, spare - 1, 1 + int(floor * 1000), found)


@routine
def _drop_slightest(bends: Array, count: int) -> None:
    """Take out the bend that adds the least length, of those between the first and the last."""
    slightest, least = 1, math.inf
    for row in range(1, count - 1):
        before, after = (
            bends[row, BEND_ALONG] - bends[row - 1, BEND_ALONG],
            bends[row + 1, BEND_ALONG] - bends[row, BEND_ALONG],
        )
        rise, fall = (
            bends[row, BEND_Z] - bends[row - 1, BEND_Z],
            bends[row + 1, BEND_Z] - bends[row, BEND_Z],
        )
        detour = math.hypot(before, rise) + math.hypot(after, fall)
        if (detour := detour - math.hypot(before + after, rise + fall)) < least:
            slightest, least = row, detour
    for row in range(slightest, count - 1):
        _bend(bends, row, bends[row + 1, BEND_ALONG], bends[row + 1, BEND_Z], -1.0)


@routine
def _stretch_string(profile: Array, z0: float, length: float, z1: float, bends: Array) -> int:
    """Put the edges that a taut string touches into bends[1:]. Return the rows used."""
    _bend(bends, 0, 0.0, z0, -1.0)
    count = 1
    for edge in range(len(profile) + 1):
        along, z = (length, z1) if edge == len(profile) else (profile[edge, 0], profile[edge, 1])
        while count > 1:
            first, last = bends[count - 2], bends[count - 1]
            rise = (last[BEND_Z] - first[BEND_Z]) * (along - first[BEND_ALONG])
            if rise > (z - first[BEND_Z]) * (last[BEND_ALONG] - first[BEND_ALONG]):
                break
            count -= 1
        if count == MAX_BENDS - 2:  # two more are for bounces off the ground
            _drop_slightest(bends, count)
            count -= 1
        _bend(bends, count, along, z, -1.0)
        count += 1
    return count


@routine
def _bounce_at(bends: Array, count: int, piece: int) -> None:
    """Turn a piece that runs to the image of an end into one that bounces off the ground."""
    s0, z0 = bends[piece, BEND_ALONG], bends[piece, BEND_Z]
    s1, z1 = bends[piece + 1, BEND_ALONG], bends[piece + 1, BEND_Z]
    for row in range(count, piece + 1, -1):
        _bend(
            bends,
            row,
            bends[row - 1, BEND_ALONG],
            abs(bends[row - 1, BEND_Z]),
            bends[row - 1, FLOOR],
        )
    bends[piece, BEND_Z] = abs(z0)
    _bend(bends, piece + 1, s0 + (s1 - s0) * z0 / (z0 - z1), 0.0, 0.0)


@routine
def add_roof_paths(world: World, chain: Array, profile: Array, ends: Array, found: Found) -> None:
    """Add the paths that bend over the roofs under a chain, from each end and from its image."""
    if len(profile) == 0:
        return
    length, bends = chain[-1, ALONG], found.bends
    for images in range(4 if world.has_ground else 1):
        from_image, to_image = images & 1, images >> 1
        spare = _spare_reflections(chain, ends) - from_image - to_image
        if spare < 0 or (from_image and ends[START_FLOOR]) or (to_image and profile[-1, FLOOR_Z]):
            continue
        z0, z1 = ends[START_Z] * (1 - 2 * from_image), ends[FINISH_Z] * (1 - 2 * to_image)
        main, v, gain = over_roofs(
            world.edge_table, profile, len(profile), z0, length, z1, world.wavelength_m
        )
        if main < 0 or abs(gain / length) ** 2 < found.tally[SHARE] * found.tally[STRONGEST]:
            continue
        count = _stretch_string(profile, z0, length, z1, bends) if v > 0 else 2
        if count == 2:
            _bend(bends, 0, 0.0, z0, -1.0)
            _bend(bends, 1, profile[main, EDGE_ALONG], profile[main, EDGE_Z], -1.0)
            _bend(bends, 2, length, z1, -1.0)
            count = 3
        if to_image:
            _bounce_at(bends, count, count - 2)
        if from_image:
            _bounce_at(bends, count + to_image, 0)
        _keep(world, chain, count + from_image + to_image, gain, spare, -1 - images, found)
