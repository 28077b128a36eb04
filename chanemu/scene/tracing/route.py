"""The paths between two moving ends, traced at even steps and ahead of need."""

import copy
import functools
import math
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from chanemu.core.errors import InputError, warn
from chanemu.core.remote_request import is_remote_request
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.models.mobility.geodesy import refuse_unmarked_degrees
from chanemu.models.mobility.trajectory import Trajectory, knots_s
from chanemu.models.paths import Floats
from chanemu.scene.tracing.interpolation import PathInterpolator, Snapshot, join
from chanemu.scene.tracing.rays import Complexes, RayPaths, Rays
from chanemu.scene.tracing.tracer import Tracer, check_apart

_STEPS_AHEAD = 4
_MAX_CHECKED_PLACES = 2_000_000
_MAX_REMOTE_PLACES = 100_000
_OFF_MAP_M = 1000.0
# A path whose length is not where it was heading, by this share of a step, is another path.
_MISMATCH = 0.25
# Slower than this, a terminal's heading is that of the nearest time at which it moves.
_STILL_M_S = 1e-3


class Limits(NamedTuple):
    step_m: float
    range_db: float
    max_paths: int
    allow_indoors: bool


@functools.cache
def _tracing_thread(process_id: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, thread_name_prefix="chanemu-rays")


