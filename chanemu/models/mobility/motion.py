"""Straight legs at constant speed, joined by short blends of velocity.

A blend is a weighted mean of its two legs, so it cannot overshoot a corner or a speed, as a spline
through the waypoints would.
"""

import numpy as np

from chanemu.models.paths import Floats

# A blend of half-length w misses its waypoint by 3/16 · w · |Δv|.
_MAX_MISS_M = 0.5
_MAX_HALF_BLEND_S = 1.0
# What a leg may lose of its time to each stop beside it.
_BRAKING_SHARE = 0.05


def leg_times_s(cruising_s: Floats, stops: Floats) -> Floats:
    """Return how long legs take with 0, 1 or 2 stops at their ends, if the speed is to hold."""
    return np.minimum(
        cruising_s + stops * _MAX_HALF_BLEND_S, cruising_s / (1 - stops * _BRAKING_SHARE)
    )


class Motion:
    """Position and velocity at any time. The times rise from 0, and a loop is closed."""

    def __init__(self, times_s: Floats, positions_m: Floats, loop: bool) -> None:
        self.duration_s = float(times_s[-1])
        self._loop = loop and self.duration_s > 0
        if len(times_s) == 1:
            times_s, positions_m = np.array([0.0, 1.0]), np.repeat(positions_m, 2, axis=0)
        steps_m, spans_s = np.diff(positions_m, axis=0), np.diff(times_s)
        moving = steps_m.any(axis=1)

        def beside(of_legs: Floats) -> tuple[Floats, Floats]:
            """The values of the legs before and after each waypoint."""
            first, last = (of_legs[-1:], of_legs[:1]) if loop else (of_legs[:1], of_legs[-1:])
            return np.concatenate([first, of_legs]), np.concatenate([of_legs, last])

        # Braking ends as a stop begins, so the corner of the blend moves into the moving leg.
        braking_s = np.minimum(_BRAKING_SHARE * spans_s, _MAX_HALF_BLEND_S)
        before_s, after_s = beside(np.where(moving, braking_s, 0))
        shifts_s = np.where((before_s > 0) == (after_s > 0), 0, after_s - before_s)
        self._times_s, self._positions_m = times_s + shifts_s, positions_m
        self._velocities = steps_m / np.diff(self._times_s)[:, None]
        before, after = beside(self._velocities)
        self._changes = after - before
        sizes = np.maximum(np.linalg.norm(self._changes, axis=1), 1e-12)
        room_s = np.minimum(np.minimum(*beside(spans_s)) / 2, _MAX_HALF_BLEND_S)
        self._halves_s = np.where(
            shifts_s != 0, np.abs(shifts_s), np.minimum(room_s, 16 / 3 * _MAX_MISS_M / sizes)
        )
        self.max_speed_m_s = float(np.linalg.norm(self._velocities, axis=1).max())

    def knots_s(self) -> Floats:
        """Return the times between which the way is straight, or part of one blend."""
        times_s = [self._times_s + side * self._halves_s for side in (-1, 0, 1)]
        return np.unique(np.clip(np.append(times_s, [0, self.duration_s]), 0, self.duration_s))

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        """Return positions and velocities, each (n, 3)."""
        first_s = self._times_s[0]
        if self._loop:
            laps = np.maximum(np.floor((times_s - first_s) / self.duration_s), 0)
            within_s = times_s - laps * self.duration_s
        else:
            within_s = np.minimum(times_s, self.duration_s)
        legs = np.clip(np.searchsorted(self._times_s, within_s) - 1, 0, len(self._velocities) - 1)
        velocities = self._velocities[legs]
        positions = self._positions_m[legs] + velocities * (within_s - self._times_s[legs])[:, None]
        for corners, side in (legs, -1), (legs + 1, 1):
            halves_s = self._halves_s[corners]
            u = np.maximum(1 - np.abs(within_s - self._times_s[corners]) / halves_s, 0) / 2
            if side < 0 and first_s <= 0:  # the first lap starts at speed, on its waypoint
                u[(legs == 0) & (times_s == within_s)] = 0
            changes = self._changes[corners]
            positions += changes * (halves_s * u**3 * (2 - u))[:, None]
            velocities += changes * (side * u**2 * (3 - 2 * u))[:, None]
        if not self._loop:
            velocities[times_s > self.duration_s] = 0
        elif first_s > 0:  # it pulls away from a stop at time 0
            waiting = (times_s < first_s) & (times_s <= 0)
            early = (times_s < first_s) & ~waiting
            positions[waiting], velocities[waiting] = self._positions_m[0], 0
            if early.any():
                positions[early], velocities[early] = self.at(times_s[early] + self.duration_s)
        return positions, velocities
