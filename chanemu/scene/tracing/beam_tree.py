"""Grows the tree of beams from one point."""

import functools
import math

import numpy as np

from chanemu.core import threads
from chanemu.kernels.jit.compiler import Array
from chanemu.kernels.rays import beams
from chanemu.kernels.rays.beams import Scratch, Tree, grow
from chanemu.kernels.rays.image_method import beams_near
from chanemu.kernels.rays.world import MAX_CROSSINGS, World
from chanemu.models.paths import Floats
from chanemu.scene.tracing.options import TraceOptions

MAX_PATH_M = 200_000.0

# No beam is followed that is 130 dB weaker than a straight ray after one metre.
_LEAST_AMPLITUDE = 10 ** (-130 / 20)
_RAYS_A_BEAM = 4096
_LIT_PER_BEAM = 2
_PATCH_M = 20.0
_KEPT_PATCHES = 8


class BeamTree:
    def __init__(self, tree: Tree, lit_starts: Array) -> None:
        """`lit_starts` says where each vertex's rows of `tree.lit` start, if they are sorted."""
        self.tree, self.lit_starts = tree, lit_starts
        self._patches: dict[tuple[float, ...], Array] = {}

    def beams_near(self, point_m: Floats) -> Array:
        """Return those that could end in the point's patch, which serves its neighbours too."""
        centre_m = np.round(point_m[:2] / _PATCH_M) * _PATCH_M
        if (near := self._patches.get(key := tuple(centre_m))) is None:
            room = np.empty(len(self.tree.wedges), np.int64)
            near = room[: beams_near(self.tree, centre_m, _PATCH_M * math.sqrt(0.5), room)].copy()
            self._patches = dict([*self._patches.items(), (key, near)][-_KEPT_PATCHES:])
        return near


def shoot(
    world: World,
    options: TraceOptions,
    source_m: Floats,
    ends_m: Floats,
    budget: int,
    *,
    least_amplitude: float = 0.0,
    as_first_end: bool = True,
) -> BeamTree:
    """Return up to `budget` beams that could end within the box of these (n, 3) points."""
    box_m = *ends_m.min(axis=0), *ends_m.max(axis=0)
    limits = options.max_reflections, max(least_amplitude, _LEAST_AMPLITUDE), MAX_PATH_M
    launch = [*source_m, *box_m, math.radians(options.ray_spacing_deg), *limits]
    part = functools.partial(_grow, world, options.diffraction)
    if not as_first_end:
        return BeamTree(part([*launch, 0, 1], budget), np.zeros(0, np.int64))
    # Always two fixed halves, so that the result does not depend on the cores that are free.
    first, second = (functools.partial(part, [*launch, half, 2], budget // 2) for half in (0, 1))
    halves = threads.run_all([first, second])
    halves[1].lineage[:, beams.PARENT] += len(halves[0].wedges)
    halves[1].lit[:, beams.LIT_BEAM] += len(halves[0].wedges)
    tree = Tree(*map(np.concatenate, zip(*halves, strict=True)))
    faintness = tree.lit[:, beams.LIT_DISTANCE] / tree.lit[:, beams.LIT_AMPLITUDE]
    lit = tree.lit[np.lexsort((faintness, tree.lit[:, beams.LIT_VERTEX]))]
    starts = np.searchsorted(lit[:, beams.LIT_VERTEX], np.arange(len(world.vertex_corners)))
    return BeamTree(tree._replace(lit=lit), starts.astype(np.int64))


def _grow(world: World, note_corners: bool, launch: list[float], budget: int) -> Tree:
    room = budget + beams.SECTORS
    lit_room = _LIT_PER_BEAM * room if note_corners else 0
    tree = Tree(
        np.empty((room, 6)),
        np.empty((room, 3), np.int64),
        np.empty((room, 4)),
        np.empty((lit_room, 6)),
    )
    scratch = Scratch(
        hits=np.empty((MAX_CROSSINGS, 2)),
        rays=np.empty((_RAYS_A_BEAM, 4)),
        order=np.empty(_RAYS_A_BEAM, np.int64),
        struck=np.empty((8 * _RAYS_A_BEAM, 5)),
        runs=np.empty((_RAYS_A_BEAM, 8)),
        wall_runs=np.zeros(len(world.walls), np.int64),
        vertex_marks=np.full((len(world.vertex_corners), 2), -1, np.int64),
        heap=np.empty(room, np.int64),
    )
    count, lit = grow(world, np.array(launch, np.float64), tree, scratch)
    return Tree(tree.wedges[:count], tree.lineage[:count], tree.bounds[:count], tree.lit[:lit])
