"""Signal strength, best server and SINR over a map."""

import contextlib
import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError, warn
from chanemu.core.parameters import Param
from chanemu.core.saving import saving
from chanemu.core.units import THERMAL_DBM_PER_HZ
from chanemu.models.antennas.antenna import Antenna
from chanemu.models.paths import Floats
from chanemu.scene.geometry.environment import Environment
from chanemu.scene.tracing.options import TraceOptions
from chanemu.scene.tracing.point_to_point import CARRIER, checked_options, checked_points
from chanemu.scene.tracing.power_map import Grid, power_map
from chanemu.scene.tracing.tracer import Tracer
from chanemu.workers.pool import open_workers, wants_workers

FORMAT_VERSION = 1
MAX_CELLS = 25_000_000
MAX_VALUES = 200_000_000
"""Cells times transmitters."""

# Around the transmitters, where a scene has no buildings to frame the map.
_OPEN_MARGIN_M = 100.0

Levels = NDArray[np.float32]


class CoverageOptions(TraceOptions):
    diffraction = True  # without it, a third of a city's streets can be blank
    cell_m: Annotated[float, Param("The side of a cell.", minimum=0.01, maximum=1e4)] = 1.0
    height_m: Annotated[float, Param("Of the receiver.", minimum=0.01, maximum=1e4)] = 1.5
    bounds_m: Annotated[tuple[float, ...] | None, Param("West, south, east and north.")] = None
    tx_power_dbm: Annotated[
        tuple[float, ...], Param("For all, or for each.", unit="dBm", minimum=-200, maximum=200)
    ] = (30.0,)
    bandwidth_hz: Annotated[float, Param("Of the noise.", minimum=1e-3, maximum=1e12)] = 20e6
    noise_figure_db: Annotated[float, Param("Of the receiver.", minimum=0, maximum=100)] = 7.0


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Coverage:
    """Maps with rows from the south and columns from the west.

    A level is the sum of the paths' powers, which is the local mean. It is NaN inside a building,
    and -inf where no path arrives.
    """

    east_m: Floats
    north_m: Floats
    path_gains_db: Levels
    """(transmitters, rows, columns), with the antennas' gains."""
    tx_m: Floats
    tx_power_dbm: Floats
    noise_dbm: float
    carrier_hz: float
    height_m: float
    scene: Any
    """The `Scene` that was mapped."""

    @functools.cached_property
    def _serving(self) -> tuple[Levels, NDArray[np.int32], Levels]:
        """The strongest power in mW, whose it is, and the sum of the others."""
        best = np.zeros(self.path_gains_db.shape[1:], np.float32)
        server, others = np.full(best.shape, -1, np.int32), np.zeros_like(best)
        for number, (gains_db, sent_dbm) in enumerate(
            zip(self.path_gains_db, self.tx_power_dbm, strict=True)
        ):
            power_mw = 10 ** ((gains_db + float(sent_dbm)) / 10)
            server[power_mw > best] = number
            others += np.minimum(power_mw, best)
            best = np.maximum(power_mw, best)
        return best, server, others

    @property
    def power_dbm(self) -> Levels:
        """Of the strongest transmitter."""
        return _decibels(self._serving[0])

    @property
    def best_server(self) -> NDArray[np.int32]:
        """Its index, or -1 where there is none."""
        return self._serving[1]

    @property
    def sinr_db(self) -> Levels:
        """Against the noise, and all other transmitters on the same channel at full power."""
        best, _, others = self._serving
        return _decibels(best / (others + np.float32(10 ** (self.noise_dbm / 10))))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write every array and figure under its own name, for `numpy.load`."""
        names = [field.name for field in dataclasses.fields(self) if field.name != "scene"]
        arrays = {
            name: getattr(self, name) for name in (*names, "power_dbm", "best_server", "sinr_db")
        }
        with saving(Path(path), force) as file:
            np.savez(file, chanemu_coverage_version=FORMAT_VERSION, **arrays)

    def __repr__(self) -> str:
        transmitters, rows, columns = self.path_gains_db.shape
        return f"<Coverage of {transmitters} transmitters on {columns} × {rows} cells>"


def _decibels(power: Levels) -> Levels:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power), np.float32)


@dataclasses.dataclass
class _Mapper:
    """Maps one transmitter, here or in a worker."""

    scene: Environment
    carrier_hz: float
    options: CoverageOptions
    grid: Grid

    @functools.cached_property
    def tracer(self) -> Tracer:
        return Tracer(self.scene, self.carrier_hz, self.options)

    def __call__(self, site: tuple[Floats, Antenna | None]) -> Levels:
        position_m, antenna = site
        pair = antenna, self.options.rx_antenna
        return _decibels(power_map(self.tracer, position_m, pair, self.grid))


def compute_coverage(
    scene: Environment,
    tx_m: Any,
    carrier_hz: float,
    given: Mapping[str, Any],
    on_progress: Callable[[int], None] = lambda transmitters_done: None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Coverage:
    carrier_hz, transmitters_m = CARRIER.convert(carrier_hz), checked_points("tx_m", tx_m, scene)
    each = given.get("tx_antenna")
    is_list = isinstance(each, Sequence) and not isinstance(each, str)
    options = checked_options({**given, "tx_antenna": None} if is_list else given, CoverageOptions)
    antennas = (
        [Antenna.__from_setting__(a) for a in given["tx_antenna"]]
        if is_list
        else [options.tx_antenna]
    )
    count = len(transmitters_m)
    for name, values in (("tx_antenna", antennas), ("tx_power_dbm", options.tx_power_dbm)):
        if not count or len(values) not in (1, count):
            raise InputError(f"there are {count} transmitters but {len(values)} of {name}")
    grid = _grid(scene, transmitters_m, options)
    tracer = Tracer(scene, carrier_hz, options)
    tracer.check_places("transmitter", transmitters_m)
    if scene.scatterers:
        warn("a coverage map leaves out the scene's point scatterers")
    indoors = tracer.floor_map_m(grid.east_m, grid.north_m) >= grid.height_m
    gains_db = np.empty((count, *indoors.shape), np.float32)
    mapper = _Mapper(scene, carrier_hz, options, grid)
    sites = zip(transmitters_m, itertools.cycle(antennas))
    with contextlib.ExitStack() as stack:
        maps: Iterator[Levels]
        if wants_workers(scheduler, workers, count):
            maps = stack.enter_context(open_workers(scheduler, workers)).map(mapper, sites)
        else:
            mapper.tracer = tracer
            maps = map(mapper, sites)
        for number, levels_db in enumerate(maps):
            gains_db[number] = np.where(indoors, np.nan, levels_db)
            on_progress(number + 1)
    noise_dbm = THERMAL_DBM_PER_HZ + 10 * math.log10(options.bandwidth_hz) + options.noise_figure_db
    return Coverage(
        *(grid.east_m, grid.north_m, gains_db, transmitters_m),
        np.resize(options.tx_power_dbm, count),
        *(noise_dbm, carrier_hz, grid.height_m, scene),
    )


def _grid(scene: Environment, transmitters_m: Floats, options: CoverageOptions) -> Grid:
    if options.bounds_m is not None:
        bounds_m = finite_array("bounds_m", options.bounds_m)
        if (
            bounds_m.shape != (4,)
            or (bounds_m[:2] >= bounds_m[2:]).any()
            or abs(bounds_m).max() > 1e7
        ):
            raise InputError("bounds_m must be west, south, east and north, in that order")
        low_m, high_m = bounds_m.reshape(2, 2)
    else:
        own_m = np.reshape(scene.bounds_m, (2, 2))[: 2 * bool(scene.buildings)]
        points_m, margin_m = (
            np.vstack([own_m, transmitters_m[:, :2]]),
            _OPEN_MARGIN_M * (not scene.buildings),
        )
        low_m, high_m = points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m
    columns, rows = (max(math.ceil(side / options.cell_m - 1e-9), 1) for side in high_m - low_m)
    if columns * rows > min(MAX_CELLS, MAX_VALUES // len(transmitters_m)):
        raise InputError(
            f"{columns} × {rows} cells for {len(transmitters_m)} transmitters are too many: "
            f"the limits are {MAX_CELLS} cells and {MAX_VALUES} values; "
            "raise cell_m or narrow bounds_m"
        )
    east_m, north_m = (
        low + (np.arange(n) + 0.5) * options.cell_m
        for low, n in zip(low_m, (columns, rows), strict=True)
    )
    return Grid(east_m, north_m, options.cell_m, options.height_m)
