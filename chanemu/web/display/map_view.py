"""The map of a ray-traced channel: its buildings, its two ends and the rays between them."""

import time
from typing import Any

import numpy as np

from chanemu.blocks.channels.ray_model import RayModel
from chanemu.models.mobility.trajectory import Trajectory, waypoint_count
from chanemu.scene.geometry.environment import credit_of
from chanemu.scene.scene import Scene
from chanemu.web.display.spectrum import decibels

_SHOWN_RAYS = 60
_RANGE_DB = 40.0
_ROUTE_POINTS = 600
# Tracing takes no more than this share of the time, and never comes sooner than the period.
_TRACING_SHARE = 0.04
_TRACING_PERIOD_S = 0.2
_MAX_WAYPOINTS = 200


def outlines(scene: Scene) -> dict[str, Any]:
    """Return each building as its height and its rings, each a flat list of east and north."""
    buildings = [
        [b.height_m, *(np.round(ring, 2).ravel().tolist() for ring in (b.footprint_m, *b.holes_m))]
        for b in scene.buildings
    ]
    scatterers = [list(scatterer.position_m[:2]) for scatterer in scene.scatterers]
    return {"buildings": buildings, "scatterers_m": scatterers, "credit": credit_of(scene)}


def routes(model: RayModel) -> list[dict[str, Any] | None]:
    """Return the line of each end that moves, and the setting that would put it back on it."""
    return [_route(end) if end.max_speed_m_s else None for end in model.ends]


def _route(end: Trajectory) -> dict[str, Any]:
    places_m = end.positions_at(np.linspace(0, end.duration_s, _ROUTE_POINTS))
    is_short = waypoint_count(end) <= _MAX_WAYPOINTS
    return {
        "line_m": places_m[:, :2].round(2).ravel().tolist(),
        "setting": end.__to_setting__() if is_short else None,
    }


class Rays:
    """The stream keeps no ray's corners, so these are traced again, now and then."""

    def __init__(self) -> None:
        self._rays: list[list[float]] = []
        self._traced_for: object = None
        self._due_s = 0.0

    def read(self, model: RayModel, position: int) -> dict[str, Any]:
        now = [position / model.sample_rate_hz]
        ends = model.ends
        places_m = np.array([end.positions_at(now)[0] for end in ends])
        velocities_m_s = np.array([end.velocities_at(now)[0] for end in ends])
        if places_m.tolist() != self._traced_for and time.monotonic() >= self._due_s:
            started_s = time.thread_time()
            self._rays = _trace(model, now[0])
            self._traced_for = places_m.tolist()
            rest_s = (time.thread_time() - started_s) / _TRACING_SHARE
            self._due_s = time.monotonic() + max(rest_s, _TRACING_PERIOD_S)
        return {
            "ends_m": places_m.round(2).tolist(),
            "velocities_m_s": velocities_m_s.round(2).tolist(),
            "rays": self._rays,
        }


def _trace(model: RayModel, time_s: float) -> list[list[float]]:
    """Return each ray as its gain in dB and its corners, the weakest first."""
    if (found := model.route.rays_at(time_s, _RANGE_DB)) is None:
        return []
    rays, amplitudes = found
    levels_db = decibels((np.abs(amplitudes) ** 2).mean(axis=(0, 1))).astype(float).round(1)
    corners_m = rays.points[..., :2].round(1)
    return [
        [levels_db[n].item(), *corners_m[n, 1 : rays.point_counts[n] - 1].ravel().tolist()]
        for n in np.argsort(levels_db)[-_SHOWN_RAYS:]
        if levels_db[n] > levels_db.max() - _RANGE_DB
    ]
