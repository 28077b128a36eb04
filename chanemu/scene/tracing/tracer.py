"""Finds the paths between two points of a scene."""

import math

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError, warn
from chanemu.kernels.rays import field, paths_3d
from chanemu.kernels.rays.beams import grow
from chanemu.kernels.rays.image_method import (
    beams_near,
    find_corner_paths,
    find_direct_paths,
    in_sight,
)
from chanemu.kernels.rays.paths_3d import COUNT, MAX_BENDS, STRONGEST, Found
from chanemu.kernels.rays.world import MAX_CROSSINGS, floor_heights, floor_map
from chanemu.models.paths import Floats
from chanemu.scene.geometry.environment import Environment
from chanemu.scene.tracing.beam_tree import MAX_PATH_M, BeamTree, shoot
from chanemu.scene.tracing.options import MAX_REFLECTIONS, TraceOptions
from chanemu.scene.tracing.rays import Rays
from chanemu.scene.tracing.world import build_world

DIFFRACTED_RANGE_DB = 50.0
"""A diffracted path is kept if it is within this much of the strongest path."""

# Beams from an end that stands still, which are shot once; from one that moves; and from the other
# end, to find the corners that it sees.
_FIXED_BEAMS, _MOVING_BEAMS, _RETURN_BEAMS = 600_000, 20_000, 2500
# A search that fills its list starts again with the next.
_ROOM_PATHS = 4096, 32_768, 131_072
_KEPT_BEAMS = 1_000_000
_TILE_M = 200.0
# Both ends move by this, so that no ray between round numbers meets a corner exactly.
NUDGE_M = np.array([math.sqrt(2), math.sqrt(3), 0]) * 1e-8
_OTHER_NUDGES_M = NUDGE_M * np.array([[-1, -1, 0], [1, -1, 0], [-1, 1, 0]])
_LIFT_M = 1e-8


