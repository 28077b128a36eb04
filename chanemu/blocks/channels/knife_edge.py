"""Diffraction by screens between two ends that may move."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chanemu.blocks.channels.formula_channel import FormulaChannel, Paths
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.models.diffraction import MAX_EDGES, over_edges
from chanemu.models.path_loss.physical import free_space_amplitude
from chanemu.models.paths import Floats


def _places(help_text: str) -> Param:
    return Param(help_text, minimum=-1e9, maximum=1e9)


class KnifeEdge(FormulaChannel):
    """Free space with thin screens that run from south to north, and diffraction at their edges.

    The wave goes over screens of `heights_m`, or round screens that come from the far south and
    end at `north_m`. It is one path, with the length of a string drawn taut past the edges, and
    has no jump at the shadow's boundary. Several edges combine by Deygout's method.
    """

    east_m: Annotated[tuple[float, ...], _places("How far east each screen stands.")]
    heights_m: Annotated[tuple[float, ...] | None, _places("The height of each screen's top.")] = (
        None
    )
    north_m: Annotated[
        tuple[float, ...] | None, _places("The north end of each screen, in place of heights_m.")
    ] = None

    def __post_init__(self) -> None:
        if (self.heights_m is None) == (self.north_m is None):
            raise InputError("give heights_m to go over the screens, or north_m to go round them")
        # The axis along which the screens end, and the one along their edges.
        self._across, self._along = (2, 1) if self.north_m is None else (1, 2)
        tips_m = self.heights_m or self.north_m or ()
        if not 1 <= len(self.east_m) <= MAX_EDGES:
            raise InputError(f"give from 1 to {MAX_EDGES} screens, not {len(self.east_m)}")
        if len(tips_m) != len(self.east_m):
            raise InputError(
                f"east_m has {len(self.east_m)} screens, but {len(tips_m)} edges follow"
            )
        if len(set(self.east_m)) < len(self.east_m):
            raise InputError("two screens stand at the same east_m; keep the larger")
        self._edges_m = np.sort(np.array(self.east_m) + 1j * np.array(tips_m))
        for name, positions_m in zip(("transmitter", "receiver"), self._survey(), strict=True):
            self._check_clear(name, positions_m[:, 0], positions_m[:, self._across])

    def _check_clear(self, name: str, east_m: Floats, across_m: Floats) -> None:
        for edge_m in self._edges_m:
            steps = np.flatnonzero(np.diff(east_m > edge_m.real))
            shares = (edge_m.real - east_m[steps]) / np.diff(east_m)[steps]
            if (across_m[steps] + shares * np.diff(across_m)[steps] < edge_m.imag).any():
                raise InputError(
                    f"the {name} goes through the screen at east_m={edge_m.real:g}; "
                    "keep it on one side, or take it past the edge"
                )

    def _formula(self) -> "_Screens":
        ripple_per_m = (1 + self.loss_only) * self._carrier_hz / SPEED_OF_LIGHT_M_S
        return _Screens(self._edges_m, self._across, self._along, self._carrier_hz, ripple_per_m)


class _Screens(NamedTuple):
    edges_m: NDArray[np.complex128]
    across: int
    along: int
    carrier_hz: float
    ripple_per_m: float

    def paths(self, tx_m: Floats, rx_m: Floats) -> Paths:
        west, east = np.sort([end[:, 0] + 1j * end[:, self.across] for end in (tx_m, rx_m)], 0)
        points_m = np.vstack([west, np.repeat(self.edges_m[:, None], len(west), 1), east])
        along_m = rx_m[:, self.along] - tx_m[:, self.along]
        direct_m = np.linalg.norm(rx_m - tx_m, axis=1)
        # A slanted wave crosses the edges with a longer wavelength.
        slant = np.maximum(direct_m, 1e-9) / np.maximum(np.abs(east - west), 1e-9)
        gains, taut_m = over_edges(points_m, slant * SPEED_OF_LIGHT_M_S / self.carrier_hz)
        amplitudes = gains * free_space_amplitude(direct_m, self.carrier_hz)
        return amplitudes[:, None], np.hypot(taut_m, along_m)[:, None]
