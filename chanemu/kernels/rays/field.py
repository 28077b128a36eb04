"""The field along one exact path, as a matrix between the polarisations at its ends.

A direction's basis is θ̂, towards the ground, and φ̂, anticlockwise from above. The matrix is
(θθ, θφ, φθ, φφ), with the arriving component first. Time goes as exp(+jωt).
"""

import cmath
import math

from chanemu.kernels.jit.compiler import Array, routine
from chanemu.kernels.rays.diffraction import corner_terms
from chanemu.kernels.rays.world import (
    BASE,
    COEFFICIENT,
    CORNER_MATERIAL,
    FACE_ANGLE,
    PERMITTIVITY,
    TOP,
    TOP_MATERIAL,
    WEDGE,
    World,
)

# The columns of a *chain*, the path in plan. ALONG is the distance from its start. WHAT is a wall,
# or -1 - corner. The first and last rows are the ends.
X, Y, ALONG, WHAT = range(4)
# Of its *bends*, the same path from the side. FLOOR is the material bounced off, or else -1.
BEND_ALONG, BEND_Z, FLOOR = range(3)
# Of a finished path. LEAVING and COMING are unit vectors away from each end, and MATRIX is in
# their bases, as four real and imaginary pairs.
LENGTH, LEAVING, COMING, MATRIX = 0, 1, 4, 7
POWER, POINT_COUNT, DIFFRACTED, PATH_COLUMNS = range(15, 19)
# The kinds of point, in the fourth column of a path's points.
END, WALL_POINT, CORNER_POINT, GROUND_POINT, ROOF_POINT, EDGE_POINT, SCATTERER_POINT = range(7)

Matrix = tuple[complex, complex, complex, complex]
Heading = tuple[float, float, float, float]
"""The unit vector in plan, and the cosine and sine of the elevation."""


