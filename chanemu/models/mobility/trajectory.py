"""Where a terminal is at each time."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from chanemu.core.arrays import finite_array, number_list
from chanemu.core.errors import InputError, suggest
from chanemu.core.options import split_options
from chanemu.core.parameters import Parameter
from chanemu.core.reading import user_path
from chanemu.models.mobility.geodesy import marked_degrees, to_metres
from chanemu.models.mobility.motion import Motion, leg_times_s
from chanemu.models.mobility.route_files import read_route
from chanemu.models.paths import Floats

AtEnd = Literal["stop", "loop"]

_AT_END = Parameter.from_annotation("at_end", AtEnd)
DEFAULT_HEIGHT_M = 1.5
_MAX_COORDINATE_M = 1e9
_MAX_SPEED_M_S = 12_000.0  # above that of any satellite
_MAX_GROUND_SPEED_M_S = 1000.0
# The flat frame shrinks lengths by 0.3% here.
_MAX_RANGE_M = 500e3
_EARTH_RADIUS_M = 6.371e6


class Trajectory:
    """A route in straight legs, with smooth changes of velocity within 0.5 m of each waypoint.

    Give the waypoints as `positions_m` (east, north and up) or as `latitude_deg` and
    `longitude_deg`; `height_m`, above the ground, completes those that have none. Give their
    `times_s`, or `speed_m_s` (one, or one for each leg) and any `waits_s` at the waypoints.
    The first waypoint is at stream time 0. One waypoint alone is a fixed point.
    """

    def __init__(
        self,
        *,
        times_s: Any = None,
        positions_m: Any = None,
        latitude_deg: Any = None,
        longitude_deg: Any = None,
        height_m: Any = None,
        speed_m_s: Any = None,
        waits_s: Any = None,
        at_end: AtEnd = "stop",
        origin_deg: tuple[float, float] | None = None,
    ) -> None:
        self._at_end: AtEnd = _AT_END.convert(at_end)
        lists = {"times_s": times_s, "height_m": height_m, "speed_m_s": speed_m_s}
        lists |= {"waits_s": waits_s, "latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
        lists |= {"origin_deg": origin_deg}
        given = {name: _numbers(name, value) for name, value in lists.items() if value is not None}
        if positions_m is not None:
            given["positions_m"] = _points(positions_m)
        self._given = given
        points, self._origin_deg = _place(given)
        times, points = _schedule(given, points, self._at_end == "loop")
        _check_speeds(times, points, _MAX_GROUND_SPEED_M_S if self._origin_deg else _MAX_SPEED_M_S)
        self._motion = Motion(times, points, self._at_end == "loop")

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        height_m: Any = None,
        speed_m_s: Any = None,
        at_end: AtEnd = "stop",
    ) -> "Trajectory":
        """Read a CSV or GPX file. A height or a speed given here replaces the file's own."""
        arguments = read_route(user_path(path), with_times=speed_m_s is None)
        if height_m is not None:
            arguments["height_m"] = height_m
        if speed_m_s is not None:
            arguments["speed_m_s"] = speed_m_s
        try:
            return cls(**arguments, at_end=at_end)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def __from_setting__(cls, value: Any) -> "Trajectory":
        """Read a fixed point, a file's path, or a table of arguments, which may have a `path`.

        A point may be in degrees, as [60.17N,24.94E,10], and a path may end in ?speed_m_s=50km/h.
        """
        if isinstance(value, Trajectory):
            return value
        if isinstance(value, str | os.PathLike) and (split := split_options(str(value)))[1]:
            value = {"path": split[0], **split[1]}
        if isinstance(value, Mapping):
            build: Any = cls.load if "path" in value else cls
            known = inspect.signature(build).parameters
            for key in value:
                if key not in known:
                    raise InputError(f"a route has no {key!r}; {suggest(str(key), known)}")
            route: Trajectory = build(**value)
            return route
        if isinstance(value, os.PathLike) or (
            isinstance(value, str) and Path(value).suffix[1:].isalpha()
        ):
            return cls.load(value)
        parts = value.strip("[]() ").split(",") if isinstance(value, str) else value
        if isinstance(parts, list | tuple) and (degrees := marked_degrees(parts[:2])):
            height_m = parts[2:] or None
            return cls(latitude_deg=degrees[0], longitude_deg=degrees[1], height_m=height_m)
        return cls(positions_m=value)

    def __to_setting__(self) -> Any:
        """Return plain lists and tables that `__from_setting__` turns back into this route."""
        if list(self._given) == ["positions_m"] and self._at_end == "stop":
            return self._given["positions_m"][0].tolist()
        setting = {name: values.tolist() for name, values in self._given.items()}
        return setting | {"at_end": self._at_end}

    def __repr__(self) -> str:
        setting = self.__to_setting__()
        if isinstance(setting, list):
            return repr(tuple(setting))
        if waypoint_count(self) > 8:
            return f"<Trajectory of {self.duration_s:g} s, up to {self.max_speed_m_s:.3g} m/s>"
        return f"Trajectory({', '.join(f'{name}={value!r}' for name, value in setting.items())})"

    @property
    def at_end(self) -> AtEnd:
        """Whether it stops at the last waypoint or loops."""
        return self._at_end

    @property
    def duration_s(self) -> float:
        """The time to the last waypoint, or once round a loop."""
        return self._motion.duration_s

    @property
    def max_speed_m_s(self) -> float:
        """The highest speed along the route."""
        return self._motion.max_speed_m_s

    @property
    def origin_deg(self) -> tuple[float, float] | None:
        """The latitude and longitude of (0, 0), or None for a route in metres."""
        return self._origin_deg

    def relative_to(self, origin_deg: tuple[float, float] | None) -> "Trajectory":
        """Return this route in metres from another origin, such as a map's."""
        if self._origin_deg is None or origin_deg is None:
            return self
        return self.__from_setting__(self.__to_setting__() | {"origin_deg": origin_deg})

    def positions_at(self, times_s: ArrayLike) -> Floats:
        """Return (n, 3): metres east, north and up."""
        return self._motion.at(finite_array("times_s", times_s).ravel())[0]

    def velocities_at(self, times_s: ArrayLike) -> Floats:
        """Return (n, 3), in metres a second."""
        return self._motion.at(finite_array("times_s", times_s).ravel())[1]


