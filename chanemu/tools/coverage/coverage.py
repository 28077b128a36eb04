"""The picture of a coverage map."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chanemu.core.units import format_quantity
from chanemu.models.paths import Floats
from chanemu.scene.tracing.coverage import Coverage
from chanemu.tools.coverage import canvas
from chanemu.verification.plot_style import Destination, picture, set_title

_MAX_NUMBERED = 60
_SINR_RANGE_DB = -10, 30
_SERVER_COLOURS = np.array(
    [colormaps["tab10"](n) for n in range(10) if n != 7]  # grey is for buildings
    + [colormaps["Set3"](n) for n in (0, 1, 7)]
)


def plot_coverage(coverage: Coverage, path: Destination = None, *, force: bool = False) -> Figure:
    """Draw the signal strength and, for several transmitters, the best server and the SINR.

    With a `path` ending in .png, .svg or .pdf, the figure is saved too.
    """
    canvas.check_kind("coverage", coverage, Coverage, "Scene.coverage")
    count, bounds_m = len(coverage.tx_m), canvas.covered_bounds_m(coverage)
    shape = float(np.clip((bounds_m[2] - bounds_m[0]) / (bounds_m[3] - bounds_m[1]), 0.45, 4))
    with picture(path, force) as figure:
        if count == 1:
            rows, columns, width = 1, 1, min(8.5 * shape**0.5, 12)
        else:
            rows, columns, width = (3, 1, 9.0) if shape > 1.8 else (1, 3, 5.0)
        figure.set_size_inches(columns * (width + 1.6), rows * (width / shape + 1.1) + 0.8)
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        _strength(panels[0], coverage)
        if count > 1:
            _best_server(panels[1], coverage)
            _sinr(panels[2], coverage)
        for number, axes in enumerate(panels):
            canvas.draw_scene(axes, coverage.scene, bounds_m, coverage.height_m)
            _transmitters(axes, coverage.tx_m, number == 1 and count <= _MAX_NUMBERED)
        figure.suptitle(_heading(coverage), fontsize=14, fontweight="bold")
    return figure


def _heading(coverage: Coverage) -> str:
    count, powers_dbm = len(coverage.tx_m), coverage.tx_power_dbm
    powers = " to ".join(f"{dbm:g}" for dbm in sorted({powers_dbm.min(), powers_dbm.max()}))
    return (
        f"{format_quantity(coverage.carrier_hz, 'Hz')} from {count} transmitter{'s' * (count > 1)} "
        f"of {powers} dBm, received at {coverage.height_m:g} m\n"
    )


def _share(coverage: Coverage, is_met: np.ndarray) -> str:
    outdoors = int(np.count_nonzero(~np.isnan(coverage.path_gains_db[0])))
    return f"{np.count_nonzero(is_met) / max(outdoors, 1):.0%} of the open area"


def _strength(axes: Axes, coverage: Coverage) -> None:
    (low, high), power_dbm = canvas.level_range_dbm(coverage), coverage.power_dbm
    image = canvas.draw_cells(axes, coverage, power_dbm, cmap="turbo", vmin=low, vmax=high)
    canvas.add_scale(axes, image, "Received power (dBm)", extend="both")
    share = _share(coverage, power_dbm > coverage.noise_dbm)
    set_title(axes, "Signal strength", f"{share} is above the noise, {coverage.noise_dbm:.0f} dBm")


def _best_server(axes: Axes, coverage: Coverage) -> None:
    servers = coverage.best_server
    colours = _SERVER_COLOURS[_colouring(coverage.tx_m)].astype(np.float32)[servers]
    colours[..., 3] = np.where(coverage.power_dbm > coverage.noise_dbm, 1, 0.3) * (servers >= 0)
    canvas.draw_cells(axes, coverage, colours)
    set_title(axes, "Best server", "the strongest transmitter; dim where it is under the noise")


def _colouring(transmitters_m: Floats) -> list[int]:
    """Give each the colour whose nearest use so far is farthest, so that neighbours differ."""
    nearest_m = np.full((len(_SERVER_COLOURS), len(transmitters_m)), np.inf)
    chosen = []
    for number, place_m in enumerate(transmitters_m):
        chosen.append(colour := int(nearest_m[:, number].argmax()))
        distances_m = np.linalg.norm(transmitters_m - place_m, axis=1)
        nearest_m[colour] = np.minimum(nearest_m[colour], distances_m)
    return chosen


def _sinr(axes: Axes, coverage: Coverage) -> None:
    (low, high), sinr_db = _SINR_RANGE_DB, coverage.sinr_db
    image = canvas.draw_cells(axes, coverage, sinr_db, cmap="viridis", vmin=low, vmax=high)
    canvas.add_scale(axes, image, "SINR (dB)", extend="both")
    set_title(axes, "SINR", f"{_share(coverage, sinr_db > 0)} is above 0 dB, all on one channel")


def _transmitters(axes: Axes, transmitters_m: Floats, numbered: bool) -> None:
    sites: dict[tuple[float, float], list[str]] = {}
    for number, (east_m, north_m, _) in enumerate(transmitters_m):
        sites.setdefault((east_m, north_m), []).append(str(number))
    size = 10 if len(sites) == 1 else 7.5 if len(sites) <= _MAX_NUMBERED else 4.5
    for place_m, numbers in sites.items():
        canvas.mark(axes, np.array(place_m), ",".join(numbers) * numbered, "^", size)
