"""The mean path gain from one transmitter to every cell of a grid."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chanemu.core import threads
from chanemu.kernels.jit.compiler import Array, Kernel
from chanemu.kernels.rays import beams, field, world
from chanemu.kernels.rays.coverage_grid import (
    STACK_COLUMNS,
    PowerGrid,
    accumulate_fan,
    accumulate_over_roofs,
)
from chanemu.kernels.rays.image_method import describe_ends, lead_to_corner
from chanemu.models.antennas.antenna import Antenna, arguments_of, element_fields
from chanemu.models.paths import Floats
from chanemu.scene.tracing.beam_tree import shoot
from chanemu.scene.tracing.tracer import Tracer, new_found

# Relative to a straight ray after one metre: 150 dB of loss at 2.4 GHz.
_LEAST_AMPLITUDE = 10 ** (-110 / 20)
_MAX_TUBES = 40_000
# Diffraction fills shadows smoothly, so it needs fewer tubes, and only from the main corners.
_ROOF_TUBE_WIDTHS = 3
_CORNERS = 300
_CORNER_TUBE_RAD = math.radians(1)
_CORNER_AMPLITUDE = 0.05
_BLUNTEST_WEDGE = 1.1


class Grid(NamedTuple):
    east_m: Floats
    north_m: Floats
    cell_m: float
    height_m: float


class _Fan(NamedTuple):
    lead: Array
    first_rad: float
    width_rad: float
    tubes: int
    amplitude: float = 1.0


def power_map(
    tracer: Tracer, tx_m: Floats, antennas: tuple[Antenna | None, Antenna | None], grid: Grid
) -> NDArray[np.float32]:
    """Return the sum of the paths' powers. Cells inside buildings hold no meaningful value."""
    source_m, wavelength_m = tracer.nudged(tx_m[None])[0], tracer.world.wavelength_m
    corners_m = [(x, y) for x in grid.east_m[[0, -1]] for y in grid.north_m[[0, -1]]]
    reach_m = max(math.dist(source_m[:2], corner) for corner in corners_m) + grid.cell_m
    tubes = min(max(math.ceil(2 * math.pi * reach_m / grid.cell_m), 720), _MAX_TUBES)
    # A wall far outside the grid still reflects into it.
    everything_m = np.vstack([corners_m, source_m[:2], np.reshape(tracer.scene.bounds_m, (2, 2))])
    leg_m = max(2 * reach_m, math.hypot(*np.ptp(everything_m, axis=0)) + grid.cell_m)
    lead = np.array([[*source_m[:2], 0, 0]])
    straight = [_Fan(lead, 1, 2 * math.pi / tubes, tubes)]
    patterns = [_pattern_table(antenna, tracer.carrier_hz) for antenna in antennas]

    def accumulate(kernel: Kernel, fans: list[_Fan], half: int) -> NDArray[np.float32]:
        cells = PowerGrid(
            np.zeros((len(grid.north_m), len(grid.east_m)), np.float32),
            np.array([grid.east_m[0], grid.north_m[0], grid.cell_m, _LEAST_AMPLITUDE]),
            patterns[0],
            patterns[1],
            np.empty((4096, STACK_COLUMNS)),
            np.empty((world.MAX_CROSSINGS, 2)),
        )
        found, ends = new_found(64, range_db=math.inf), np.empty(5)
        terminals = np.array([source_m, [0, 0, grid.height_m]])
        describe_ends(tracer.world, terminals, tracer.options.max_reflections, ends, found)
        for lead, first_rad, width_rad, count, amplitude in fans:
            fan = np.array([first_rad + half * width_rad, width_rad, count - half, 2, amplitude])
            kernel(tracer.world, cells, lead, fan, leg_m, ends, found)
        return cells.power

    def in_halves(kernel: Kernel, fans: list[_Fan]) -> NDArray[np.float32]:
        even, odd = threads.run_all(
            [functools.partial(accumulate, kernel, fans, n) for n in (0, 1)]
        )
        return np.add(even, odd, out=even)

    if not tracer.options.diffraction:
        power = in_halves(accumulate_fan, straight)
    else:
        power = in_halves(accumulate_fan, straight + _corner_fans(tracer, source_m, grid.height_m))
        tubes //= _ROOF_TUBE_WIDTHS
        power += _spread_to_walls(
            in_halves(accumulate_over_roofs, [_Fan(lead, 1, 2 * math.pi / tubes, tubes)])
        )
    power *= (wavelength_m / (4 * math.pi)) ** 2
    # A tube has no width at its source, so a cell right there is traced, a little to one side.
    under = np.ix_(abs(grid.north_m - tx_m[1]) < 1e-3, abs(grid.east_m - tx_m[0]) < 1e-3)
    if power[under].size:
        beside_m = np.array([tx_m[0] + grid.cell_m / 4, tx_m[1], grid.height_m])
        amplitudes = tracer.find_paths(tx_m, beside_m).amplitudes(tracer.carrier_hz, antennas)
        power[under] = (abs(amplitudes) ** 2).sum(axis=-1).mean()
    return power