def knots_s(trajectory: Trajectory) -> Floats:
    """Return the times between which the way is straight, or part of one blend."""
    return trajectory._motion.knots_s()  # noqa: SLF001


def waypoint_count(trajectory: Trajectory) -> int:
    """Return the length of the longest list in its setting."""
    return max(map(len, trajectory._given.values()))  # noqa: SLF001


def _numbers(name: str, values: Any) -> Floats:
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iuf":
        return finite_array(name, values).copy()
    return finite_array(name, number_list(name, values))


def _points(values: Any) -> Floats:
    if isinstance(values, str):
        values = number_list("positions_m", values)
    points = np.array(finite_array("positions_m", values), ndmin=2)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise InputError("a position is [east, north, up] in metres, such as [0,0,10]")
    return points


def _place(given: dict[str, Floats]) -> tuple[Floats, tuple[float, float] | None]:
    """Return the waypoints in metres, and their origin."""
    origin_deg = None
    if "positions_m" in given:
        if given.keys() & {"latitude_deg", "longitude_deg", "origin_deg"}:
            raise InputError("give positions_m, or latitude_deg and longitude_deg, not both")
        points = given["positions_m"]
    elif "latitude_deg" in given and "longitude_deg" in given:
        latitudes, longitudes = given["latitude_deg"], given["longitude_deg"]
        if len(latitudes) != len(longitudes) or not len(latitudes):
            raise InputError(f"there are {len(latitudes)} latitudes, {len(longitudes)} longitudes")
        degrees = np.stack([latitudes, longitudes], axis=1)
        origin = given.get("origin_deg", degrees[0])
        _check_degrees(degrees, origin)
        origin_deg = float(origin[0]), float(origin[1])
        points = to_metres(degrees, origin_deg)
    else:
        raise InputError("a route needs positions_m, or latitude_deg and longitude_deg")
    if points.shape[1] == 2:
        heights = given.get("height_m", np.array([DEFAULT_HEIGHT_M]))
        points = np.column_stack([points, _one_each("height_m", heights, len(points))])
    elif "height_m" in given:
        raise InputError("positions_m has heights already; leave out height_m")
    if np.abs(points).max() > _MAX_COORDINATE_M:
        raise InputError(f"a position is over {_MAX_COORDINATE_M:g} m from the origin")
    return points, origin_deg


def _one_each(name: str, values: Floats, waypoints: int) -> Floats:
    if len(values) not in (1, waypoints):
        raise InputError(f"there are {waypoints} waypoints but {len(values)} {name}")
    return np.broadcast_to(values, waypoints)


def _check_degrees(degrees: Floats, origin: Floats) -> None:
    for latitude, longitude in degrees[(np.abs(degrees) > (90, 360)).any(axis=1)][:1]:
        swapped = abs(longitude) <= 90 and abs(latitude) <= 180
        raise InputError(
            f"latitude {latitude:g}, longitude {longitude:g} is not on Earth; "
            + ("the two seem to be swapped" if swapped else "give decimal degrees, like 60.1699")
        )
    if len(origin) != 2 or abs(origin[0]) > 90:
        raise InputError("origin_deg is a latitude and a longitude, such as [60.17,24.94]")
    ranges_m = _great_circle_m(degrees, origin)
    if ranges_m.max() > _MAX_RANGE_M:
        at = int(np.argmax(ranges_m > _MAX_RANGE_M))
        swapped = _great_circle_m(degrees[:, ::-1], origin)[at] < _MAX_RANGE_M
        raise InputError(
            f"waypoint {at + 1}, at latitude {degrees[at, 0]:g} and longitude {degrees[at, 1]:g}, "
            f"is {ranges_m[at] / 1e3:.0f} km from the origin at {origin[0]:g}, {origin[1]:g}; "
            + (
                "latitude and longitude seem to be swapped"
                if swapped
                else f"the map and both ends must lie within {_MAX_RANGE_M / 1e3:g} km of it"
            )
        )


