"""The things that stand in a scene."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError
from chanemu.models.settings import check_keys, number
from chanemu.scene.geometry.materials import Material, read_coefficient, write_coefficient

MIN_HEIGHT_M = 0.001
MAX_HEIGHT_M = 10_000.0
MAX_COORDINATE_M = 1e7

Ring = tuple[tuple[float, float], ...]


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Building:
    """A footprint of (east, north) corners, in either order, raised to a flat roof.

    `holes_m` are the outlines of its courtyards. `name` appears in messages.
    """

    footprint_m: Ring
    height_m: float
    material: Material
    holes_m: tuple[Ring, ...]
    name: str

    def __init__(
        self,
        footprint_m: ArrayLike,
        height_m: float,
        material: Material | str | complex = "concrete",
        holes_m: Iterable[ArrayLike] = (),
        name: str = "",
    ) -> None:
        try:
            if not isinstance(holes_m, Iterable):
                raise InputError(f"holes_m must be a list of outlines, not {holes_m!r}")
            vars(self).update(
                footprint_m=_ring("footprint_m", footprint_m),
                height_m=number("height_m", height_m, MIN_HEIGHT_M, MAX_HEIGHT_M),
                material=Material.__from_setting__(material),
                holes_m=tuple(_ring("each of holes_m", hole) for hole in holes_m),
                name=str(name),
            )
        except InputError as error:
            raise InputError(f"Building {name}".rstrip() + f": {error}") from None

    @classmethod
    def __from_setting__(cls, value: Any) -> "Building":
        """Read a table of arguments."""
        if isinstance(value, Building):
            return value
        if not isinstance(value, Mapping):
            raise InputError(f"give a Building(footprint_m, height_m), not {value!r:.60}")
        return cls(**check_keys("a building", value, cls))

    def __to_setting__(self) -> dict[str, Any]:
        setting = {
            "footprint_m": [list(point) for point in self.footprint_m],
            "height_m": self.height_m,
            "material": self.material.__to_setting__(),
            "holes_m": [[list(point) for point in hole] for hole in self.holes_m],
            "name": self.name,
        }
        return {key: value for key, value in setting.items() if value not in ("", [])}

    def __repr__(self) -> str:
        return f"Building({', '.join(f'{k}={v!r}' for k, v in self.__to_setting__().items())})"


@dataclasses.dataclass(frozen=True, init=False)
class Scatterer:
    """A point that radiates anew: its field goes as coefficient / (r1 r2), with lengths in metres.

    That is a radar cross-section of 4π |coefficient|² m².
    """

    position_m: tuple[float, float, float]
    coefficient: complex

    def __init__(self, position_m: ArrayLike, coefficient: complex = 1.0) -> None:
        position = finite_array("position_m", position_m)
        if position.shape != (3,) or abs(position).max() > MAX_COORDINATE_M:
            raise InputError(
                f"a scatterer's position_m is (east, north, up) in metres, not {position_m!r:.60}"
            )
        vars(self).update(
            position_m=tuple(position.tolist()), coefficient=read_coefficient(coefficient)
        )

    @classmethod
    def __from_setting__(cls, value: Any) -> "Scatterer":
        """Read a position or a table of arguments."""
        if isinstance(value, Mapping):
            return cls(**check_keys("a scatterer", value, cls))
        return value if isinstance(value, Scatterer) else cls(value)

    def __to_setting__(self) -> dict[str, Any]:
        coefficient = write_coefficient(self.coefficient)
        return {"position_m": list(self.position_m), "coefficient": coefficient}


def _ring(name: str, given: ArrayLike) -> Ring:
    points = finite_array(name, given)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"{name} must be a list of (east, north) corners")
    if np.abs(points).max(initial=0) > MAX_COORDINATE_M:
        raise InputError(f"{name} must lie within {MAX_COORDINATE_M / 1e3:g} km of the origin")
    listed = [(x, y) for x, y in points.tolist()]
    # This drops repeated points, and with them a last point that closes the ring.
    ring = tuple(a for a, b in zip(listed, listed[1:] + listed[:1], strict=True) if a != b)
    if not has_area(ring):
        raise InputError(f"{name} needs at least three corners that are not in one line")
    return ring


def has_area(ring: Sequence[Sequence[float]]) -> bool:
    """Unlike the shoelace formula, this is true of a figure of eight as well."""
    offsets = [(x - ring[0][0], y - ring[0][1]) for x, y in ring[1:]]
    ax, ay = max(offsets, key=lambda offset: abs(offset[0]) + abs(offset[1]), default=(0, 0))
    return any(abs(ax * y - ay * x) > 1e-9 for x, y in offsets)
