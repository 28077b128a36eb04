"""Buildings and scatterers over flat ground."""

import dataclasses
import functools
import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError
from chanemu.core.parameters import Parameter
from chanemu.models.settings import check_keys, number
from chanemu.scene.geometry.building import MAX_HEIGHT_M, MIN_HEIGHT_M, Building, Scatterer
from chanemu.scene.geometry.environment import Environment
from chanemu.scene.geometry.materials import Material
from chanemu.scene.maps import city

if TYPE_CHECKING:
    from chanemu.scene.tracing.coverage import Coverage
    from chanemu.scene.tracing.point_to_point import LatestTracer
    from chanemu.scene.tracing.rays import RayPaths

MAX_BUILDINGS = 200_000
MAX_FOOTPRINT_POINTS = 1_000_000
MAX_SCATTERERS = 100_000


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Scene(Environment):
    """Buildings and point scatterers over flat ground, in metres east, north and up.

    Where buildings overlap, the taller one counts. With `ground=None` there is no ground at all.
    `origin_deg` is the latitude and longitude of (0, 0), which places routes given in degrees.
    """

    # Named again, as the reference lists a class's own fields.
    buildings: tuple[Building, ...]
    ground: Material | None
    scatterers: tuple[Scatterer, ...]
    origin_deg: tuple[float, float] | None
    _source: Any = dataclasses.field(default=None, compare=False)
    """A short setting that makes this scene again, if there is one."""

    def __init__(
        self,
        buildings: Iterable[Building] = (),
        ground: Material | str | complex | None = "concrete",
        scatterers: Iterable[Scatterer] = (),
        origin_deg: tuple[float, float] | None = None,
    ) -> None:
        if isinstance(buildings, str | os.PathLike):
            raise InputError(f"to read a map, use Scene.load({str(buildings)!r})")
        vars(self).update(
            buildings=_parts("buildings", buildings, Building, MAX_BUILDINGS),
            ground=_ground(ground),
            scatterers=_parts("scatterers", scatterers, Scatterer, MAX_SCATTERERS),
            origin_deg=_origin(origin_deg),
        )
        points = sum(len(ring) for b in self.buildings for ring in (b.footprint_m, *b.holes_m))
        if points > MAX_FOOTPRINT_POINTS:
            raise InputError(
                f"the footprints have {points} corners and the limit is {MAX_FOOTPRINT_POINTS}; "
                "use a smaller area"
            )

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        default_height_m: float = 15.0,
        level_height_m: float = 3.0,
        material: Material | str | complex = "concrete",
        ground: Material | str | complex | None = "concrete",
        origin_deg: tuple[float, float] | None = None,
    ) -> "Scene":
        """Read the buildings of a GeoJSON or OpenStreetMap XML file.

        A building with no height gets `level_height_m` for each level, or else `default_height_m`.
        One that names no material gets `material`. (0, 0) is at `origin_deg`, which defaults to the
        centre of the map. `assumptions` says what was filled in, repaired or left out.
        """
        from chanemu.scene.maps.loading import read_map

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"give the path of a map file, not {path!r:.60}")
        default_height_m = number("default_height_m", default_height_m, MIN_HEIGHT_M, MAX_HEIGHT_M)
        level_height_m = number("level_height_m", level_height_m, MIN_HEIGHT_M, 100)
        walls, floor, origin = (
            Material.__from_setting__(material),
            _ground(ground),
            _origin(origin_deg),
        )
        buildings, centre_deg, notes, credit = read_map(
            Path(path).expanduser(), default_height_m, level_height_m, walls, origin
        )
        options = {
            "default_height_m": default_height_m,
            "level_height_m": level_height_m,
            "material": walls.__to_setting__(),
            "ground": floor.__to_setting__() if floor else "none",
            "origin_deg": origin and list(origin),
        }
        defaults = cls.load.__kwdefaults__ or {}
        changed = {key: value for key, value in options.items() if value != defaults[key]}
        scene = cls(buildings, floor, origin_deg=centre_deg)
        source = {"path": str(path), **changed} if changed else str(path)
        vars(scene).update(_notes=notes, _credit=credit, _source=source)
        return scene

    @classmethod
    def __from_setting__(cls, value: Any) -> "Scene":
        """Read the path of a map, "city", or a table of arguments.

        The table is for `load` if it has a path, for `generate_city` if it has a size or a seed,
        and otherwise for the constructor.
        """
        if isinstance(value, Scene):
            return value
        if isinstance(value, str) and value.strip().lower() == "city":
            return generate_city()
        if isinstance(value, str | os.PathLike):
            return cls.load(value)
        if not isinstance(value, Mapping):
            raise InputError(f'give a Scene, the path of a map or "city", not {value!r:.60}')
        if "path" in value:
            return cls.load(**check_keys("a map", value, cls.load))
        if "size_m" in value or "seed" in value:
            return generate_city(**check_keys("a generated city", value, generate_city))
        return cls(**check_keys("a scene", value, cls))

    def __to_setting__(self) -> Any:
        if self._source is not None:
            return dict(self._source) if isinstance(self._source, dict) else self._source
        setting = {
            "buildings": [building.__to_setting__() for building in self.buildings],
            "ground": self.ground.__to_setting__() if self.ground else "none",
            "scatterers": [scatterer.__to_setting__() for scatterer in self.scatterers],
            "origin_deg": list(self.origin_deg or ()),
        }
        return {key: value for key, value in setting.items() if value != []}

    def trace(
        self, tx_m: ArrayLike | str, rx_m: ArrayLike | str, carrier_hz: float, **options: Any
    ) -> "RayPaths":
        """Return the paths between two points, each in metres or as `locate` reads it.

        The options are max_reflections=9, diffraction=False, scattering_walls=False,
        ray_spacing_deg=1, tx_antenna and rx_antenna. The rays launched from the higher end are
        kept, so a loop that moves the lower one is quick.
        """
        found = self.trace_many(tx_m, rx_m, carrier_hz, **options)
        if len(found) != 1:
            raise InputError("trace takes one point for each end; trace_many takes a list")
        return found[0]

    def trace_many(
        self, tx_m: ArrayLike | str, rx_m: ArrayLike | str, carrier_hz: float, **options: Any
    ) -> "list[RayPaths]":
        """Trace to or from each of (n, 3) points, or between n pairs, on two cores."""
        from chanemu.scene.tracing.point_to_point import trace_many

        return trace_many(self._latest_tracer, tx_m, rx_m, carrier_hz, options)

    def coverage(
        self,
        tx_m: ArrayLike | str,
        carrier_hz: float,
        *,
        scheduler: str | None = None,
        workers: int | None = None,
        **options: Any,
    ) -> "Coverage":
        """Return maps of the signal from one transmitter, or from (n, 3) of them.

        Beside the options of `trace` it takes cell_m=1, height_m=1.5, bounds_m, tx_power_dbm=30,
        bandwidth_hz=20e6 and noise_figure_db=7. tx_power_dbm and tx_antenna may be lists.
        Here diffraction is on by default.
        Local `workers`, or those of a Dask `scheduler`, take a transmitter each.
        """
        from chanemu.scene.tracing.coverage import compute_coverage

        return compute_coverage(
            self, tx_m, carrier_hz, options, scheduler=scheduler, workers=workers
        )

    @functools.cached_property
    def _latest_tracer(self) -> "LatestTracer":
        from chanemu.scene.tracing.point_to_point import LatestTracer

        return LatestTracer(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scene":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        if self._source is not None:
            return repr(self._source)
        counts = f"{len(self.buildings)} buildings, {len(self.scatterers)} scatterers"
        return f"<Scene of {counts}, ground={self.ground!r}>"


def generate_city(size_m: float = 1000, seed: int = 1) -> Scene:
    """Return a square of city blocks with the origin at its centre.

    Streets run along x = 0, y = 0 and every 100 m from them, clear for 5 m to either side.
    """
    size_m = number("size_m", size_m, city.PITCH_M, city.MAX_SIZE_M)
    seed = Parameter.from_annotation("seed", int).convert(seed)
    scene = Scene(city.city_buildings(size_m, seed))
    is_default = (size_m, seed) == (1000, 1)
    vars(scene)["_source"] = "city" if is_default else {"size_m": size_m, "seed": seed}
    return scene


def _parts(name: str, given: Any, kind: type[Building | Scatterer], limit: int) -> tuple[Any, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, Mapping)
    parts = tuple(itertools.islice(given, limit + 1)) if is_list else (given,)
    if len(parts) > limit:
        raise InputError(f"a scene holds at most {limit} {name}; use a smaller area")
    return tuple(map(kind.__from_setting__, parts))


def _ground(value: Any) -> Material | None:
    absent = value is None or (isinstance(value, str) and value.strip().lower() == "none")
    return None if absent else Material.__from_setting__(value)


def _origin(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    origin = finite_array("origin_deg", value)
    if origin.shape != (2,) or abs(origin[0]) > 90 or abs(origin[1]) > 180:
        raise InputError(f"origin_deg is (latitude, longitude), within ±90 and ±180, not {value!r}")
    return float(origin[0]), float(origin[1])