def _great_circle_m(degrees: Floats, origin: Floats) -> Floats:
    (latitudes, longitudes), (latitude, longitude) = np.radians(degrees).T, np.radians(origin)
    across = np.cos(latitudes) * np.cos(latitude) * np.cos(longitudes - longitude)
    cosines = np.sin(latitudes) * np.sin(latitude) + across
    return np.asarray(_EARTH_RADIUS_M * np.arccos(np.clip(cosines, -1, 1)))


def _schedule(given: dict[str, Floats], points: Floats, loop: bool) -> tuple[Floats, Floats]:
    """Return times from 0 and their waypoints, with those that waits and a loop add."""
    if "times_s" in given:
        if given.keys() & {"speed_m_s", "waits_s"}:
            raise InputError("give times_s, or speed_m_s and any waits_s, not both")
        return _by_times(given["times_s"], points, loop)
    if len(points) == 1:
        return np.zeros(1), points
    if "speed_m_s" not in given:
        raise InputError(
            "the waypoints have no times; give times_s or speed_m_s, "
            "as in route.csv?speed_m_s=50km/h"
        )
    speeds = given["speed_m_s"]
    if len(speeds) == len(points) - 1:
        speeds = np.append(speeds, speeds[-1])
    waits = _one_each("waits_s", given.get("waits_s", np.zeros(1)), len(points))
    return _by_speeds(_one_each("speed_m_s", speeds, len(points)), waits, points, loop)


def _by_times(times: Floats, points: Floats, loop: bool) -> tuple[Floats, Floats]:
    if len(times) != len(points):
        raise InputError(f"there are {len(points)} waypoints but {len(times)} times_s")
    # Loggers repeat a fix, such as where two segments of a track meet.
    new = np.append(True, (np.diff(times) != 0) | np.diff(points, axis=0).any(axis=1))
    for at in np.flatnonzero(new[1:] & (np.diff(times) < 1e-9))[:1]:
        raise InputError(
            f"times must rise, but waypoint {at + 2} is at {times[at + 1]:g} s "
            f"and the one before it at {times[at]:g} s"
        )
    times, points = times[new] - times[0], points[new]
    if loop and (gap_m := np.linalg.norm(points[-1] - points[0])):
        lengths_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
        mean_speed = lengths_m.sum() / np.diff(times)[lengths_m > 0].sum()
        if gap_m > 1e-6:
            return np.append(times, times[-1] + gap_m / mean_speed), np.vstack([points, points[0]])
        points[-1] = points[0]
    return times, points


def _by_speeds(speeds: Floats, waits: Floats, points: Floats, loop: bool) -> tuple[Floats, Floats]:
    if waits.min() < 0:
        raise InputError("waits_s cannot be negative")
    # Each waypoint is reached and then left, so waits and legs alternate.
    points = np.vstack([np.repeat(points, 2, axis=0), points[0 if loop else -1]])
    lengths_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
    lengths_m[lengths_m < 1e-6] = 0
    speeds = np.repeat(speeds, 2)
    for at in np.flatnonzero((lengths_m > 0) & (speeds < 1e-6))[:1]:
        raise InputError(
            f"the speed from waypoint {at // 2 + 1} is {speeds[at]:g} m/s, so it never arrives; "
            "speeds must be positive, and a stop is given by waits_s or by times_s"
        )
    spans_s = lengths_m / np.maximum(speeds, 1e-6)
    spans_s[::2] = np.where(waits < 1e-9, 0, waits)
    kept = spans_s > 0
    spans_s, still = spans_s[kept], lengths_m[kept] == 0
    points = points[np.append(True, kept)]
    if len(spans_s):
        around = np.pad(still.astype(float), 1, "wrap" if loop else "constant")
        spans_s = leg_times_s(spans_s, np.where(still, 0, around[:-2] + around[2:]))
    return np.append(0, np.cumsum(spans_s)), points


def _check_speeds(times: Floats, points: Floats, limit_m_s: float) -> None:
    lengths_m, spans_s = np.linalg.norm(np.diff(points, axis=0), axis=1), np.diff(times)
    for at in np.flatnonzero((lengths_m > limit_m_s * spans_s) | (spans_s <= 0))[:1]:
        raise InputError(
            f"at {times[at]:g} s the route covers {lengths_m[at]:g} m in {spans_s[at]:g} s, an "
            f"impossible speed (over {limit_m_s:g} m/s); check the units, or remove a stray point"
        )