class Tracer:
    """For one scene, carrier and set of options. Threads may share it."""

    def __init__(self, scene: Environment, carrier_hz: float, options: TraceOptions) -> None:
        self.scene, self.carrier_hz, self.options = scene, carrier_hz, options
        self.world = build_world(scene, carrier_hz, options.diffraction, options.scattering_walls)
        self._scatterers_m = np.array([s.position_m for s in scene.scatterers], float).reshape(
            -1, 3
        )
        self._beam_trees: dict[tuple[float, ...], BeamTree] = {}
        self._coefficients = np.array([s.coefficient for s in scene.scatterers], complex)

    def __deepcopy__(self, memo: object) -> "Tracer":
        return self

    @staticmethod
    def load_kernels(scene: Environment, diffraction: bool) -> None:
        optional = [find_corner_paths] * diffraction + [in_sight] * bool(scene.scatterers)
        for kernel in (floor_heights, grow, beams_near, find_direct_paths, *optional):
            kernel.load()

    def floors_m(self, points_m: Floats) -> Floats:
        """Return the height of the roof or ground under each of (n, 3) points."""
        return self._placed(points_m)[1]

    def nudged(self, points_m: Floats) -> Floats:
        """Return (n, 3) points as they are traced: one on a wall or a floor is just off it."""
        nudged_m, floors_m = self._placed(points_m)
        nudged_m[:, 2] += _LIFT_M * (nudged_m[:, 2] == floors_m)
        return nudged_m

    def _placed(self, points_m: Floats) -> tuple[Floats, Floats]:
        nudged_m = points_m + NUDGE_M
        floors_m = self._floors_under(nudged_m)
        for nudge_m in _OTHER_NUDGES_M:
            if not len(rows := np.flatnonzero(points_m[:, 2] < floors_m)):
                break
            nudged_m[rows] = points_m[rows] + nudge_m
            floors_m[rows] = self._floors_under(nudged_m[rows])
        return nudged_m, floors_m

    def _floors_under(self, points_m: Floats) -> Floats:
        if not (self.scene.buildings or self.world.has_ground):
            return np.full(len(points_m), -np.inf)
        heights_m = np.empty(len(points_m))
        floor_heights(self.world, points_m, np.empty((MAX_CROSSINGS, 2)), heights_m)
        return heights_m

    def floor_map_m(self, east_m: Floats, north_m: Floats) -> NDArray[np.float32]:
        """Return the same for a grid, shaped (north, east)."""
        heights_m, hits = (
            np.empty((len(north_m), len(east_m)), np.float32),
            np.empty((MAX_CROSSINGS, 2)),
        )
        floor_map(self.world, east_m + NUDGE_M[0], north_m + NUDGE_M[1], hits, heights_m)
        return heights_m

    def check_places(self, name: str, points_m: Floats, times_s: Floats | None = None) -> None:
        """Refuse a point that is under the ground or inside a building."""
        for row in np.flatnonzero(points_m[:, 2] < (floors_m := self.floors_m(points_m)))[:1]:
            place = f"({', '.join(f'{value:.1f}' for value in points_m[row])})"
            place += "" if times_s is None else f", {times_s[row]:.3g} s into its route"
            if not floors_m[row]:
                level = "the ground" if self.world.has_ground else "the foot of the buildings"
                raise InputError(f"the {name} is under {level} at {place}")
            building = self.scene.building_at(points_m[row, :2])
            label = f"the building {building.name}" if building and building.name else "a building"
            fix = f"move it outdoors or above the roof at {floors_m[row]:g} m"
            fix = fix if times_s is None else "mend the route, or give allow_indoors=true"
            raise InputError(f"the {name} is inside {label} at {place}; {fix}")

    def shoot_from(self, source_m: Floats, others_m: Floats) -> BeamTree:
        """Return the beams from a fixed end, for any other end near these (n, 3) points."""
        # Whole tiles, so that points which are traced one by one share their beams.
        box_m = np.array([others_m.min(axis=0), others_m.max(axis=0)])
        box_m[:, :2] = (
            np.floor(box_m[:, :2] / _TILE_M + 0.5) + np.array([[-0.5], [0.5]])
        ) * _TILE_M
        key, known = (*source_m, *box_m.flat), self._beam_trees
        if (beams := known.get(key)) is None:
            box_m[1, 2] += _LIFT_M
            nudged_m = self.nudged(source_m[None])[0]
            beams = shoot(self.world, self.options, nudged_m, box_m, _FIXED_BEAMS)
            kept = [*known.items(), (key, beams)][-64:]
            while sum(len(each.tree.wedges) for _, each in kept) > _KEPT_BEAMS:
                del kept[0]
            self._beam_trees = dict(kept)
        return beams

    def find_paths(
        self,
        first_m: Floats,
        second_m: Floats,
        beams: BeamTree | None = None,
        *,
        range_db: float = DIFFRACTED_RANGE_DB,
        keep_points: bool = False,
    ) -> Rays:
        """Return the paths from the first point to the second. `beams` are from the first."""
        check_apart(math.dist(first_m, second_m))
        terminals = self.nudged(np.array([first_m, second_m]))
        if math.dist(*terminals[:, :2]) < 1e-9:  # even a plumb line needs a bearing
            terminals[1, :2] += terminals[1, :2] - second_m[:2]
        if beams is None:
            beams = shoot(self.world, self.options, terminals[0], terminals[1:], _MOVING_BEAMS)
        for room in _ROOM_PATHS:
            found = new_found(room, keep_points, range_db)
            self._search(terminals, beams, found)
            if found.tally[COUNT] < room:
                break
        else:
            warn(f"over {_ROOM_PATHS[-1]} paths join the ends, and the rest are left out")
        if found.tally[paths_3d.OVERLONG]:
            warn(f"paths that pass over more than {MAX_CROSSINGS - 1} walls are left out")
        rays = _distinct_rays(found, keep_points)
        if not len(self._scatterers_m):
            return rays
        scattered = self._scattered(terminals, found, rays.points.shape[1])
        return Rays._make(map(np.concatenate, zip(rays, scattered, strict=True)))

    def _search(self, terminals: Floats, beams: BeamTree, found: Found) -> None:
        world, options, ends = self.world, self.options, np.empty(5)
        first, second = terminals
        find_direct_paths(
            world,
            beams.tree,
            beams.beams_near(second),
            terminals,
            options.max_reflections,
            options.diffraction,
            ends,
            found,
        )
        if options.diffraction:
            back = shoot(
                *(world, options, second, first[None], _RETURN_BEAMS),
                least_amplitude=math.sqrt(found.tally[paths_3d.SHARE] * found.tally[STRONGEST]),
                as_first_end=False,
            )
            find_corner_paths(
                world, beams.tree, beams.lit_starts, back.tree, terminals, ends, found
            )

    def _scattered(self, terminals: Floats, found: Found, point_room: int) -> Rays:
        """A point scatterer radiates anew, so its field goes as R / (r1 r2)."""
        visible = np.empty(len(self._scatterers_m), bool)
        in_sight(self.world, terminals, self._scatterers_m, visible, np.empty(5), found)
        which = np.flatnonzero(visible)
        legs = self._scatterers_m[which] - terminals[:, None]
        lengths_m = np.linalg.norm(legs, axis=2)
        lengths_m = np.maximum(lengths_m, 1e-9)
        # Within a metre or so, that law would exceed a mirror's.
        amplitudes = self._coefficients[which] / np.maximum(lengths_m.prod(0), lengths_m.sum(0))
        points = np.zeros((len(which), point_room, 4))
        if point_room:
            points[:, 0, :3], points[:, 2, :3] = terminals
            points[:, 1, :3], points[:, 1, 3] = self._scatterers_m[which], field.SCATTERER_POINT
        leaving, coming = legs / lengths_m[..., None]
        matrices = amplitudes[:, None, None] * np.diag([1, -1])
        counts = np.full(len(which), 3)
        return Rays(2**62 + which, lengths_m.sum(0), leaving, coming, matrices, counts, points)


