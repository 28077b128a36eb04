"""The paths between two points, before and after antennas are applied."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.models.antennas.antenna import Antenna, element_fields
from chanemu.models.paths import Floats, Indices

Complexes = NDArray[np.complex128]

MAX_GAINS = 2**26
"""Paths times antenna pairs, between two points: one GiB."""

# In the order of the kinds in kernels/rays/field.py.
_INTERACTIONS = ("", "wall", "corner", "ground", "roof", "roof-edge", "scatterer")


class Rays(NamedTuple):
    """Each array has a row for each path."""

    names: Indices
    """Hashes that stay the same while a path touches the same things."""
    lengths_m: Floats
    leaving: Floats
    """Unit vectors from the transmitter."""
    coming: Floats
    """Unit vectors from the receiver, back along the path."""
    matrices: Complexes
    """(paths, 2, 2) from θ̂ and φ̂ of `leaving` to those of `coming`, over the length in metres."""
    point_counts: Indices
    points: Floats
    """(paths, room, 4): position and kind. The room is 0 if they were not kept."""

    def reversed(self) -> "Rays":
        order = np.maximum(self.point_counts[:, None] - 1 - np.arange(self.points.shape[1]), 0)
        points = np.take_along_axis(self.points, order[..., None], axis=1)
        swapped = self.matrices.swapaxes(1, 2)
        return self._replace(
            leaving=self.coming, coming=self.leaving, matrices=swapped, points=points
        )

    def select(self, rows: Indices) -> "Rays":
        return Rays._make(column[rows] for column in self)

    def earliest_first(self) -> "Rays":
        return self.select(np.argsort(self.lengths_m, kind="stable"))

    def amplitudes(
        self,
        carrier_hz: float,
        antennas: tuple[Antenna | None, Antenna | None],
        headings_deg: tuple[float, float] = (0.0, 0.0),
    ) -> Complexes:
        """Return (rx, tx, paths), without the phase of the length. `antennas` are (tx, rx)."""
        # Friis's λ / 4πd, and never a gain.
        scale = np.minimum(SPEED_OF_LIGHT_M_S / carrier_hz / (4 * math.pi), self.lengths_m)
        if antennas == (None, None):
            return scale * self.matrices[None, None, :, 0, 0]
        if len(scale) * math.prod(each.elements for each in antennas if each) > MAX_GAINS:
            raise InputError(
                f"{len(scale)} paths between these antennas make over {MAX_GAINS} gains; "
                "use fewer elements or lower max_reflections"
            )
        sent, received = (
            element_fields(antenna or Antenna(), directions, carrier_hz, heading_deg)
            for antenna, directions, heading_deg in zip(
                antennas, (self.leaving, self.coming), headings_deg, strict=True
            )
        )
        fields = np.einsum("pij,tpj->tpi", self.matrices, sent)
        return np.asarray(scale * np.einsum("rpi,tpi->rtp", received, fields))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RayPaths:
    """The paths from a transmitter to a receiver, earliest first.

    Azimuths are compass bearings. Each end's angles point away from it, along the path.
    """

    delays_s: Floats
    gains: Complexes
    """With spreading, antennas and the phase exp(-j 2π carrier_hz delay). (paths,) if each end has
    one element, and otherwise (rx, tx, paths)."""
    _rays: Rays

    def __len__(self) -> int:
        return len(self.delays_s)

    @property
    def departure_azimuths_deg(self) -> Floats:
        """The compass bearing of each path, seen from the transmitter."""
        return _azimuths_deg(self._rays.leaving)

    @property
    def departure_elevations_deg(self) -> Floats:
        """The angle of each path above the horizon, seen from the transmitter."""
        return _elevations_deg(self._rays.leaving)

    @property
    def arrival_azimuths_deg(self) -> Floats:
        """The compass bearing of each path, seen from the receiver."""
        return _azimuths_deg(self._rays.coming)

    @property
    def arrival_elevations_deg(self) -> Floats:
        """The angle of each path above the horizon, seen from the receiver."""
        return _elevations_deg(self._rays.coming)

    @functools.cached_property
    def points_m(self) -> tuple[Floats, ...]:
        """For each path, (points, 3) from the transmitter to the receiver."""
        return tuple(points[:, :3].copy() for points in self._own_points())

    @functools.cached_property
    def interactions(self) -> tuple[tuple[str, ...], ...]:
        """For each path in turn: wall, ground, roof, corner, roof-edge or scatterer."""
        kinds = (points[1:-1, 3] for points in self._own_points())
        return tuple(tuple(_INTERACTIONS[int(kind)] for kind in path) for path in kinds)

    def _own_points(self) -> list[Floats]:
        rays = self._rays
        return [
            points[:count] for points, count in zip(rays.points, rays.point_counts, strict=True)
        ]

    def __repr__(self) -> str:
        if not (power := np.sum(np.abs(self.gains) ** 2, axis=-1).mean()):
            return f"<RayPaths: {len(self)} paths, no signal>"
        return f"<RayPaths: {len(self)} paths, {10 * math.log10(power):.1f} dB in all>"


def with_antennas(
    rays: Rays, carrier_hz: float, antennas: tuple[Antenna | None, Antenna | None]
) -> RayPaths:
    rays = rays.earliest_first()
    delays_s = rays.lengths_m / SPEED_OF_LIGHT_M_S
    gains = rays.amplitudes(carrier_hz, antennas) * np.exp(-2j * np.pi * carrier_hz * delays_s)
    return RayPaths(delays_s, gains[0, 0] if gains.shape[:2] == (1, 1) else gains, rays)


def _azimuths_deg(directions: Floats) -> Floats:
    return np.asarray(np.degrees(np.arctan2(directions[:, 0], directions[:, 1])) % 360)


def _elevations_deg(directions: Floats) -> Floats:
    return np.asarray(np.degrees(np.arcsin(np.clip(directions[:, 2], -1, 1))))
