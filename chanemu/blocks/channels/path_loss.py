"""Path loss and shadowing between two ends that may move."""

import dataclasses
from typing import Annotated, Any, NamedTuple

import numpy as np

from chanemu.blocks.channels.formula_channel import FormulaChannel, Paths
from chanemu.blocks.timeline.change import Transition
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, parameters_of
from chanemu.core.units import SPEED_OF_LIGHT_M_S
from chanemu.models.mobility.trajectory import Trajectory
from chanemu.models.path_loss import catalogue
from chanemu.models.path_loss.formula import Formula, name_of
from chanemu.models.path_loss.model import HEIGHTS, Link, PathLossOptions
from chanemu.models.path_loss.physical import two_rays
from chanemu.models.path_loss.shadowing import HIGHEST_CYCLES, ShadowField
from chanemu.models.paths import Floats

_TRANSITION_M = 2.0


class PathLoss(FormulaChannel, PathLossOptions):
    """Weakens the signal by a path-loss model, with the delay and Doppler shift of the distance.

    Give a `transmitter` and a `receiver`, of which the higher is the base station, or a plain
    `distance_m`. `two-ray` is two paths, and every other model is one. The streets of B1 and B2
    run east and north. Every antenna sees the same paths.
    """

    model: Annotated[
        str | Formula,
        Param(
            "free-space, log-distance, two-ray, or a name like tr38901-uma-nlos. "
            "In Python, also a function of distance_m and carrier_hz."
        ),
    ] = "free-space"
    distance_m: Annotated[
        float | None,
        Param(
            "The distance along the ground, in place of the two ends.",
            minimum=0,
            maximum=1e9,
            live=True,
        ),
    ] = None
    shadowing: Annotated[bool, Param("Add the model's shadow fading.")] = False
    sigma_db: Annotated[
        float | None, Param("Add shadow fading of this deviation.", minimum=0, maximum=30)
    ] = None
    decorrelation_m: Annotated[
        float | None,
        Param(
            "The travel over which shadowing's correlation falls to 1/e. By default the model's.",
            minimum=0.1,
        ),
    ] = None

    _range_checked = False
    _approach: Trajectory | None = None
    """The terminal's way to `distance_m`, after a ramp."""

    def __post_init__(self) -> None:
        model = catalogue.find_model(self.model)
        settings = {name: getattr(self, name) for name in parameters_of(PathLossOptions)}
        self._given = {name: value for name, value in settings.items() if value is not None}
        self._options = catalogue.model_options(self.model, self._given)
        if self.distance_m is None:
            if not (self.transmitter and self.receiver):
                raise InputError("needs distance_m, or a transmitter and a receiver")
            for name in self._given.keys() & {*HEIGHTS, "side_street_m"}:
                raise InputError(f"{name} goes with distance_m; positions have their own")
        elif self.transmitter or self.receiver:
            raise InputError("give distance_m, or a transmitter and a receiver, not both")
        elif self._options.get("side_street_m", 0) is None:
            raise InputError(f"{self.model} needs side_street_m; distance_m runs to the crossing")
        moves = any(end.max_speed_m_s for end in self._ends())
        self._shadowed = self.shadowing if self.sigma_db is None else self.sigma_db > 0
        if self._shadowed and not (self.sigma_db or model.sigma_db):
            raise InputError(f"{name_of(self.model)} has no shadowing of its own; give sigma_db")
        if self._shadowed and moves and not (self.decorrelation_m or model.decorrelation_m):
            raise InputError(
                f"{name_of(self.model)} has no decorrelation distance; give decorrelation_m"
            )
        if self.decorrelation_m and not self._shadowed and self.sigma_db is None:
            raise InputError("decorrelation_m needs shadowing=true or sigma_db")
        self._decorrelation_m = self.decorrelation_m or model.decorrelation_m or 1.0

    def _ends(self, origin_deg: tuple[float, float] | None = None) -> tuple[Trajectory, Trajectory]:
        if self.distance_m is None:
            return super()._ends(origin_deg)
        base_m, terminal_m = catalogue.heights_m(self.model, self._given)
        if self._approach:
            return Trajectory(positions_m=(0, 0, base_m)), self._approach
        terminal = self.distance_m, self.side_street_m or 0, terminal_m
        return Trajectory(positions_m=(0, 0, base_m)), Trajectory(positions_m=terminal)

    def _warn_of_doubts(self) -> None:
        super()._warn_of_doubts()
        if not self._range_checked:
            catalogue.check_link(self.model, self._formula().link(*self._survey()))
            self._range_checked = True

    def reset(self) -> None:
        self._approach = None
        super().reset()

    def _change_model(self, names: frozenset[str], transition: Transition) -> None:
        if "distance_m" in names:
            self._approach = None
            if transition.ramp_samples and self.distance_m is not None:
                self._approach = self._glide("receiver", transition)
        super()._change_model(names, transition)

    def _formula(self) -> "_Loss":
        shadows = self._shadowed * HIGHEST_CYCLES / self._decorrelation_m
        beats = 2 * self._carrier_hz / SPEED_OF_LIGHT_M_S if "reflection" in self._options else 0
        return _Loss(
            self.model,
            self._options,
            self._carrier_hz,
            self.distance_m is None,
            ShadowField(self.seed, self._decorrelation_m) if self._shadowed else None,
            self.sigma_db,
            1 / _TRANSITION_M + shadows + self.loss_only * beats,
        )


class _Loss(NamedTuple):
    model: str | Formula
    options: dict[str, Any]
    carrier_hz: float
    has_places: bool
    field: ShadowField | None
    sigma_db: float | None
    ripple_per_m: float

    def link(self, tx_m: Floats, rx_m: Floats) -> Link:
        offsets_m, heights_m = np.abs(rx_m - tx_m)[:, :2].T, np.stack([tx_m[:, 2], rx_m[:, 2]])
        options: dict[str, Any] = self.options
        if self.has_places:
            offsets_m, heights_m = np.sort(offsets_m, 0)[::-1], np.sort(heights_m, 0)[::-1]
        base_m, terminal_m = heights_m
        link = Link(np.hypot(*offsets_m), np.asarray(self.carrier_hz), base_m, terminal_m, options)
        if "side_street_m" not in options:
            return link
        return dataclasses.replace(
            link,
            distance_m=offsets_m[0],
            options=options | {"side_street_m": offsets_m[1]},
            transition_m=_TRANSITION_M if self.has_places else link.transition_m,
        )

    def paths(self, tx_m: Floats, rx_m: Floats) -> Paths:
        model, link = catalogue.find_model(self.model), self.link(tx_m, rx_m)
        if "reflection" in self.options:
            amplitudes, lengths_m = two_rays(link)
        else:
            amplitudes = 10 ** (-model.loss_db(link)[:, None] / 20)
            lengths_m = np.linalg.norm(rx_m - tx_m, axis=1, keepdims=True)
        if self.field:
            sigma_db = self.sigma_db or model.sigma_db
            extra_db = (sigma_db(link) if callable(sigma_db) else sigma_db) * self.field.at(
                tx_m, rx_m
            )
            amplitudes = amplitudes * 10 ** (-extra_db[:, None] / 20)
        return amplitudes, lengths_m