def check_apart(distance_m: float) -> None:
    if not 0 < distance_m < MAX_PATH_M / 2:
        raise InputError(
            f"the ends are {distance_m:g} m apart; they must differ, by under {MAX_PATH_M / 2:g} m"
        )


def new_found(
    paths: int, keep_points: bool = False, range_db: float = DIFFRACTED_RANGE_DB
) -> Found:
    chain_room = MAX_REFLECTIONS + 3
    return Found(
        paths=np.empty((paths, field.PATH_COLUMNS)),
        points=np.empty((paths, chain_room + MAX_BENDS, 4) if keep_points else (1, 0, 4)),
        names=np.empty(paths, np.int64),
        tally=np.array([0, 0, 10 ** (-range_db / 10), 0]),
        chain=np.empty((chain_room, 4)),
        profile=np.empty((MAX_CROSSINGS, 4)),
        bends=np.empty((MAX_BENDS, 3)),
        hits=np.empty((MAX_CROSSINGS, 2)),
    )


def _distinct_rays(found: Found, keep_points: bool) -> Rays:
    """Beams overlap at their sides, so a path can be found twice."""
    names, rows = np.unique(found.names[: int(found.tally[COUNT])], return_index=True)
    paths = found.paths[rows]
    least = found.tally[paths_3d.SHARE] * found.tally[STRONGEST]
    kept = (paths[:, field.POWER] >= least) | (paths[:, field.DIFFRACTED] == 0)
    names, rows, paths = names[kept], rows[kept], paths[kept]
    counts = paths[:, field.POINT_COUNT].astype(np.int64)
    return Rays(
        names,
        paths[:, field.LENGTH],
        paths[:, field.LEAVING : field.COMING],
        paths[:, field.COMING : field.MATRIX],
        paths[:, field.MATRIX : field.POWER].copy().view(np.complex128).reshape(-1, 2, 2),
        counts,
        found.points[rows, : counts.max(initial=3)] if keep_points else np.empty((len(rows), 0, 4)),
    )
