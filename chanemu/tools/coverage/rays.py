"""The picture of the paths between two points."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from chanemu.core.errors import InputError
from chanemu.core.units import format_quantity
from chanemu.models.paths import Floats
from chanemu.scene.scene import Scene
from chanemu.scene.tracing.rays import Complexes, RayPaths
from chanemu.tools.coverage import canvas
from chanemu.verification.plot_style import Destination, picture, set_title

RANGE_DB = 40.0
# Without its darkest part, in which a weak ray would vanish.
STRENGTHS = ListedColormap(colormaps["inferno"](np.linspace(0.25, 1, 192)))

_MAX_DRAWN = 150
_FRAMED_RANGE_DB = 25.0


def plot_rays(
    scene: Scene, paths: RayPaths, path: Destination = None, *, force: bool = False
) -> Figure:
    """Draw the paths of `scene.trace` from above, coloured by strength, and their delays.

    With a `path` ending in .png, .svg or .pdf, the figure is saved too.
    """
    canvas.check_kind("scene", scene, Scene, "Scene, Scene.load or generate_city")
    canvas.check_kind("paths", paths, RayPaths, "Scene.trace")
    if not np.any(paths.gains):
        raise InputError("no signal arrives, so there are no rays to draw; try diffraction=True")
    with picture(path, force) as figure:
        figure.set_size_inches(14, 7.6)
        figure.set_layout_engine("constrained", rect=(0.005, 0.01, 0.99, 0.97))
        above, profile = figure.subplots(1, 2, width_ratios=[1.5, 1])
        rays = draw_rays(above, paths)
        canvas.draw_scene(above, scene, canvas.framing_m(main_points_m(paths), 1.1))
        canvas.add_scale(above, rays, "Path gain (dB)")
        ends_m = paths.points_m[0][[0, -1]]
        canvas.mark(above, ends_m[0], "Tx", "^", 10)
        canvas.mark(above, ends_m[1], "Rx", "o")
        set_title(
            above, "Rays", f"{describe(paths)}; the ends are {math.dist(*ends_m):.0f} m apart"
        )
        _profile(profile, paths, rays)
    return figure


def path_powers(gains: Complexes) -> Floats:
    """Return each path's mean over the antenna pairs."""
    return np.asarray(np.mean(np.abs(np.array(gains, ndmin=3)) ** 2, axis=(0, 1)))


def decibels(powers: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(powers, 1e-40)))


def spread(values: Floats, powers: Floats) -> float:
    mean = np.average(values, weights=powers)
    return math.sqrt(np.average((values - mean) ** 2, weights=powers))


def describe(paths: RayPaths) -> str:
    if not (powers := path_powers(paths.gains)).any():
        return "no path arrives"
    count = np.count_nonzero(decibels(powers / powers.max()) > -RANGE_DB)
    return f"{count} path{'s' * int(count > 1)} within {RANGE_DB:g} dB of the strongest"


def main_points_m(paths: RayPaths) -> Floats:
    """Return (n, 3): all that the strong paths touch."""
    levels_db = decibels(path_powers(paths.gains))
    strong = np.flatnonzero(levels_db >= levels_db.max(initial=-np.inf) - _FRAMED_RANGE_DB)
    return np.vstack([np.empty((0, 3)), *(paths.points_m[n] for n in strong)])


def draw_rays(axes: Axes, paths: RayPaths) -> LineCollection:
    """The strongest are widest, and on top."""
    levels_db = decibels(path_powers(paths.gains))
    top_db = levels_db.max(initial=-400)
    order = np.argsort(levels_db)[-_MAX_DRAWN:]
    order = order[levels_db[order] > top_db - RANGE_DB]
    shares = 1 + (levels_db[order] - top_db) / RANGE_DB
    lines = LineCollection(
        [paths.points_m[n][:, :2] for n in order],
        array=levels_db[order],
        cmap=STRENGTHS,
        norm=Normalize(top_db - RANGE_DB, top_db),
        linewidths=0.4 + 1.3 * shares**2,
        zorder=3,
    )
    axes.add_collection(lines, autolim=False)
    return lines


def _profile(axes: Axes, paths: RayPaths, rays: LineCollection) -> None:
    powers = path_powers(paths.gains)
    levels_db = decibels(powers)
    floor_db = levels_db.max() - RANGE_DB
    shown = levels_db > floor_db
    delays_ns, colours = paths.delays_s[shown] * 1e9, rays.to_rgba(levels_db[shown])
    axes.vlines(delays_ns, floor_db, levels_db[shown], colors=colours.tolist(), lw=1)
    axes.scatter(delays_ns, levels_db[shown], s=16, c=colours, zorder=3)
    axes.set(xlabel="Delay (ns)", ylim=(floor_db, floor_db + RANGE_DB + 2))
    rms = format_quantity(round(spread(paths.delays_s, powers), 12), "s", 3)
    set_title(
        axes,
        "Delay profile",
        f"path gains in dB, {decibels(powers.sum()):.1f} in all; rms spread {rms}",
    )
