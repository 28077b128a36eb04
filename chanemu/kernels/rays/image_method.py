"""The exact paths between two ends. Beams only name candidates; the image method decides."""

import math

from chanemu.kernels.jit.compiler import Array, kernel, reads, routine, writes
from chanemu.kernels.rays.beams import (
    APEX_X,
    APEX_Y,
    DEPTH,
    HIGHEST_U,
    LEFT_X,
    LEFT_Y,
    LIT_AMPLITUDE,
    LIT_ANGLE,
    LIT_BEAM,
    LIT_DEPTH,
    LIT_DISTANCE,
    LIT_VERTEX,
    LOWEST_U,
    PARENT,
    RIGHT_X,
    RIGHT_Y,
    ROOF_REFLECTIONS,
    TREE,
    WALL,
    Tree,
)
from chanemu.kernels.rays.diffraction import past_boundary
from chanemu.kernels.rays.field import WHAT, X, Y
from chanemu.kernels.rays.paths_3d import (
    FINISH_Z,
    FOUND,
    REFLECTIONS,
    SHARE,
    START_FLOOR,
    START_MATERIAL,
    START_Z,
    STRONGEST,
    Found,
    add_roof_paths,
    add_straight_paths,
    survey,
)
from chanemu.kernels.rays.world import (
    FACE_ANGLE,
    NX,
    NY,
    WEDGE,
    WORLD,
    X0,
    X1,
    Y0,
    Y1,
    World,
    floor_at,
)

_LENGTH_MARGIN = 1.1
# Beams stop just short of a concave corner, which a path between round numbers may run right into.
_SIDE_MARGIN_M = 1e-5
# The first two rows of the `terminals` array are the ends, as (x, y, z).
_START, _FINISH = 0, 1


@routine
def unfold(world: World, tree: Tree, beam: int, chain: Array, at: int, step: int) -> bool:
    """Go from chain[at] back to the beam's source, filling rows `step` apart. False on a miss."""
    while True:
        wall, x, y = tree.lineage[beam, WALL], chain[at, X], chain[at, Y]
        apex_x, apex_y = tree.wedges[beam, APEX_X], tree.wedges[beam, APEX_Y]
        at += step
        if wall < 0:
            chain[at, X], chain[at, Y] = apex_x, apex_y
            return True
        row = world.walls[wall]
        ahead = (x - row[X0]) * row[NX] + (y - row[Y0]) * row[NY]
        behind = (row[X0] - apex_x) * row[NX] + (row[Y0] - apex_y) * row[NY]
        if not (ahead > 1e-12 and behind > 0):
            return False
        share = ahead / (ahead + behind)
        x, y = x + share * (apex_x - x), y + share * (apex_y - y)
        ex, ey = row[X1] - row[X0], row[Y1] - row[Y0]
        if not 0 <= (x - row[X0]) * ex + (y - row[Y0]) * ey < ex * ex + ey * ey:
            return False
        chain[at, X], chain[at, Y], chain[at, WHAT] = x, y, wall
        beam = tree.lineage[beam, PARENT]


@routine
def _comes_near(tree: Tree, beam: int, point: Array, radius: float) -> bool:
    """Say whether a beam could end within `radius` of a point."""
    wedges, bounds = tree.wedges, tree.bounds
    x, y = point[0] - wedges[beam, APEX_X], point[1] - wedges[beam, APEX_Y]
    past_right = wedges[beam, RIGHT_X] * y - wedges[beam, RIGHT_Y] * x
    before_left = x * wedges[beam, LEFT_Y] - y * wedges[beam, LEFT_X]
    if min(past_right, before_left) < -radius - _SIDE_MARGIN_M:
        return False
    length = math.sqrt(x * x + y * y)
    too_long = (length - radius) * bounds[beam, LOWEST_U] > _LENGTH_MARGIN
    too_short = (length + radius) * bounds[beam, HIGHEST_U] * _LENGTH_MARGIN < 1
    return bool(tree.lineage[beam, DEPTH] <= ROOF_REFLECTIONS or not (too_long or too_short))