def _pattern_table(antenna: Antenna | None, carrier_hz: float) -> Array:
    """Return each polarisation of one element, on a grid of zenith angle and azimuth."""
    if antenna is None:
        return np.array([[[[1, 0]]]], np.complex128)
    zenith, azimuth = np.meshgrid(
        np.linspace(1e-6, np.pi - 1e-6, 361), np.linspace(-np.pi, np.pi, 361), indexing="ij"
    )
    level = np.sin(zenith)
    directions = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)], -1)
    layout = "rows", "columns", "spacing_wavelengths", "positions_m"
    element = Antenna(**{k: v for k, v in arguments_of(antenna).items() if k not in layout})
    table = element_fields(element, directions.reshape(-1, 3), carrier_hz)
    return np.ascontiguousarray(table.reshape(-1, 361, 361, 2), np.complex128)


def _corner_fans(tracer: Tracer, source_m: Floats, height_m: float) -> list[_Fan]:
    """Return the sharp corners that the source lights, by the simplest path to each."""
    anywhere_m = np.array([[-np.inf, -np.inf, height_m], [np.inf, np.inf, height_m]])
    tree = shoot(tracer.world, tracer.options, source_m, anywhere_m, 10_000).tree
    lit = tree.lit[np.lexsort((tree.lit[:, beams.LIT_DISTANCE], tree.lit[:, beams.LIT_DEPTH]))]
    fans: list[_Fan] = []
    seen = set()
    for record in lit:
        vertex, depth = int(record[beams.LIT_VERTEX]), int(record[beams.LIT_DEPTH])
        if len(fans) >= _CORNERS or (depth > 1 and vertex in seen):
            continue
        seen.add(vertex)
        for corner in range(*tracer.world.vertex_corners[vertex : vertex + 2]):
            face_rad, wedge = tracer.world.corners[corner, [world.FACE_ANGLE, world.WEDGE]]
            lead = np.zeros((depth + 2, field.WHAT + 1))
            beam = int(record[beams.LIT_BEAM])
            if wedge > _BLUNTEST_WEDGE and lead_to_corner(tracer.world, tree, beam, corner, lead):
                tubes = round(wedge * math.pi / _CORNER_TUBE_RAD)
                width_rad = wedge * math.pi / tubes
                amplitude = _CORNER_AMPLITUDE * record[beams.LIT_AMPLITUDE]
                fans.append(_Fan(lead, face_rad + width_rad / 2, width_rad, tubes, amplitude))
    return fans


def _spread_to_walls(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """Fill the cells beside a wall that a wide tube missed, because its axis was over the roof."""
    for _ in range(2):
        padded = np.pad(power, 1)
        sides = [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]
        power = np.where(power > 0, power, functools.reduce(np.maximum, sides))
    return power
