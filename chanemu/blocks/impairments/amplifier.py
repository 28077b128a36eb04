"""Compression in a power amplifier."""

import math
from typing import Annotated, Any, Literal

from chanemu.blocks.compiled import MemorylessBlock
from chanemu.blocks.timeline.change import Transition
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.units import amplitude_from_db
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.distortion import COMPRESSION, LIMITER, RAPP, SALEH, compress

_MODELS = {"rapp": RAPP, "saleh": SALEH, "limiter": LIMITER}


def _level(help_text: str) -> Param:
    return Param(help_text, minimum=-150, maximum=150, live=True)


class Amplifier(MemorylessBlock):
    """Compresses the envelope of every antenna. Small signals have a gain of one.

    With u the input power over the saturated output power, the amplitude gain is
    (1 + u^p)^(-1/2p) for `rapp`, 1 / (1 + u/4) for `saleh` and min(1, 1/√u) for `limiter`.
    At an input power P the phase turns by am_pm_rad · P / (P + knee). 0 dB is amplitude one.
    """

    input_p1db_db: Annotated[
        float | None, _level("The input power at which the gain has fallen by 1 dB.")
    ] = None
    saturation_db: Annotated[
        float | None, _level("The greatest output power, in place of input_p1db_db.")
    ] = None
    model: Annotated[
        Literal["rapp", "saleh", "limiter"],
        Param("Solid state, a travelling-wave tube, or an ideal clipper.", live=True),
    ] = "rapp"
    smoothness: Annotated[
        float, Param("Rapp's p. Larger is a sharper knee.", minimum=0.25, maximum=100, live=True)
    ] = 2.0
    am_pm_rad: Annotated[
        float,
        Param(
            "The phase shift that a very strong input tends to.",
            minimum=-math.pi,
            maximum=math.pi,
            live=True,
        ),
    ] = 0.0
    am_pm_knee_db: Annotated[
        float | None,
        _level("The input power that gives half of am_pm_rad. By default the 1 dB point."),
    ] = None

    _cross_faded = frozenset(
        {"input_p1db_db", "saturation_db", "model", "smoothness", "am_pm_rad", "am_pm_knee_db"}
    )

    def __post_init__(self) -> None:
        if self.input_p1db_db is not None and self.saturation_db is not None:
            raise InputError("give input_p1db_db or saturation_db, not both")
        if self.am_pm_rad and self.input_p1db_db is None and self.saturation_db is None:
            raise InputError("am_pm_rad needs a level; give input_p1db_db or saturation_db")

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        levels = "input_p1db_db", "saturation_db"
        return dict.fromkeys(levels) if any(changes.get(k) is not None for k in levels) else {}

    def _load_kernels(self) -> None:
        super()._load_kernels()
        compress.load()

    def _drive_at_1db(self) -> float:
        """Return the u at which the gain is -1 dB."""
        if self.model == "rapp":
            return math.pow(10 ** (self.smoothness / 10) - 1, 1 / self.smoothness)
        return 4 * (math.pow(10, 1 / 20) - 1) if self.model == "saleh" else math.pow(10, 1 / 10)

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        knee = self._drive_at_1db()
        if self.saturation_db is not None:
            saturation = amplitude_from_db(self.saturation_db)
        elif self.input_p1db_db is not None:
            saturation = amplitude_from_db(self.input_p1db_db) / math.sqrt(knee)
        else:
            return Operation()
        if self.am_pm_knee_db is not None:
            knee = (amplitude_from_db(self.am_pm_knee_db) / saturation) ** 2
        turns = self.am_pm_rad / (2 * math.pi)
        arguments = _MODELS[self.model], saturation, self.smoothness, turns, knee
        return Operation(Step(compress, COMPRESSION, arguments, cost_ns=2.0))