@kernel(TREE, reads("float64"), "float64", writes("int64"))
def beams_near(tree: Tree, point: Array, radius: float, near: Array) -> int:
    """List those that could end within `radius` of a point, and return their count."""
    count = 0
    for beam in range(len(tree.wedges)):
        if _comes_near(tree, beam, point, radius):
            near[count] = beam
            count += 1
    return count


@routine
def _connect_beams(
    world: World,
    tree: Tree,
    near: Array,
    point: Array,
    backwards: bool,
    roofs: bool,
    ends: Array,
    found: Found,
) -> None:
    """Try every beam that holds the other end. A backwards tree gives only roof paths."""
    for entry in range(len(tree.wedges) if backwards else len(near)):
        beam = entry if backwards else near[entry]
        if not _comes_near(tree, beam, point, 0.0):
            continue
        depth = tree.lineage[beam, DEPTH]
        over = roofs and depth <= ROOF_REFLECTIONS
        if backwards and not (over and depth):
            continue
        chain = found.chain[: depth + 2]
        at = 0 if backwards else depth + 1
        chain[at, X], chain[at, Y] = point[0], point[1]
        if not unfold(world, tree, beam, chain, at, 1 if backwards else -1):
            continue
        crossings = survey(world, chain, ends, over, found)
        if crossings >= 0 and not backwards:
            add_straight_paths(world, chain, found.profile[:crossings], ends, found)
        if crossings > 0 and over:
            add_roof_paths(world, chain, found.profile[:crossings], ends, found)


@routine
def _describe_ends(
    world: World, terminals: Array, reflections: int, ends: Array, found: Found
) -> None:
    floor, material = floor_at(world, terminals[_START, 0], terminals[_START, 1], found.hits)
    ends[START_Z], ends[START_FLOOR], ends[START_MATERIAL] = terminals[_START, 2], floor, material
    ends[FINISH_Z], ends[REFLECTIONS] = terminals[_FINISH, 2], reflections


@kernel(
    WORLD, TREE, reads("int64"), reads("float64", 2), "int64", "boolean", writes("float64"), FOUND
)
def find_direct_paths(
    world: World,
    tree: Tree,
    near: Array,
    terminals: Array,
    reflections: int,
    roofs: bool,
    ends: Array,
    found: Found,
) -> None:
    """Find the paths with no corner, from the tree of the first end. This fills in `ends`."""
    _describe_ends(world, terminals, reflections, ends, found)
    _connect_beams(world, tree, near, terminals[_FINISH], False, roofs, ends, found)


@kernel(WORLD, reads("float64", 2), "int64", writes("float64"), FOUND)
def describe_ends(
    world: World, terminals: Array, reflections: int, ends: Array, found: Found
) -> None:
    _describe_ends(world, terminals, reflections, ends, found)


@kernel(WORLD, TREE, "int64", "int64", writes("float64", 2))
def lead_to_corner(world: World, tree: Tree, beam: int, corner: int, chain: Array) -> bool:
    """Fill a chain, of the beam's depth and two more rows, from its source to a corner."""
    chain[-1, X], chain[-1, Y] = world.corners[corner, X0], world.corners[corner, Y0]
    chain[-1, WHAT] = -1 - corner
    return bool(unfold(world, tree, beam, chain, len(chain) - 1, -1))


