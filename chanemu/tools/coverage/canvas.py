"""What every map is drawn from: buildings, a layer of cells, terminals and colour scales."""

import bisect
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.image import AxesImage
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.models.paths import Floats
from chanemu.scene.geometry.environment import (
    Environment,
    credit_of,
)
from chanemu.scene.tracing.coverage import Coverage
from chanemu.verification.plot_style import PAPER, TEXT

HALO: list[Any] = [withStroke(linewidth=2.5, foreground=PAPER)]

_ROOFS = LinearSegmentedColormap.from_list("roofs", ["#222a35", "#566273"])
_LIGHTEST_ROOF_M = 60.0
# Dark enough for rays to stand out against it.
_BACKDROP = LinearSegmentedColormap.from_list("backdrop", [PAPER, "#14305a", "#16688f", "#35b3c4"])


def check_kind(name: str, value: object, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must come from {source}, not be a {type(value).__name__}")


def draw_scene(axes: Axes, scene: Environment, bounds_m: Floats, cells_at_m: float = 0.0) -> None:
    """Draw the buildings within west, south, east and north. Taller ones are lighter.

    Those lower than `cells_at_m` go under the cells, as their roofs have a signal.
    """
    outlines, heights_m = [], []
    for building in sorted(scene.buildings, key=lambda building: building.height_m):
        corners_m = np.array(building.footprint_m)
        if (corners_m.max(0) >= bounds_m[:2]).all() and (corners_m.min(0) <= bounds_m[2:]).all():
            holes = (_ring(np.array(hole), anticlockwise=False) for hole in building.holes_m)
            outlines.append(Path.make_compound_path(_ring(corners_m, anticlockwise=True), *holes))
            heights_m.append(building.height_m)
    colours = _ROOFS(np.array(heights_m) / _LIGHTEST_ROOF_M)
    low = bisect.bisect_left(heights_m, cells_at_m)
    for part, zorder in (slice(low), 1), (slice(low, None), 2.5):
        roofs = PathCollection(outlines[part], facecolors=colours[part], zorder=zorder)
        roofs.set(edgecolor=PAPER, linewidth=0.4)
        axes.add_collection(roofs, autolim=False)
    if scene.scatterers:
        east_m, north_m, _ = np.transpose([each.position_m for each in scene.scatterers])
        axes.plot(east_m, north_m, "D", color=TEXT, ms=3, zorder=4)
    axes.set(xlim=bounds_m[::2], ylim=bounds_m[1::2], aspect="equal", facecolor=PAPER)
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.grid(False)
    if credit := credit_of(scene):
        box = {"facecolor": PAPER, "edgecolor": "none", "alpha": 0.85, "pad": 2}
        place: dict[str, Any] = {"transform": axes.transAxes, "ha": "right", "va": "bottom"}
        axes.text(0.992, 0.006, credit, fontsize=7.5, bbox=box, zorder=9, **place)


def _ring(corners_m: Floats, anticlockwise: bool) -> Path:
    """A courtyard stays unpainted only if it winds against its outline."""
    x, y = (corners_m - corners_m[0]).T
    if (x @ np.roll(y, -1) > y @ np.roll(x, -1)) != anticlockwise:
        corners_m = corners_m[::-1]
    return Path(np.vstack([corners_m, corners_m[0]]), closed=True)


def covered_bounds_m(coverage: Coverage) -> Floats:
    east_m, north_m = coverage.east_m, coverage.north_m
    half_m = max(np.ptp(east_m[:2]), np.ptp(north_m[:2])) / 2 or 0.5
    centres_m = np.array([east_m[0], north_m[0], east_m[-1], north_m[-1]])
    return np.asarray(centres_m + np.repeat([-half_m, half_m], 2))


def draw_cells(axes: Axes, coverage: Coverage, values: NDArray[Any], **look: Any) -> AxesImage:
    """Cells whose value is not finite stay clear."""
    west, south, east, north = covered_bounds_m(coverage)
    return axes.imshow(
        values,
        extent=(west, east, south, north),
        origin="lower",
        interpolation_stage="rgba",
        zorder=2,
        **look,
    )


def level_range_dbm(coverage: Coverage) -> tuple[float, float]:
    """Round limits that spend the colours on the levels that matter."""
    levels_dbm = coverage.power_dbm[np.isfinite(coverage.power_dbm)]
    if not levels_dbm.size:
        return coverage.noise_dbm, coverage.noise_dbm + 60
    low, high = np.percentile(levels_dbm, [2, 99.9])
    top = 5 * math.ceil(high / 5)
    return min(5 * math.floor(max(low, coverage.noise_dbm - 20) / 5), top - 20), top


def draw_backdrop(axes: Axes, coverage: Coverage) -> AxesImage:
    low, high = level_range_dbm(coverage)
    return draw_cells(axes, coverage, coverage.power_dbm, cmap=_BACKDROP, vmin=low, vmax=high)


def mark(axes: Axes, point_m: Floats, label: str, marker: str, size: float = 9) -> None:
    axes.plot(*point_m[:2], marker, color="white", mec=PAPER, ms=size, zorder=7)
    if label:
        look: dict[str, Any] = {"fontsize": size, "fontweight": "bold", "path_effects": HALO}
        place = point_m[0], point_m[1]
        text = axes.annotate(label, place, (5, 5), textcoords="offset points", zorder=8, **look)
        text.set_in_layout(False)


def add_scale(axes: Axes, colours: ScalarMappable, label: str, **options: Any) -> None:
    axes.figure.colorbar(colours, ax=axes, label=label, pad=0.015, aspect=35, **options)


def framing_m(points_m: Floats, shape: float) -> Floats:
    """Return bounds round these points with a margin, `shape` times as wide as they are high."""
    low_m, high_m = points_m[:, :2].min(0), points_m[:, :2].max(0)
    width_m, height_m = 1.16 * (high_m - low_m) + 30
    half_m = max(width_m / shape, height_m) / 2 * np.array([shape, 1])
    return np.concatenate([(low_m + high_m) / 2 - half_m, (low_m + high_m) / 2 + half_m])