class Route:
    """A function of the step number alone. What it keeps only saves tracing again."""

    def __init__(self, tracer: Tracer, ends: tuple[Trajectory, Trajectory], limits: Limits) -> None:
        self.tracer, self.ends = tracer, ends
        self.step_m, self._limits = limits.step_m, limits
        self.top_speed_m_s = sum(end.max_speed_m_s for end in ends)
        self.step_s = self.step_m / self.top_speed_m_s if self.top_speed_m_s else math.inf
        self._visits = [self._visited(end) for end in ends]
        for name, end, visits in zip(("transmitter", "receiver"), ends, self._visits, strict=True):
            self._check(name, end, *visits)
        # Shoot from a still end, or else the higher, whichever transmits: links stay reciprocal.
        tx_rank, rx_rank = (
            (len(times_s) == 1, *places_m[0, [2, 0, 1]]) for times_s, places_m in self._visits
        )
        self._backwards = bool(rx_rank > tx_rank)
        still, other = self._visits[:: -1 if self._backwards else 1]
        if len(still[0]) == 1:
            check_apart(np.linalg.norm(other[1] - still[1], axis=1).max(initial=1.0))
        self._beams = tracer.shoot_from(still[1][0], other[1]) if len(still[0]) == 1 else None
        self._lock = threading.Lock()
        self._traced: dict[int, Future[Snapshot]] = {}
        self._process_id = os.getpid()

    def __deepcopy__(self, memo: object) -> "Route":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_traced": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def farthest_m(self) -> float:
        """A bound on the distance between the ends."""
        return float(
            np.linalg.norm(np.ptp(np.vstack([places for _, places in self._visits]), axis=0))
        )

    def _visited(self, end: Trajectory) -> tuple[Floats, Floats]:
        """Return times and places half a step apart along the way, however long the waits."""
        knot_times_s = knots_s(end) if end.max_speed_m_s else np.zeros(1)
        legs_m = np.linalg.norm(np.diff(end.positions_at(knot_times_s), axis=0), axis=1)
        counts = np.append(0, np.cumsum(np.maximum(2 * legs_m / self.step_m, 1)))
        steps = math.ceil(counts[-1])
        if steps > _MAX_REMOTE_PLACES and is_remote_request():  # the stream waits for their check
            raise InputError(
                f"a route of over {_MAX_REMOTE_PLACES // 2} steps is too long to change through "
                "the control API; put the change in a timeline"
            )
        evenly = np.linspace(0, counts[-1], min(steps, _MAX_CHECKED_PLACES) + 1)
        times_s = np.interp(evenly, counts, knot_times_s)
        return times_s, end.positions_at(times_s)

    def _check(self, name: str, end: Trajectory, times_s: Floats, places_m: Floats) -> None:
        scene = self.tracer.scene
        low_m, high_m = np.reshape(scene.bounds_m, (2, 2))
        nearest_m = np.clip(places_m[:, :2], low_m, high_m)
        away_m = np.linalg.norm(places_m[:, :2] - nearest_m, axis=1).min() if scene.buildings else 0
        distance = format_quantity(away_m, "m", 3)
        missed = f"the {name} misses the map, coming no nearer than {distance}"
        if away_m > (
            max(_OFF_MAP_M, math.dist(low_m, high_m)) if scene.origin_deg else 50 * _OFF_MAP_M
        ):
            raise InputError(
                f"{missed}; check that latitude and longitude are not swapped, "
                "and that metres count from the map's centre"
            )
        if scene.origin_deg and away_m > _OFF_MAP_M / 10:
            warn(f"{missed}; beyond its edge there is only flat ground")
        if len(times_s) == 1 and not end.origin_deg:
            refuse_unmarked_degrees(places_m[0, 0], places_m[0, 1], scene.origin_deg)
        if len(times_s) == 1 or not self._limits.allow_indoors:
            self.tracer.check_places(name, places_m, times_s if len(times_s) > 1 else None)

    def _heading_deg(self, end: int, time_s: float, velocity_m_s: Floats) -> float:
        if math.hypot(*velocity_m_s[:2]) < _STILL_M_S:
            times_s, places_m = self._visits[end]
            moves_m = np.diff(places_m[:, :2], axis=0)
            moving = np.flatnonzero(np.hypot(*moves_m.T) > _STILL_M_S * np.diff(times_s))
            if not len(moving):
                return 0.0
            velocity_m_s = moves_m[moving[np.abs(times_s[moving] - time_s).argmin()]]
        return math.degrees(math.atan2(velocity_m_s[0], velocity_m_s[1]))

    def _states(self, times_s: Sequence[float]) -> tuple[Floats, Floats]:
        """Return (2, 3) positions and velocities, with each end at its own time."""
        timed = list(zip(self.ends, times_s, strict=True))
        return (
            np.array([end.positions_at(time_s)[0] for end, time_s in timed]),
            np.array([end.velocities_at(time_s)[0] for end, time_s in timed]),
        )

    def _is_indoors(self, positions_m: Floats) -> bool:
        return bool((self.tracer.floors_m(positions_m) > positions_m[:, 2]).any())

    def _rays(self, positions_m: Floats, range_db: float, keep_points: bool = False) -> Rays:
        first, second = positions_m[:: -1 if self._backwards else 1]
        if math.dist(first, second) < 1e-3:  # one end drives through the other
            second = second + np.array([1e-3, 0, 0])
        rays = self.tracer.find_paths(
            first, second, self._beams, range_db=range_db, keep_points=keep_points
        )
        return rays.reversed() if self._backwards else rays

    def _amplitudes(
        self, rays: Rays, times_s: Sequence[float], velocities_m_s: Floats
    ) -> Complexes:
        antennas = self.tracer.options.tx_antenna, self.tracer.options.rx_antenna
        tx_deg, rx_deg = (
            self._heading_deg(end, times_s[end], velocities_m_s[end]) if antennas[end] else 0.0
            for end in (0, 1)
        )
        return rays.amplitudes(self.tracer.carrier_hz, antennas, (tx_deg, rx_deg))

    def _trace(self, step: int) -> Snapshot:
        times_s = [self._time_on(end, step) for end in self.ends]
        positions_m, velocities_m_s = self._states(times_s)
        rays = self._rays(positions_m, self._limits.range_db)
        if self._limits.allow_indoors and self._is_indoors(positions_m):
            rays = rays.select(np.zeros(0, np.int64))
        amplitudes = self._amplitudes(rays, times_s, velocities_m_s)
        powers = (np.abs(amplitudes) ** 2).sum(axis=(0, 1))
        kept = np.argsort(-powers, kind="stable")[: self._limits.max_paths]
        kept = kept[powers[kept] > powers.max(initial=0) * 10 ** (-self._limits.range_db / 10)]
        kept = kept[np.argsort(rays.names[kept])]
        directions = np.array([rays.leaving[kept], rays.coming[kept]])
        return Snapshot(
            rays.names[kept],
            rays.lengths_m[kept],
            directions,
            amplitudes[..., kept],
            positions_m,
            velocities_m_s,
        )

    def _snapshots(self, step: int) -> tuple[Snapshot, Snapshot]:
        """Return this step's two, and have those after them traced in the background."""
        if not self.top_speed_m_s:
            return (only := self._trace(0)), only
        with self._lock:
            known = self._traced if self._process_id == os.getpid() else {}
            self._process_id, wanted = os.getpid(), range(step, step + 2 + _STEPS_AHEAD)
            # Keep what is near, and the latest others, as ground truth may be read far from the
            # stream.
            self._traced = {
                n: known[n] for n in known if n in wanted or n in list(known)[-4 * len(wanted) :]
            }
            for n in wanted:
                if n not in self._traced:
                    self._traced[n] = self._submit(n)
            first, second = self._traced[step], self._traced[step + 1]
        return first.result(), second.result()

    def _submit(self, step: int) -> Future[Snapshot]:
        try:
            return _tracing_thread(self._process_id).submit(self._trace, step)
        except RuntimeError:  # the interpreter is closing, while a stream drains
            done: Future[Snapshot] = Future()
            done.set_result(self._trace(step))
            return done

    def interpolator(self, step: int) -> PathInterpolator:
        step_s = self.step_s if self.top_speed_m_s else 0.0
        return join(*self._snapshots(step), step_s, _MISMATCH * self.step_m)

    def sampled(self, step_s: float, count: int) -> Iterator[Snapshot]:
        """Trace at other steps than the stream's, and keep nothing."""
        twin = copy.copy(self)
        twin.step_s = step_s
        return map(twin._trace, range(count))  # noqa: SLF001

    def paths_at(self, time_s: float) -> RayPaths:
        """Return every path at one time, with its points, to be drawn."""
        (tx_m, rx_m), velocities_m_s = self._states([time_s] * 2)
        if math.dist(tx_m, rx_m) < 1e-3:  # one end drives through the other
            rx_m = rx_m + np.array([1e-3, 0, 0])
        rays = self.tracer.find_paths(tx_m, rx_m, keep_points=True).earliest_first()
        gains = self._amplitudes(rays, [time_s] * 2, velocities_m_s)
        return RayPaths(rays.lengths_m / SPEED_OF_LIGHT_M_S, gains, rays)

    def rays_at(self, time_s: float, range_db: float) -> tuple[Rays, Complexes] | None:
        """Return the rays with their points, and their amplitudes, from the stream's own beams.

        That is quick enough for a live map. There are none indoors, or where the ends meet.
        """
        positions_m, velocities_m_s = self._states([time_s] * 2)
        if math.dist(*positions_m) < 1e-3 or self._is_indoors(positions_m):
            return None
        rays = self._rays(positions_m, range_db, keep_points=True)
        return rays, self._amplitudes(rays, [time_s] * 2, velocities_m_s)

    def positions_m(self, step: int, shares: Floats) -> list[Floats | None]:
        """Return (times, 3) for each end that moves, at these shares of a step."""
        return [
            end.positions_at(self._time_on(end, step) + shares * self.step_s)
            if end.max_speed_m_s
            else None
            for end in self.ends
        ]

    def _time_on(self, end: Trajectory, step: int) -> float:
        """Return a step's time, less whole laps, so that late ones keep their precision."""
        time_s = step * Fraction(self.step_s) if step else Fraction(0)
        return float(
            time_s % Fraction(end.duration_s)
            if end.at_end == "loop" and time_s and end.duration_s
            else time_s
        )


class Follower(Route):
    """Uses what the stream has had traced, and asks the tracing thread for nothing."""

    def __init__(self, route: Route, joined: dict[int, PathInterpolator]) -> None:
        vars(self).update(vars(route))
        self._joined = joined

    def _snapshots(self, step: int) -> tuple[Snapshot, Snapshot]:
        if not self.top_speed_m_s:
            return (only := self._trace(0)), only
        first, second = self._traced.get(step), self._traced.get(step + 1)
        if not (first and second and first.done() and second.done()):
            raise InputError("the stream keeps no paths for this time")
        return first.result(), second.result()

    def interpolator(self, step: int) -> PathInterpolator:
        if (interpolator := self._joined.get(step)) is None:
            interpolator = super().interpolator(step)
            self._joined.clear()
            self._joined[step] = interpolator
        return interpolator
