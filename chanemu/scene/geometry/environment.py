"""What a scene holds, and what follows from that without tracing a ray."""

import dataclasses
import functools
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError
from chanemu.models.mobility.trajectory import DEFAULT_HEIGHT_M
from chanemu.models.paths import Floats, Indices
from chanemu.scene.geometry.arrays import Geometry
from chanemu.scene.geometry.building import Building, Scatterer
from chanemu.scene.geometry.materials import Material
from chanemu.scene.geometry.places import position_m

if TYPE_CHECKING:
    from chanemu.scene.geometry.footprints import Footprints


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Environment:
    """The base of `Scene`, and all that maps and the tracer know of one.

    Its members are public through `Scene`, so what only chanemu needs is a function below.
    """

    buildings: tuple[Building, ...]
    ground: Material | None
    scatterers: tuple[Scatterer, ...]
    origin_deg: tuple[float, float] | None
    _notes: tuple[str, ...] = dataclasses.field(default=(), compare=False)
    _credit: str = dataclasses.field(default="", compare=False)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What was filled in, repaired or left out, a line each."""
        repairs = self._footprints.repairs
        repaired = f"outlines that cross themselves or a courtyard, repaired: {repairs}"
        return (*self._notes, repaired) if repairs else self._notes

    @functools.cached_property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """West, south, east and north of all buildings and scatterers; zeros if there are none."""
        points = [point for building in self.buildings for point in building.footprint_m]
        points += [scatterer.position_m[:2] for scatterer in self.scatterers]
        x, y = np.array(points or [(0.0, 0.0)]).T
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def locate(self, place: ArrayLike | str) -> tuple[float, float, float]:
        """Return metres east, north and up for a place such as "60.17N,24.94E,10" or (55, -60).

        The height is 1.5 m unless it is given.
        """
        parts = place if isinstance(place, str) else ",".join(map(str, np.ravel(place).tolist()))
        return position_m(parts, self.origin_deg, DEFAULT_HEIGHT_M)

    def height_at(self, xy_m: ArrayLike) -> Floats:
        """Return the height of the roof at each of (…, 2) points, or 0 in the open."""
        return np.asarray(self._footprints.heights_m[self._top_at(xy_m)])

    def building_at(self, xy_m: ArrayLike) -> Building | None:
        """Return the building whose roof is over one point, if any."""
        top = self._top_at(xy_m)
        if top.size != 1:
            raise InputError("building_at takes one point; height_at takes many")
        return self.buildings[top.item()] if top.item() >= 0 else None

    def _top_at(self, xy_m: ArrayLike) -> Indices:
        points_m = finite_array("xy_m", xy_m)
        if points_m.shape[-1:] != (2,):
            raise InputError(f"xy_m must be (east, north) pairs, not of shape {points_m.shape}")
        return self._footprints.top_at(points_m.reshape(-1, 2)).reshape(points_m.shape[:-1])

    @functools.cached_property
    def _footprints(self) -> "Footprints":
        from chanemu.scene.geometry.footprints import Footprints  # shapely is slow to import

        return Footprints(self.buildings)

    @functools.cached_property
    def _geometry(self) -> Geometry:
        from chanemu.scene.geometry.walls import build_geometry

        index = {material: at for at, material in enumerate(materials_of(self)) if at}
        materials = np.array([index[building.material] for building in self.buildings], np.int64)
        return build_geometry(self._footprints, materials)


def materials_of(scene: Environment) -> list[Material | None]:
    """Return what `Geometry.wall_materials` indexes. The first is the ground's."""
    return [scene.ground, *dict.fromkeys(building.material for building in scene.buildings)]


def footprints_of(scene: Environment) -> "Footprints":
    return scene._footprints  # noqa: SLF001


def geometry_of(scene: Environment) -> Geometry:
    return scene._geometry  # noqa: SLF001


def credit_of(scene: Environment) -> str:
    """Return the line that the map's licence wants on any picture of it, if there is one."""
    return scene._credit  # noqa: SLF001