@routine
def _corner_gain(world: World, corner: int, coming: Array, leaving: Array) -> float:
    """Return a generous guess at the amplitude of a path round a corner, over its reflections'."""
    wedge, face = world.corners[corner, WEDGE], world.corners[corner, FACE_ANGLE]
    first, second = coming[LIT_ANGLE] - face, leaving[LIT_ANGLE] - face
    first, second = first + 2 * math.pi * (first < 0), second + 2 * math.pi * (second < 0)
    if max(first, second) > wedge * math.pi:
        return 0.0
    length = coming[LIT_DISTANCE] + leaving[LIT_DISTANCE]
    fresnel = math.sqrt(
        world.wavelength_m * length / (coming[LIT_DISTANCE] * leaving[LIT_DISTANCE])
    )
    total = 0.0
    for angle in (second - first, second + first):
        pair = 0.0
        for sign in (1, -1):
            off = past_boundary(math.pi + sign * angle, wedge)
            # cot(off / 2n) / 2n, near enough, and never more than the boundary's own half.
            pair += (1 - (off / (wedge * math.pi)) ** 2) / (
                off + math.copysign(fresnel / math.pi, off)
            )
        total += abs(pair)
    return float(1.5 * total * fresnel / (2 * math.pi) / length)


@kernel(WORLD, TREE, reads("int64"), TREE, reads("float64", 2), writes("float64"), FOUND)
def find_corner_paths(
    world: World,
    tree: Tree,
    lit_starts: Array,
    back: Tree,
    terminals: Array,
    ends: Array,
    found: Found,
) -> None:
    """Join the trees of both ends at every corner that both light.

    `tree.lit` is sorted by vertex and then strongest first, and `lit_starts` indexes it.
    """
    _connect_beams(world, back, lit_starts[:0], terminals[_START], True, True, ends, found)
    # The simplest paths go first, to raise the bar for the many others.
    for fewest, most in ((0, min(1, int(ends[REFLECTIONS]))), (2, int(ends[REFLECTIONS]))):
        for leaving in back.lit:
            vertex = int(leaving[LIT_VERTEX])
            corners = range(world.vertex_corners[vertex], world.vertex_corners[vertex + 1])
            for coming in tree.lit[lit_starts[vertex] : lit_starts[vertex + 1]]:
                least = math.sqrt(found.tally[SHARE] * found.tally[STRONGEST])
                amplitude = coming[LIT_AMPLITUDE] * leaving[LIT_AMPLITUDE]
                if amplitude < least * coming[LIT_DISTANCE]:
                    break
                before, after = int(coming[LIT_DEPTH]), int(leaving[LIT_DEPTH])
                if not fewest <= before + after <= most:
                    continue
                for corner in corners:
                    if amplitude * _corner_gain(world, corner, coming, leaving) <= least:
                        continue
                    chain, turn = found.chain[: before + after + 3], before + 1
                    chain[turn, X], chain[turn, Y] = (
                        world.corners[corner, X0],
                        world.corners[corner, Y0],
                    )
                    chain[turn, WHAT] = -1 - corner
                    if unfold(world, tree, int(coming[LIT_BEAM]), chain, turn, -1) and unfold(
                        world, back, int(leaving[LIT_BEAM]), chain, turn, 1
                    ):
                        crossings = survey(world, chain, ends, False, found)
                        if crossings >= 0:
                            add_straight_paths(world, chain, found.profile[:crossings], ends, found)


@kernel(
    WORLD, reads("float64", 2), reads("float64", 2), writes("boolean"), writes("float64"), FOUND
)
def in_sight(
    world: World, terminals: Array, points: Array, visible: Array, ends: Array, found: Found
) -> None:
    """Say which points both ends can see."""
    chain = found.chain[:2]
    for point in range(len(points)):
        visible[point] = True
        for end in terminals:
            chain[0, X], chain[0, Y], ends[START_Z] = end[0], end[1], end[2]
            # Stop just short, as a scatterer may sit on a wall.
            chain[1, X] = points[point, 0] + (end[0] - points[point, 0]) * 1e-6 + 1e-12
            chain[1, Y] = points[point, 1] + (end[1] - points[point, 1]) * 1e-6
            ends[FINISH_Z] = points[point, 2]
            visible[point] &= survey(world, chain, ends, False, found) >= 0
