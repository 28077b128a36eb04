"""The paths between two traces, joined so that phase and Doppler are continuous.

Each end sees an image of the other along each path. Moving an end towards that image gives the
length of a reflected path exactly, however the route bends. A cubic takes up what is left for a
diffracted one, and matches the length and its rate at both traces.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chanemu.models.paths import Floats, Indices
from chanemu.scene.tracing.rays import Complexes


class Snapshot(NamedTuple):
    """The paths at one time, sorted by name."""

    names: Indices
    lengths_m: Floats
    directions: Floats
    """(2, paths, 3): away from the transmitter and from the receiver."""
    amplitudes: Complexes
    """(rx, tx, paths), without the phase of the length."""
    positions_m: Floats
    velocities_m_s: Floats

    @property
    def images_m(self) -> Floats:
        """(2, paths, 3): where each end sees the other."""
        return self.positions_m[:, None] + self.lengths_m[:, None] * self.directions

    @property
    def rates_m_s(self) -> Floats:
        """By Fermat's principle, only the motion of the ends changes a length."""
        return np.asarray(-np.einsum("epi,ei->p", self.directions, self.velocities_m_s))


class PathInterpolator(NamedTuple):
    """The paths as functions of the share s of the way between two snapshots."""

    images_m: Floats
    traced_m: Floats
    """The length when those images were seen."""
    bend_m: Floats
    """(2, paths): the coefficients of s² and s³ in the length."""
    amplitudes: Complexes
    """(2, rx, tx, paths): the coefficients of 1 and s."""

    def lengths_m(self, shares: Floats, positions_m: Sequence[Floats | None]) -> Floats:
        """Return (times, paths), from (times, 3) positions of each end that moves."""
        s = shares[:, None]
        lengths_m = (self.bend_m[1] * s + self.bend_m[0]) * s**2 + self.traced_m
        for images_m, places_m in zip(self.images_m, positions_m, strict=True):
            if places_m is not None:
                squares = sum(
                    (places_m[:, axis, None] - images_m[:, axis]) ** 2 for axis in range(3)
                )
                lengths_m += np.sqrt(squares) - self.traced_m
        return np.asarray(np.maximum(lengths_m, 0))


def join(old: Snapshot, new: Snapshot, step_s: float, tolerance_m: float) -> PathInterpolator:
    """A path that only one of the two snapshots has fades in or out."""
    _, kept, come = np.intersect1d(old.names, new.names, assume_unique=True, return_indices=True)
    sights_m = old.images_m[:, kept] - new.positions_m[:, None]
    distances_m = np.maximum(np.linalg.norm(sights_m, axis=2), 1e-9)
    off_m = new.lengths_m[come] - (distances_m.sum(axis=0) - old.lengths_m[kept])
    expected_m_s = -np.einsum("epi,ei,ep->p", sights_m, new.velocities_m_s, 1 / distances_m)
    off_slope_m = (new.rates_m_s[come] - expected_m_s) * step_s
    same = np.abs(off_m) <= tolerance_m
    kept, come = kept[same], come[same]
    born = np.delete(np.arange(len(new.names)), come)

    bend_m = np.zeros((2, len(old.names) + len(born)))
    if step_s:
        bend_m[:, kept] = np.array([3 * off_m - off_slope_m, off_slope_m - 2 * off_m])[:, same]
    first = np.concatenate([old.amplitudes, 0 * new.amplitudes[..., born]], axis=-1)
    last = np.concatenate([0 * old.amplitudes, new.amplitudes[..., born]], axis=-1)
    last[..., kept] = new.amplitudes[..., come]
    images_m = np.concatenate([old.images_m, new.images_m[:, born]], axis=1)
    traced_m = np.append(old.lengths_m, new.lengths_m[born])
    return PathInterpolator(images_m, traced_m, bend_m, np.array([first, last - first]))
