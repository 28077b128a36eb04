"""A channel from the geometry of a scene."""

import math
import os
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import numpy as np

from chanemu.blocks.channels.channel import Reach
from chanemu.blocks.channels.geometric_channel import GeometricChannel
from chanemu.blocks.channels.replay import record_trace
from chanemu.core.errors import InputError, warn
from chanemu.core.parameters import Param
from chanemu.core.saving import check_can_save
from chanemu.core.stream import MAX_ANTENNAS, Samples
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.kernels.dsp.taps import SINC_LEAD
from chanemu.models.paths import MAX_PATHS, ChannelSegment, Floats, Gains, Indices
from chanemu.scene.scene import Scene
from chanemu.scene.tracing.options import TraceOptions
from chanemu.scene.tracing.route import Limits, Route
from chanemu.scene.tracing.tracer import Tracer

# A path that fades in over fewer wavelengths spreads past the Doppler band.
_LEAST_STEP_WAVELENGTHS = 3
# The input is kept for paths this much longer than the straight one. Longer ones make it keep more.
_SPARE_PATH_M = 10_000
_MAX_ANTENNA_PAIRS = 1024
# A worker also traces a few steps past the end of its stretch.
_STEPS_IN_STRETCH = 64


class RayTraced(GeometricChannel, TraceOptions):
    """Loss, shadowing, multipath and Doppler from the buildings between two ends, which may move.

    The scene is traced every `step_m` of travel, ahead of the stream. Between traces each path's
    length follows the motion, so its phase and Doppler shift are continuous, and a path that
    appears or vanishes fades. A moving end's antenna turns with it.
    """

    scene: Annotated[Scene, Param("A GeoJSON or OpenStreetMap file, city, or a Scene.")]
    step_m: Annotated[
        float | None,
        Param("Travel between traces. By default 1 m, or 3 wavelengths if longer.", minimum=1e-3),
    ] = None
    dynamic_range_db: Annotated[
        float, Param("Paths further below the strongest are left out.", minimum=1, maximum=200)
    ] = 40.0
    max_paths: Annotated[
        int, Param("The strongest this many are applied.", minimum=1, maximum=MAX_PATHS // 2)
    ] = 200
    allow_indoors: Annotated[
        bool, Param("A route may pass through buildings, where it has no signal.")
    ] = False

    _route_key: tuple[object, ...] = ()
    _dark_spans: frozenset[tuple[int, int]] = frozenset()

    def __post_init__(self) -> None:
        if self.transmitter is None or self.receiver is None:
            raise InputError("needs a transmitter and a receiver, such as receiver=[100,0,1.5]")
        if max(self._antennas()) > MAX_ANTENNAS:
            raise InputError(f"a stream has at most {MAX_ANTENNAS} antennas; use fewer elements")
        if math.prod(self._antennas()) > _MAX_ANTENNA_PAIRS:
            raise InputError(
                f"the antennas make over {_MAX_ANTENNA_PAIRS} pairs; use fewer elements"
            )

    def _antennas(self) -> tuple[int, int]:
        rx, tx = (
            antenna.elements if antenna else 1 for antenna in (self.rx_antenna, self.tx_antenna)
        )
        return rx, tx

    def _origin_deg(self) -> tuple[float, float] | None:
        return self.scene.origin_deg or super()._origin_deg()

    def _load_kernels(self) -> None:
        super()._load_kernels()
        Tracer.load_kernels(self.scene, self.diffraction)

    def _begin(self) -> Reach:
        options = {name: getattr(self, name) for name in TraceOptions().settings}
        scene_key = self.scene, self._carrier_hz, options
        wavelength_m = SPEED_OF_LIGHT_M_S / self._carrier_hz
        step_m = self.step_m or max(1.0, _LEAST_STEP_WAVELENGTHS * wavelength_m)
        limits = Limits(step_m, self.dynamic_range_db, self.max_paths, self.allow_indoors)
        key = scene_key, self.transmitter, self.receiver, limits
        if key != self._route_key:  # a reset, a seek or a new level keeps what was traced
            if not self._route_key or scene_key != self._route_key[0]:
                self._tracer = Tracer(self.scene, self._carrier_hz, TraceOptions(**options))
            ends = self._ends(self.scene.origin_deg)
            self._route = Route(self._tracer, ends, limits)
            self._route_key = key
        route, rate_hz, self._dark_spans = self._route, self.sample_rate_hz, frozenset()
        doppler_hz = route.top_speed_m_s * self._carrier_hz / SPEED_OF_LIGHT_M_S
        if doppler_hz > rate_hz / 2 or route.step_s * rate_hz < 1:
            raise InputError(
                f"{format_quantity(rate_hz, 'sps')} is too slow for this motion, "
                f"whose Doppler shift reaches {format_quantity(doppler_hz, 'Hz')}"
            )
        return Reach(SINC_LEAD, (route.farthest_m + _SPARE_PATH_M) / SPEED_OF_LIGHT_M_S * rate_hz)

    def _segment_at(self, sample_index: int) -> ChannelSegment:
        route, rate_hz = self._route, self.sample_rate_hz
        period = Fraction(min(route.step_s * rate_hz, 2.0**63))
        step = math.floor(sample_index / period)
        if at_rest := step >= (arrival := self._arrival_step()):
            step = int(arrival)
        start = math.ceil(step * period)
        stop = ChannelSegment.stop_sample if at_rest else math.ceil((step + 1) * period)
        stride = route.interpolator(step)
        if not len(stride.traced_m):  # the engine needs a path, if only of no strength
            silence = np.zeros((1, *self._antennas(), 1), np.complex64)
            return ChannelSegment(
                lambda at: silence.repeat(len(at), 0), np.zeros(1), 0, 0, start, stop
            )
        level, ramp = (stride.amplitudes * self._scale).astype(np.complex64)
        samples_per_m, cycles_per_m = (
            hz / SPEED_OF_LIGHT_M_S for hz in (rate_hz, self._carrier_hz)
        )

        def shares_and_lengths_m(indices: Indices) -> tuple[Floats, Floats]:
            first = int(indices[0])
            shares = float(first / period - step) + (indices - first) / float(period)
            shares *= not at_rest
            return shares, stride.lengths_m(shares, route.positions_m(step, shares))

        def gains(indices: Indices) -> Gains:
            shares, lengths_m = shares_and_lengths_m(indices)
            cycles = lengths_m * cycles_per_m
            angles = (np.rint(cycles) - cycles).astype(np.float32) * np.float32(2 * np.pi)
            turns = np.stack([np.cos(angles), np.sin(angles)], -1).view(np.complex64)
            amplitudes = level + ramp * shares.astype(np.float32)[:, None, None, None]
            return np.asarray(amplitudes * turns[:, None, None, :, 0])

        def delays(indices: Indices) -> Floats:
            return shares_and_lengths_m(indices)[1] * samples_per_m

        if at_rest or not route.top_speed_m_s:
            return ChannelSegment(gains, stride.traced_m * samples_per_m, start_sample=start)
        bend_m = (np.array([2, 3]) @ np.abs(stride.bend_m)).max()
        m_per_sample = route.top_speed_m_s / rate_hz + min(bend_m, route.step_m) / 4 / float(period)
        frequency = m_per_sample * cycles_per_m + 1 / float(period)
        return ChannelSegment(gains, delays, frequency, m_per_sample * samples_per_m, start, stop)

    def _arrival_step(self) -> float:
        """Return the step from which neither end moves again, so that nothing needs tracing."""
        moving = [end for end in self._route.ends if end.max_speed_m_s]
        if not moving or any(end.at_end == "loop" for end in moving):
            return math.inf
        return max(end.duration_s for end in moving) // self._route.step_s + 1

    def _stretch_samples(self) -> int | None:
        samples = _STEPS_IN_STRETCH * self._route.step_s * self.sample_rate_hz
        return math.ceil(samples) if math.isfinite(samples) else None

    def _applied_segment_at(self, sample_index: int) -> ChannelSegment:
        segment = self._segment_at(sample_index)
        if not segment.gains(np.array([sample_index, sample_index + 1])).any():
            self._dark_spans |= {(segment.start_sample, segment.stop_sample)}
        return segment

    def process(self, x: Samples) -> Samples:
        y = super().process(x)
        if not (spans := self._dark_spans):
            return y
        since, now = self._position - y.shape[-1], self._position
        self._dark_spans = frozenset(span for span in spans if span[1] > now)
        if dark := sum(max(min(stop, now) - max(start, since), 0) for start, stop in spans):
            if not (self.diffraction or self.counters["samples_without_paths"]):
                warn("RayTraced: no path joins the ends here; diffraction=true fills such shadows")
            self.counters["samples_without_paths"] += dark
        return y

    def save_trace(
        self, path: str | os.PathLike[str], duration_s: float | None = None, *, force: bool = False
    ) -> None:
        """Save the paths for `Replay`, without the noise. By default, for the whole route."""
        check_can_save(Path(path), force)
        route_s = max(end.duration_s for end in self._ends(self.scene.origin_deg))
        record_trace(self, duration_s or route_s or 1.0).save(path, force=force)
