"""The picture of a ray-traced channel along its route."""

from typing import Annotated, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chanemu.blocks.base import Block, driver_of, unprepared_copy
from chanemu.blocks.channels.ray_model import RayModel
from chanemu.blocks.channels.ray_traced import RayTraced
from chanemu.core.errors import InputError
from chanemu.core.node import note
from chanemu.core.parameters import Param, Parameter
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.models.paths import Floats
from chanemu.scene.tracing.coverage import Coverage
from chanemu.scene.tracing.route import Route
from chanemu.tools.coverage import canvas, rays
from chanemu.verification.plot_style import (
    MEASURED,
    QUIET,
    TEXT,
    THEORY,
    Destination,
    picture,
    set_title,
)

_DURATION = Parameter.from_annotation(
    "duration_s", Annotated[float | None, Param(minimum=1e-9, maximum=1e9)]
)
_RAYS_AT = Parameter.from_annotation("rays_at_s", Annotated[float | None, Param(minimum=0)])
# About one for each pixel, so a long route takes no longer to draw than a short one.
_TIMES, _BINS = 600, 130
# Nothing is filtered, so this need only hold any Doppler shift.
_RATE_HZ = 100e6


class Survey(NamedTuple):
    """The paths at each of a series of times."""

    times_s: Floats
    powers_mw: list[Floats]
    delays_s: list[Floats]
    dopplers_hz: list[Floats]
    tone_mw: Floats


def plot_route(
    channel: Block,
    path: Destination = None,
    *,
    duration_s: float | str | None = None,
    rays_at_s: float | None = None,
    coverage: Coverage | None = None,
    force: bool = False,
) -> Figure:
    """Draw a `RayTraced` channel: the map, and power, delay and Doppler shift against time.

    It covers the whole route unless `duration_s` is given. The map has the rays at `rays_at_s`,
    by default half way, over any `coverage`. If neither end moves, it is the picture of
    `plot_rays`. With a `path` ending in .png, .svg or .pdf, the figure is saved too.
    """
    if not isinstance(channel, RayTraced):
        raise InputError(f"{type(channel).__name__} has no map to draw; give a raytraced channel")
    if coverage is not None:
        canvas.check_kind("coverage", coverage, Coverage, "Scene.coverage")
    length_s, moment_s = _DURATION.convert(duration_s), _RAYS_AT.convert(rays_at_s)
    route = route_of(channel)
    if not route.top_speed_m_s:
        return rays.plot_rays(channel.scene, route.paths_at(0), path, force=force)
    length_s = length_s or max(end.duration_s for end in route.ends)
    moment_s = length_s / 2 if moment_s is None else moment_s
    if moment_s > length_s:
        raise InputError(f"rays_at_s is {moment_s:g} s, but the picture ends at {length_s:g} s")
    with picture(path, force) as figure:
        sent_dbm = channel.tx_power_dbm + channel.tx_gain_db + channel.rx_gain_db
        found = survey(route, length_s, sent_dbm)
        figure.set_size_inches(15, 8)
        figure.set_layout_engine("constrained", rect=(0.005, 0.01, 0.99, 0.97))
        halves = figure.add_gridspec(1, 2, width_ratios=[1.08, 1])
        left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
        _map(left.subplots(), route, found.times_s, moment_s, coverage)
        power, delay, doppler = panels = right.subplots(3, sharex=True)
        _power(power, found, channel.tx_power_dbm)
        _delays(delay, found)
        shares = _dopplers(doppler, found, route)
        label = "Share of the power at that time (dB)"
        right.colorbar(shares, ax=[delay, doppler], label=label, pad=0.015, aspect=35)
        for axes in panels:
            axes.axvline(moment_s, color=TEXT, lw=0.8, ls=(0, (4, 4)))
        doppler.set(xlabel="Time (s)", xlim=(0, length_s))
    return figure


def route_of(channel: RayTraced) -> Route:
    """Take it from a new block, so that the channel's own stream is left as it is."""
    note(fresh := unprepared_copy(channel), expects_noise=True)
    driver_of(fresh).schedule.timeline = []
    model = fresh.prepare(_RATE_HZ).history.model_at(0)
    assert isinstance(model, RayModel)
    return model.route


def survey(route: Route, duration_s: float, sent_dbm: float) -> Survey:
    times_s = np.linspace(0, duration_s, _TIMES)
    cycles_per_m, sent_mw = route.tracer.carrier_hz / SPEED_OF_LIGHT_M_S, 10 ** (sent_dbm / 10)
    found = Survey(times_s, [], [], [], np.empty(len(times_s)))
    for number, paths in enumerate(route.sampled(float(times_s[1]), _TIMES)):
        found.powers_mw.append(sent_mw * rays.path_powers(paths.amplitudes))
        found.delays_s.append(paths.lengths_m / SPEED_OF_LIGHT_M_S)
        found.dopplers_hz.append(-paths.rates_m_s * cycles_per_m)
        tone = paths.amplitudes @ np.exp(-2j * np.pi * cycles_per_m * paths.lengths_m)
        found.tone_mw[number] = sent_mw * np.mean(np.abs(tone) ** 2)
    return found