@routine
def _product(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@routine
def _across(ray: Heading, nx: float, ny: float, nz: float) -> tuple[float, float]:
    """Return the θ̂ and φ̂ parts of the unit vector along ray × normal."""
    ux, uy, level, rise = ray
    theta, phi = uy * nx - ux * ny, rise * (ux * nx + uy * ny) - level * nz
    size = math.sqrt(theta * theta + phi * phi)
    return theta / size, phi / size


@routine
def _mirror(world: World, material: int, before: Heading, after: Heading) -> Matrix:
    """Return the reflection off the plane that turns one heading into the other."""
    permittivity = world.materials[material, PERMITTIVITY]
    if permittivity == 0:
        return (
            world.materials[material, COEFFICIENT],
            0j,
            0j,
            world.materials[material, COEFFICIENT],
        )
    nx = after[0] * after[2] - before[0] * before[2]
    ny = after[1] * after[2] - before[1] * before[2]
    nz = after[3] - before[3]
    cosine = math.sqrt(nx * nx + ny * ny + nz * nz) / 2
    if cosine < 1e-9:
        return -1 + 0j, 0j, 0j, -1 + 0j
    root = cmath.sqrt(permittivity - 1 + cosine * cosine)
    te = (cosine - root) / (cosine + root)
    tm = (permittivity * cosine - root) / (permittivity * cosine + root)
    if cosine > 1 - 1e-13:  # straight back: there is no plane of incidence, and φ̂ turns round
        same = 1.0 if before[0] * after[0] + before[1] * after[1] > 0 else -1.0
        return same * tm, 0j, 0j, same * te
    a, b = _across(before, nx, ny, nz)
    c, d = _across(after, nx, ny, nz)
    return (
        c * a * te + d * b * tm,
        c * b * te - d * a * tm,
        d * a * te - c * b * tm,
        d * b * te + c * a * tm,
    )


@routine
def _round_corner(
    world: World, corner: int, before: Heading, after: Heading, k_l: float, may_reflect: bool
) -> Matrix:
    row = world.corners[corner]
    coming = (math.atan2(-before[1], -before[0]) - row[FACE_ANGLE]) % (2 * math.pi)
    leaving = (math.atan2(after[1], after[0]) - row[FACE_ANGLE]) % (2 * math.pi)
    if max(coming, leaving) > row[WEDGE] * math.pi:
        return 0j, 0j, 0j, 0j
    through = corner_terms(world.edge_table, leaving - coming, row[WEDGE], k_l)
    if not may_reflect:  # these terms mend the edge of a reflection that is not traced
        return through, 0j, 0j, through
    # Taking the mirror that bisects the rays keeps the path reciprocal, and is each face's own
    # mirror at its reflection boundary.
    off = corner_terms(world.edge_table, leaving + coming, row[WEDGE], k_l)
    r = _mirror(world, int(row[CORNER_MATERIAL]), before, after)
    return through + off * r[0], off * r[1], off * r[2], through + off * r[3]


@routine
def _heading(chain: Array, leg: int, bends: Array, piece: int) -> Heading:
    run = chain[leg + 1, ALONG] - chain[leg, ALONG]
    ux, uy = (chain[leg + 1, X] - chain[leg, X]) / run, (chain[leg + 1, Y] - chain[leg, Y]) / run
    level = bends[piece + 1, BEND_ALONG] - bends[piece, BEND_ALONG]
    rise = bends[piece + 1, BEND_Z] - bends[piece, BEND_Z]
    size = math.sqrt(level * level + rise * rise)
    return ux, uy, level / size, rise / size


@routine
def _note(points: Array, count: int, x: float, y: float, z: float, kind: int) -> None:
    if count < len(points):
        points[count, 0], points[count, 1], points[count, 2], points[count, 3] = x, y, z, kind


@routine
def follow(
    world: World,
    chain: Array,
    bends: Array,
    gain: complex,
    may_reflect: bool,
    path: Array,
    points: Array,
) -> bool:
    """Fill in a path. Return False if it passes above or below a wall or corner of its chain."""
    length = 0.0
    for piece in range(len(bends) - 1):
        length += math.hypot(
            bends[piece + 1, BEND_ALONG] - bends[piece, BEND_ALONG],
            bends[piece + 1, BEND_Z] - bends[piece, BEND_Z],
        )
    matrix = gain, 0j, 0j, gain
    ray = _heading(chain, 0, bends, 0)
    path[LEAVING], path[LEAVING + 1], path[LEAVING + 2] = ray[0] * ray[2], ray[1] * ray[2], ray[3]
    _note(points, 0, chain[0, X], chain[0, Y], bends[0, BEND_Z], END)
    leg = piece = 0
    along = travelled = scattered_at = 0.0
    spreading = 1.0
    while leg < len(chain) - 2 or piece < len(bends) - 2:
        turns = piece == len(bends) - 2 or chain[leg + 1, ALONG] < bends[piece + 1, BEND_ALONG]
        turns = turns and leg < len(chain) - 2
        reached = chain[leg + 1, ALONG] if turns else bends[piece + 1, BEND_ALONG]
        travelled, along = travelled + (reached - along) / ray[2], reached
        z = bends[piece, BEND_Z] + (along - bends[piece, BEND_ALONG]) * ray[3] / ray[2]
        into = along - chain[leg, ALONG]
        x, y = chain[leg, X] + into * ray[0], chain[leg, Y] + into * ray[1]
        leg, piece = (leg + 1, piece) if turns else (leg, piece + 1)
        before, ray = ray, _heading(chain, leg, bends, piece)
        what = int(chain[leg, WHAT]) if turns else int(bends[piece, FLOOR])
        if turns:
            row = world.walls[what] if what >= 0 else world.corners[-1 - what]
            if not row[BASE] - 1e-9 <= z <= row[TOP]:
                return False
        if turns and what < 0:
            k_l = (
                2
                * math.pi
                / world.wavelength_m
                * travelled
                * (1 - travelled / length)
                * ray[2] ** 2
            )
            step, kind = (
                _round_corner(world, -1 - what, before, ray, k_l, may_reflect),
                CORNER_POINT,
            )
        elif turns:
            step, kind = (
                _mirror(world, world.wall_indices[what, TOP_MATERIAL], before, ray),
                WALL_POINT,
            )
            # A scatterer radiates anew: 1 / (r1 r2) for 1 / (r1 + r2), but never more than that.
            if world.walls_scatter:
                come, to_go = travelled - scattered_at, length - travelled
                spreading, scattered_at = (
                    spreading * min((come + to_go) / (come * to_go), 1),
                    travelled,
                )
        elif what >= 0:
            step = _mirror(world, what, before, ray)
            kind = ROOF_POINT if bends[piece, BEND_Z] else GROUND_POINT
        else:
            step, kind = (1 + 0j, 0j, 0j, 1 + 0j), EDGE_POINT
        matrix = _product(step, matrix)
        _note(points, leg + piece, x, y, z, kind)
    _note(points, leg + piece + 1, chain[-1, X], chain[-1, Y], bends[-1, BEND_Z], END)
    path[LENGTH], path[POINT_COUNT], path[POWER] = length, leg + piece + 2, 0
    path[COMING], path[COMING + 1], path[COMING + 2] = -ray[0] * ray[2], -ray[1] * ray[2], -ray[3]
    for entry in range(4):
        # Looking back along the ray keeps θ̂ and turns φ̂ round.
        value = matrix[entry] * ((spreading if entry < 2 else -spreading) / length)
        path[MATRIX + 2 * entry], path[MATRIX + 2 * entry + 1] = value.real, value.imag
        path[POWER] += (value.real**2 + value.imag**2) / 2
    return bool(path[POWER] > 0)
