"""`chanemu coverage`."""

import dataclasses
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chanemu.cli import arguments
from chanemu.cli.signals import deferred_signals
from chanemu.cli.terminal import is_terminal, redraw, say, show
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, Parameter, parameters_of
from chanemu.core.saving import check_can_save

if TYPE_CHECKING:
    from chanemu.scene.scene import Scene
    from chanemu.scene.tracing.coverage import Coverage

_LOG_EVERY_S = 10.0


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def coverage(
    map_name: Annotated[str, typer.Argument(metavar="MAP", help="GeoJSON, OSM XML, or city.")],
    carrier: Annotated[str, _option("FREQUENCY", "The band, like 3.5G.")],
    tx: Annotated[
        list[str] | None,
        _option("PLACE", "Metres like 0,0,10, or 60.17N,24.94E,10, or a CSV file. Repeatable."),
    ] = None,
    lamp_posts: Annotated[
        str | None, _option("METRES", "Put transmitters along the streets, this far apart.")
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE.png", help="The picture. FILE.npz gets the arrays."
        ),
    ] = Path("chanemu-coverage.png"),
    tx_power: Annotated[str, _option("DBM", "Of transmitters that give none.")] = "30",
    tx_height: Annotated[str, _option("METRES", "Of transmitters that give none.")] = "6",
    tx_antenna: Annotated[str | None, _option("PATTERN", "dipole, sector or a file.")] = None,
    rx_height: Annotated[str, _option("METRES", "Above the ground.")] = "1.5",
    rx_antenna: Annotated[str | None, _option("PATTERN", "dipole, sector or a file.")] = None,
    bandwidth: Annotated[str, _option("FREQUENCY", "Of the receiver's noise.")] = "20M",
    noise_figure: Annotated[str, _option("DB", "Of the receiver.")] = "7",
    cell: Annotated[str, _option("METRES", "The side of a cell.")] = "1",
    bounds: Annotated[str | None, _option("W,S,E,N", "The area to map, in metres.")] = None,
    max_reflections: Annotated[str, _option("N", "In one path.")] = "9",
    diffraction: Annotated[bool, typer.Option(help="Round corners and over roofs.")] = True,
    scattering_walls: Annotated[
        bool, typer.Option("--scattering-walls", help="Walls scatter in place of mirroring.")
    ] = False,
    ray_spacing: Annotated[str, _option("DEGREES", "Between the rays that find corners.")] = "1",
    default_height: Annotated[
        str | None, _option("METRES", "Of buildings that the map gives none. By default 15.")
    ] = None,
    force: arguments.Force = False,
    scheduler: arguments.Scheduler = None,
    workers: arguments.Workers = None,
) -> None:
    """Map signal strength among buildings, as a picture and as arrays.

    With several transmitters it also maps the best server and the SINR.
    """
    from chanemu.scene.maps.lamp_posts import place_lamp_posts
    from chanemu.scene.maps.sites import Site, read_sites
    from chanemu.scene.tracing.coverage import CoverageOptions, compute_coverage
    from chanemu.scene.tracing.point_to_point import CARRIER
    from chanemu.tools.coverage.coverage import plot_coverage
    from chanemu.verification.plot_style import check_can_save_picture, save_picture

    if not tx and lamp_posts is None:
        raise InputError("there is no transmitter; give --tx 0,0,10 or --lamp-posts 150")
    inputs = [Path(text) for text in (map_name, *(tx or ()), tx_antenna, rx_antenna) if text]
    arguments.check_is_no_input(output, inputs)
    check_can_save_picture(output, force)
    arrays = output.with_suffix(".npz")
    arguments.check_is_no_input(arrays, inputs)
    check_can_save(arrays, force)

    known = parameters_of(CoverageOptions)
    flags = {
        "height_m": ("--rx-height", rx_height),
        "tx_antenna": ("--tx-antenna", tx_antenna),
        "rx_antenna": ("--rx-antenna", rx_antenna),
        "bandwidth_hz": ("--bandwidth", bandwidth),
        "noise_figure_db": ("--noise-figure", noise_figure),
        "cell_m": ("--cell", cell),
        "bounds_m": ("--bounds", bounds),
        "max_reflections": ("--max-reflections", max_reflections),
        "ray_spacing_deg": ("--ray-spacing", ray_spacing),
    }
    options = {name: _read(known[name], *flag) for name, flag in flags.items()}
    options |= {"diffraction": diffraction, "scattering_walls": scattering_walls}
    carrier_hz = _read(CARRIER, "--carrier", carrier)
    height_m = _read(known["height_m"], "--tx-height", tx_height)
    power_dbm = _number("--tx-power", tx_power, known["tx_power_dbm"].spec)

    scene, antenna = _load(map_name, default_height), options["tx_antenna"]
    sites = [s for text in tx or () for s in read_sites(text, scene, height_m, power_dbm, antenna)]
    if lamp_posts is not None:
        spacing_m = _number("--lamp-posts", lamp_posts, Param(unit="m", minimum=5, maximum=1e5))
        posts_m = _within(
            place_lamp_posts(scene, spacing_m, height_m).tolist(), options["bounds_m"]
        )
        sites += [Site((x, y, z), power_dbm, antenna) for x, y, z in posts_m]
    options["tx_power_dbm"] = [site.power_dbm for site in sites]
    if any(site.antenna for site in sites):
        options["tx_antenna"] = [site.antenna or "isotropic" for site in sites]

    say(f"Tracing {len(sites)} transmitter{'s' * (len(sites) > 1)}. A first run also compiles.")
    places_m = [site.position_m for site in sites]
    progress = _progress(len(sites))
    result = compute_coverage(
        scene, places_m, carrier_hz, options, progress, scheduler=scheduler, workers=workers
    )
    figure = plot_coverage(result)
    show(_summary(result))
    with deferred_signals():
        result.save(arrays, force=force)
        save_picture(figure, output, force)
    say(f"Saved {output} and {arrays}")