def _map(
    axes: Axes, route: Route, times_s: Floats, moment_s: float, coverage: Coverage | None
) -> None:
    paths, tracks_m = route.paths_at(moment_s), [end.positions_at(times_s) for end in route.ends]
    lines = rays.draw_rays(axes, paths)
    if coverage is None:
        bounds_m = canvas.framing_m(np.vstack([*tracks_m, rays.main_points_m(paths)]), 1)
    else:
        bounds_m, image = canvas.covered_bounds_m(coverage), canvas.draw_backdrop(axes, coverage)
        canvas.add_scale(axes, image, "Coverage (dBm)", location="bottom", shrink=0.6)
    canvas.draw_scene(axes, route.tracer.scene, bounds_m, coverage.height_m if coverage else 0)
    if np.any(paths.gains):
        canvas.add_scale(axes, lines, "Path gain (dB)", shrink=0.7)
    ticks_s = np.asarray(MaxNLocator(6, steps=[1, 2, 5]).tick_values(0, times_s[-1]))
    for end, track_m, label, marker in zip(route.ends, tracks_m, ("Tx", "Rx"), "^o", strict=True):
        if end.max_speed_m_s:
            axes.plot(*track_m[:, :2].T, color="white", lw=1.1, ls=(0, (3, 2)), zorder=5)
            for time_s in ticks_s[ticks_s <= min(times_s[-1], end.duration_s)]:
                if abs(time_s - moment_s) > times_s[-1] / 25:
                    canvas.mark(axes, end.positions_at(time_s)[0], f"{time_s:g} s", ".", 8)
        canvas.mark(axes, end.positions_at(moment_s)[0], label, marker, 10)
    carrier = format_quantity(route.tracer.carrier_hz, "Hz")
    set_title(axes, f"Rays at {carrier}", f"at {moment_s:.3g} s: {rays.describe(paths)}")


def _power(axes: Axes, found: Survey, tx_power_dbm: float) -> None:
    total_mw = np.array([powers.sum() for powers in found.powers_mw])
    total_dbm, tone_dbm = np.where(
        total_mw, rays.decibels(np.array([total_mw, found.tone_mw])), np.nan
    )
    axes.plot(found.times_s, tone_dbm, color=MEASURED, lw=0.6, alpha=0.8, label="a tone")
    axes.plot(found.times_s, total_dbm, color=THEORY, lw=1.6, label="all paths' power")
    axes.set_ylabel("Power (dBm)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, labelcolor=QUIET)
    dark = "" if total_mw.all() else f"; no path for {np.mean(total_mw == 0):.0%} of the time"
    set_title(axes, "Received power", f"of {tx_power_dbm:g} dBm sent{dark}")


def _delays(axes: Axes, found: Survey) -> None:
    delays_us = [delays_s * 1e6 for delays_s in found.delays_s]
    strong_us = np.concatenate(
        [us[mw > mw.sum() / 1000] for us, mw in zip(delays_us, found.powers_mw, strict=True)]
    )
    low, high = np.percentile(strong_us, [0, 99.5]) if strong_us.size else (0, 1)
    margin = 0.06 * (high - low) + 0.005
    _shares(axes, found, delays_us, (max(low - margin, 0), high + margin))
    axes.set_ylabel("Delay (µs)")
    set_title(axes, "Delay profile", _median_spread(found, found.delays_s, "s"))


def _dopplers(axes: Axes, found: Survey, route: Route) -> ScalarMappable:
    top_hz = route.top_speed_m_s * route.tracer.carrier_hz / SPEED_OF_LIGHT_M_S
    axes.set_ylabel("Doppler shift (Hz)")
    speed = f"up to {route.top_speed_m_s * 3.6:.3g} km/h"
    set_title(
        axes, "Doppler spectrum", f"{speed}; {_median_spread(found, found.dopplers_hz, 'Hz')}"
    )
    return _shares(axes, found, found.dopplers_hz, (-1.12 * top_hz, 1.12 * top_hz))


def _median_spread(found: Survey, values: list[Floats], unit: str) -> str:
    pairs = zip(values, found.powers_mw, strict=True)
    if not (spreads := [rays.spread(each, powers) for each, powers in pairs if powers.any()]):
        return "no path arrives"
    return f"median rms spread {format_quantity(round(float(np.median(spreads)), 12), unit, 3)}"


def _shares(
    axes: Axes, found: Survey, values: list[Floats], limits: tuple[float, float]
) -> ScalarMappable:
    """Each time is scaled to its own power, or a shadow would hide the shape of the channel."""
    columns = [
        np.histogram(each, _BINS, limits, weights=powers / (powers.sum() or 1))[0]
        for each, powers in zip(values, found.powers_mw, strict=True)
    ]
    axes.grid(False)
    return axes.imshow(
        rays.decibels(np.transpose(columns)).clip(-rays.RANGE_DB),
        extent=(0, found.times_s[-1], *limits),
        origin="lower",
        aspect="auto",
        cmap="inferno",
        vmin=-rays.RANGE_DB,
        vmax=0,
    )
