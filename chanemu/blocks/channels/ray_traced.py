"""A channel from the geometry of a scene."""

import math
import os
from pathlib import Path
from typing import Annotated

from chanemu.blocks.channels.geometric_channel import GeometricChannel
from chanemu.blocks.channels.ray_model import RayModel
from chanemu.blocks.channels.replay import record_trace
from chanemu.core.errors import InputError, warn
from chanemu.core.parameters import Param
from chanemu.core.saving import check_can_save
from chanemu.core.stream import MAX_ANTENNAS
from chanemu.core.units import SPEED_OF_LIGHT_M_S, format_quantity
from chanemu.kernels.dsp.taps import SINC_LEAD
from chanemu.models.paths import (
    MAX_PATHS,
    ChannelModel,
)
from chanemu.scene.scene import Scene
from chanemu.scene.tracing.options import TraceOptions
from chanemu.scene.tracing.route import Limits, Route
from chanemu.scene.tracing.tracer import Tracer

# A path that fades in over fewer wavelengths spreads past the Doppler band.
_LEAST_STEP_WAVELENGTHS = 3
# The input is kept for paths this much longer than the straight one. Longer ones make it keep more.
_SPARE_PATH_M = 10_000
_MAX_ANTENNA_PAIRS = 1024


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

    def __post_init__(self) -> None:
        if self.transmitter is None or self.receiver is None:
            raise InputError("needs a transmitter and a receiver, such as receiver=[100,0,1.5]")
        if max(self.antenna_counts()) > MAX_ANTENNAS:
            raise InputError(f"a stream has at most {MAX_ANTENNAS} antennas; use fewer elements")
        if math.prod(self.antenna_counts()) > _MAX_ANTENNA_PAIRS:
            raise InputError(
                f"the antennas make over {_MAX_ANTENNA_PAIRS} pairs; use fewer elements"
            )

    def antenna_counts(self) -> tuple[int, int]:
        rx, tx = (
            antenna.elements if antenna else 1 for antenna in (self.rx_antenna, self.tx_antenna)
        )
        return rx, tx

    def _origin_deg(self) -> tuple[float, float] | None:
        return self.scene.origin_deg or super()._origin_deg()

    def _load_kernels(self) -> None:
        super()._load_kernels()
        Tracer.load_kernels(self.scene, self.diffraction)

    def build_model(self) -> ChannelModel:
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
        route, rate_hz = self._route, self.sample_rate_hz
        doppler_hz = route.top_speed_m_s * self._carrier_hz / SPEED_OF_LIGHT_M_S
        if doppler_hz > rate_hz / 2 or route.step_s * rate_hz < 1:
            raise InputError(
                f"{format_quantity(rate_hz, 'sps')} is too slow for this motion, "
                f"whose Doppler shift reaches {format_quantity(doppler_hz, 'Hz')}"
            )
        return RayModel(
            route=route,
            antennas=self.antenna_counts(),
            latency_samples=SINC_LEAD,
            max_delay_samples=(route.farthest_m + _SPARE_PATH_M) / SPEED_OF_LIGHT_M_S * rate_hz,
            **self._placement(route.ends),
        )

    def _warn_of_count(self, counter: str) -> None:
        if not self.diffraction:
            warn("RayTraced: no path joins the ends here; diffraction=true fills such shadows")

    def save_trace(
        self, path: str | os.PathLike[str], duration_s: float | None = None, *, force: bool = False
    ) -> None:
        """Save the paths for `Replay`, without the noise. By default, for the whole route."""
        check_can_save(Path(path), force)
        route_s = max(end.duration_s for end in self._ends(self.scene.origin_deg))
        record_trace(self, duration_s or route_s or 1.0).save(path, force=force)
