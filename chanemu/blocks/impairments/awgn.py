"""White Gaussian noise."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from chanemu.blocks.compiled import MemorylessBlock
from chanemu.blocks.timeline.change import Transition
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.core.units import amplitude_from_db, format_quantity
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.noise import NOISE, noise
from chanemu.models.randomness import derive_key


def white_noise(power_db: float | None, seed: int | None) -> Operation:
    """Return what adds noise of this power over the whole band, or with None nothing."""
    if power_db is None:
        return Operation()
    arguments = amplitude_from_db(power_db), derive_key(seed, "noise"), 0
    return Operation(Step(noise, NOISE, arguments, cost_ns=2.0))


def _level(help_text: str) -> Param:
    return Param(help_text, minimum=-300, maximum=300, live=True)


class Awgn(MemorylessBlock):
    """Adds white Gaussian noise, independently to each antenna.

    The noise within `bandwidth_hz` has the power `signal_power_db - snr_db`, or `noise_power_db`.
    It never follows the signal's own level, so a fade lowers the SNR. 0 dB is the power of a
    sinusoid of amplitude one, complex or real.
    """

    snr_db: Annotated[float | None, _level("Signal-to-noise ratio.")] = None
    signal_power_db: Annotated[
        float, _level("The input's mean power in dBFS, which snr_db refers to.")
    ] = 0.0
    noise_power_db: Annotated[float | None, _level("A noise floor, in place of snr_db.")] = None
    bandwidth_hz: Annotated[
        float | None,
        Param(
            "The band in which the noise is counted. By default all of it: the sample rate, "
            "or half of that for a real signal.",
            minimum=1e-6,
            live=True,
        ),
    ] = None
    seed: Seed = None

    _cross_faded = frozenset({"snr_db", "signal_power_db", "noise_power_db", "bandwidth_hz"})
    _needs_rate = True

    def __post_init__(self) -> None:
        if self.snr_db is not None and self.noise_power_db is not None:
            raise InputError("give snr_db or noise_power_db, not both")

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        levels = "snr_db", "noise_power_db"
        return dict.fromkeys(levels) if any(changes.get(k) is not None for k in levels) else {}

    def level_effect(self) -> LevelEffect:
        is_relative = self.snr_db is not None
        return LevelEffect(
            gain_db=0.0,
            keeps_noise=True,
            noise_power_db=self._whole_band_db(),
            signal_power_db=self.signal_power_db if is_relative else None,
            ratio=None if self.snr_db is None else ("SNR", self.snr_db),
        )

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        is_idle = self.snr_db is None and self.noise_power_db is None
        return "it adds nothing; give snr_db or noise_power_db" if is_idle else None

    def _load_kernels(self) -> None:
        super()._load_kernels()
        noise.load()

    @property
    def _whole_band_hz(self) -> float:
        return self.sample_rate_hz / (2 if self.real_signal else 1)

    def _whole_band_db(self) -> float | None:
        level_db = (
            self.noise_power_db if self.snr_db is None else self.signal_power_db - self.snr_db
        )
        if level_db is None or not (self.bandwidth_hz and self.sample_rate_hz):
            return level_db
        return level_db + 10 * math.log10(self._whole_band_hz / self.bandwidth_hz)

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        if self.bandwidth_hz and self.bandwidth_hz > self._whole_band_hz * (1 + 1e-12):
            band = "half the sample rate," if self.real_signal else "the sample rate of"
            raise InputError(
                f"bandwidth_hz is {format_quantity(self.bandwidth_hz, 'Hz')}, which exceeds "
                f"{band} {format_quantity(self._whole_band_hz, 'Hz')}"
            )
        return white_noise(self._whole_band_db(), self.seed)
