"""Channels whose few paths are a formula of where the two ends are."""

import dataclasses
import functools
from fractions import Fraction
from typing import Annotated, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from chanemu.blocks.channels.geometric_channel import GeometricChannel, PlacedModel
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.models.mobility.trajectory import Trajectory
from chanemu.models.paths import (
    ChannelModel,
    ChannelSegment,
    Floats,
    Gains,
    Indices,
    delays_in_samples,
    lookahead_samples,
)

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


class Formula(Protocol):
    """The paths between any two places, as a value."""

    def paths(self, tx_m: Floats, rx_m: Floats) -> Paths: ...

    @property
    def ripple_per_m(self) -> float:
        """The most cycles that the size of the paths' sum goes through as an end moves a metre."""


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class _FormulaModel(PlacedModel):
    formula: Formula
    loss_only: bool
    fixed_delays: Floats | None = None

    def doppler_hz_at(self, sample_index: int) -> float:
        return 0.0 if self.loss_only else super().doppler_hz_at(sample_index)

    def segment_at(self, sample_index: int) -> ChannelSegment:
        cycles_per_m, rate_hz = self.carrier_hz / SPEED_OF_LIGHT_M_S, self.sample_rate_hz
        speed_m_s, ripple_per_m = _top_speed_m_s(self.ends), self.formula.ripple_per_m

        def paths(indices: Indices) -> Paths:
            return self.formula.paths(*(_positions_m(end, indices, rate_hz) for end in self.ends))

        def gains(indices: Indices) -> Gains:
            amplitudes, lengths_m = paths(indices)
            values = self.scale * amplitudes * np.exp(-2j * np.pi * (lengths_m * cycles_per_m % 1))
            if self.loss_only:
                values = np.abs(values.sum(axis=1, keepdims=True))
            return np.asarray(values[:, None, None], np.complex64)

        def delays(indices: Indices) -> Floats:
            return paths(indices)[1] * (rate_hz / SPEED_OF_LIGHT_M_S)

        per_m = ripple_per_m if self.loss_only else max(ripple_per_m, cycles_per_m)
        frequency = min(per_m * (speed_m_s / rate_hz), 0.5)
        if self.fixed_delays is not None:
            return ChannelSegment(gains, self.fixed_delays, frequency)
        return ChannelSegment(gains, delays, frequency, speed_m_s / SPEED_OF_LIGHT_M_S)


def _top_speed_m_s(ends: tuple[Trajectory, Trajectory]) -> float:
    return sum(end.max_speed_m_s for end in ends)


class FormulaChannel(GeometricChannel):
    loss_only: Annotated[
        bool, Param("Leave out the delay, phase and Doppler shift, as when a Tdl follows.")
    ] = False

    def _formula(self) -> Formula:
        raise NotImplementedError

    def _survey(self) -> tuple[Floats, Floats]:
        """Return where both ends are, at times that cover each route."""
        ends = self._ends()
        times_s = np.unique([np.linspace(0, end.duration_s, _SURVEY_POINTS) for end in ends])
        return ends[0].positions_at(times_s), ends[1].positions_at(times_s)

    def build_model(self) -> ChannelModel:
        ends, formula = self._ends(), self._formula()
        model = functools.partial(
            _FormulaModel, formula=formula, loss_only=self.loss_only, **self._placement(ends)
        )
        doppler_hz = _top_speed_m_s(ends) * self._carrier_hz / SPEED_OF_LIGHT_M_S
        if doppler_hz > self.sample_rate_hz / 2 and not self.loss_only:
            raise InputError(
                f"a Doppler shift of {format_quantity(doppler_hz, 'Hz')} is beyond half the sample "
                f"rate of {format_quantity(self.sample_rate_hz, 'Hz')}"
            )
        tx_m, rx_m = self._survey()
        lengths_m = formula.paths(tx_m, rx_m)[1]
        if self.loss_only:
            return model(fixed_delays=np.zeros(1))
        delays = delays_in_samples(lengths_m / SPEED_OF_LIGHT_M_S, self.sample_rate_hz)
        if not _top_speed_m_s(ends):
            latency = lookahead_samples(delays[0])
            return model(
                fixed_delays=delays[0], latency_samples=latency, max_delay_samples=delays.max()
            )
        # Two loops can drift into any pair of places.
        roaming_m = sum(np.linalg.norm(np.ptp(end_m, axis=0)) for end_m in (tx_m, rx_m))
        longest = delays.max() + roaming_m / SPEED_OF_LIGHT_M_S * self.sample_rate_hz
        latency = lookahead_samples(np.zeros(1), sliding=True)
        return model(latency_samples=latency, max_delay_samples=float(longest))
