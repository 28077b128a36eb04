"""Channels whose few paths are a formula of where the two ends are."""

from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from chanemu.blocks.channels.channel import Reach
from chanemu.blocks.channels.geometric_channel import GeometricChannel
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.engine.plan import lookahead_samples
from chanemu.models.mobility.trajectory import Trajectory
from chanemu.models.paths import ChannelSegment, Floats, Gains, Indices, delays_in_samples

Paths = tuple[NDArray[Any], Floats]
"""Amplitudes without the phase of the length, and lengths in metres. Each is (n, paths)."""

_SURVEY_POINTS = 2048


def _positions_m(route: Trajectory, indices: Indices, rate_hz: float) -> Floats:
    """Whole laps after the first are taken off exactly, so a late time keeps its precision."""
    if route.at_end != "loop" or not 0 < 2 * route.duration_s * rate_hz < indices[0]:
        return route.positions_at(indices / rate_hz)
    first, lap_s = int(indices[0]), Fraction(route.duration_s)
    first_s = float(first / Fraction(rate_hz) % lap_s + lap_s)
    return route.positions_at(first_s + (indices - first) / rate_hz)


class FormulaChannel(GeometricChannel):
    loss_only: Annotated[
        bool, Param("Leave out the delay, phase and Doppler shift, as when a Tdl follows.")
    ] = False

    def _paths(self, tx_m: Floats, rx_m: Floats) -> Paths:
        raise NotImplementedError

    def _ripple_per_m(self) -> float:
        """The most cycles that the size of the paths' sum goes through as an end moves a metre."""
        raise NotImplementedError

    def _survey(self) -> tuple[Floats, Floats]:
        """Return where both ends are, at times that cover each route."""
        ends = self._ends()
        times_s = np.unique([np.linspace(0, end.duration_s, _SURVEY_POINTS) for end in ends])
        return ends[0].positions_at(times_s), ends[1].positions_at(times_s)

    def _begin(self) -> Reach:
        self._routes = self._ends()
        self._speed_m_s = sum(route.max_speed_m_s for route in self._routes)
        doppler_hz = self._speed_m_s * self._carrier_hz / SPEED_OF_LIGHT_M_S
        if doppler_hz > self.sample_rate_hz / 2 and not self.loss_only:
            raise InputError(
                f"a Doppler shift of {format_quantity(doppler_hz, 'Hz')} is beyond half the sample "
                f"rate of {format_quantity(self.sample_rate_hz, 'Hz')}"
            )
        tx_m, rx_m = self._survey()
        lengths_m = self._paths(tx_m, rx_m)[1]
        if self.loss_only:
            self._fixed_delays: Floats | None = np.zeros(1)
            return Reach(0, 0)
        delays = delays_in_samples(lengths_m / SPEED_OF_LIGHT_M_S, self.sample_rate_hz)
        self._fixed_delays = None if self._speed_m_s else delays[0]
        if not self._speed_m_s:
            return Reach(lookahead_samples(delays[0]), delays.max())
        # Two loops can drift into any pair of places.
        roaming_m = sum(np.linalg.norm(np.ptp(end_m, axis=0)) for end_m in (tx_m, rx_m))
        longest = delays.max() + roaming_m / SPEED_OF_LIGHT_M_S * self.sample_rate_hz
        return Reach(lookahead_samples(np.zeros(1), sliding=True), float(longest))

    def _segment_at(self, sample_index: int) -> ChannelSegment:
        cycles_per_m, scale = self._carrier_hz / SPEED_OF_LIGHT_M_S, self._scale
        metres_per_sample = self._speed_m_s / self.sample_rate_hz

        def paths(indices: Indices) -> Paths:
            rate_hz = self.sample_rate_hz
            return self._paths(*(_positions_m(route, indices, rate_hz) for route in self._routes))

        def gains(indices: Indices) -> Gains:
            amplitudes, lengths_m = paths(indices)
            values = scale * amplitudes * np.exp(-2j * np.pi * (lengths_m * cycles_per_m % 1))
            if self.loss_only:
                values = np.abs(values.sum(axis=1, keepdims=True))
            return np.asarray(values[:, None, None], np.complex64)

        def delays(indices: Indices) -> Floats:
            return paths(indices)[1] * (self.sample_rate_hz / SPEED_OF_LIGHT_M_S)

        per_m = self._ripple_per_m() if self.loss_only else max(self._ripple_per_m(), cycles_per_m)
        frequency = min(per_m * metres_per_sample, 0.5)
        if self._fixed_delays is not None:
            return ChannelSegment(gains, self._fixed_delays, frequency)
        return ChannelSegment(gains, delays, frequency, self._speed_m_s / SPEED_OF_LIGHT_M_S)
