"""White Gaussian noise."""

import math
from typing import Annotated, Any

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.timeline.change import Change, check_sample_index
from chanemu.core.errors import InputError
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db, format_quantity
from chanemu.kernels.dsp.noise import add_noise
from chanemu.models.randomness import derive_key


def _level(help_text: str) -> Param:
    return Param(help_text, minimum=-300, maximum=300, live=True)


class Awgn(Block):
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

    def __post_init__(self) -> None:
        if self.snr_db is not None and self.noise_power_db is not None:
            raise InputError("give snr_db or noise_power_db, not both")

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        levels = "snr_db", "noise_power_db"
        return dict.fromkeys(levels) if any(changes.get(k) is not None for k in levels) else {}

    def _load_kernels(self) -> None:
        add_noise.load()

    def reset(self) -> None:
        self._require_prepared()
        self.retune()
        self._key = np.uint64(derive_key(self.seed, "noise"))
        self._position = 0

    def _try_settings(self, change: Change) -> None:
        self.retune()

    def _skip(self, position: int, sample_index: int) -> None:
        self._position = sample_index

    def seek(self, sample_index: int) -> None:
        position = check_sample_index(sample_index)
        self.reset()
        self._position = position

    def retune(self) -> None:
        whole_band_hz = self.sample_rate_hz / (2 if self.real_signal else 1)
        bandwidth_hz = self.bandwidth_hz or whole_band_hz
        if bandwidth_hz > whole_band_hz * (1 + 1e-12):
            raise InputError(
                f"bandwidth_hz is {format_quantity(bandwidth_hz, 'Hz')}, but the stream "
                f"holds only {format_quantity(whole_band_hz, 'Hz')}"
            )
        level_db = (
            self.noise_power_db if self.snr_db is None else self.signal_power_db - self.snr_db
        )
        in_band = 0.0 if level_db is None else amplitude_from_db(level_db)
        self._rms = in_band * math.sqrt(whole_band_hz / bandwidth_hz)

    def process(self, x: Samples) -> Samples:
        rows = self._rows(x)
        if self._rms:
            y = np.empty_like(rows)
            add_noise.unchecked(rows, y, self._rms, self._position, self._key, 0)
        else:
            y = rows.copy()
        vars(self)["_position"] += rows.shape[1]  # past __setattr__, for speed
        return self._shaped_like(x, y)