def _read(parameter: Parameter, flag: str, text: str | None) -> Any:
    return dataclasses.replace(parameter, name=flag).convert(text)


def _number(flag: str, text: str, limits: Param) -> float:
    return float(Parameter(flag, (float,), False, None, limits, True).convert(text))


def _load(name: str, default_height: str | None) -> "Scene":
    from chanemu.scene.scene import Scene

    if default_height is None:
        scene = Scene.__from_setting__(name)
    elif name.strip().lower() == "city":
        raise InputError("every building of the city has a height; leave out --default-height")
    else:
        height_m = _number("--default-height", default_height, Param(unit="m"))
        scene = Scene.load(name, default_height_m=height_m)
    west, south, east, north = scene.bounds_m
    extent = f"east {west:.0f} to {east:.0f} m, north {south:.0f} to {north:.0f} m"
    say("\n  ".join([f"{name}: {len(scene.buildings)} buildings, {extent}", *scene.assumptions]))
    return scene


def _within(posts_m: list[list[float]], bounds_m: tuple[float, ...] | None) -> list[list[float]]:
    if bounds_m is None:
        return posts_m
    if len(bounds_m) != 4 or bounds_m[0] >= bounds_m[2] or bounds_m[1] >= bounds_m[3]:
        raise InputError("--bounds must be west, south, east and north, in that order")
    west, south, east, north = bounds_m
    if not (inside := [p for p in posts_m if west <= p[0] <= east and south <= p[1] <= north]):
        raise InputError("no lamp post falls within --bounds; widen them, or lower --lamp-posts")
    return inside


def _progress(count: int) -> Callable[[int], None]:
    times_s: list[float] = []
    logged_s = time.monotonic()

    def report(done: int) -> None:
        nonlocal logged_s
        times_s.append(now_s := time.monotonic())
        line = f"{done} of {count} transmitters"
        if done > 1:  # the first one's time may be the compiler's
            line += f", {(now_s - times_s[0]) / (done - 1) * (count - done):.0f} s to go"
        if is_terminal():
            redraw(line if done < count else "")
        elif done < count and now_s - logged_s >= _LOG_EVERY_S:
            logged_s = now_s
            say(line)

    return report


def _summary(result: "Coverage") -> str:
    import numpy as np

    outdoors = ~np.isnan(result.path_gains_db[0])
    if not outdoors.any():
        return "Every cell is inside a building."
    ratio = "SINR (dB)" if len(result.tx_m) > 1 else "SNR (dB)"
    lines = [f"{'Reached in':14}{'95%':>8}{'50%':>8}{'5%':>8} of the open area"]
    for name, levels in ("Power (dBm)", result.power_dbm), (ratio, result.sinr_db):
        reached = np.percentile(levels[outdoors], [5, 50, 95], method="lower")
        cells = (f"{level:8.1f}" if np.isfinite(level) else f"{'none':>8}" for level in reached)
        lines.append(f"{name:14}{''.join(cells)}")
    return "\n".join(lines)
