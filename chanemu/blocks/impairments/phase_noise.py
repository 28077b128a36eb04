"""The phase noise of an oscillator."""

import itertools
from typing import Annotated

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.timeline.change import check_sample_index
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Seed
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.core.units import format_quantity
from chanemu.kernels.dsp.modulation import turn
from chanemu.kernels.dsp.phase_noise import add_walk, sum_octaves
from chanemu.kernels.jit.vectors import MAX_WIDTH
from chanemu.models.phase_noise import RUN_SAMPLES, MaskNoise, RandomWalk
from chanemu.models.randomness import derive_key

MAX_MASK_POINTS = 1000
# Beyond this, rounding the phase to float32 is itself a noise above -100 dB.
MAX_MASK_RMS_RAD = 100


class PhaseNoise(Block):
    """Turns every antenna by one random phase, as a shared oscillator does: y = x · exp(jφ).

    Give a linewidth, a mask from a data sheet, or both to add them. The mask runs in straight
    lines on logarithmic axes, and is flat before its first point and after its last.
    """

    linewidth_hz: Annotated[
        float,
        Param(
            "The full width at half power of a free-running oscillator's Lorentzian line.",
            minimum=0,
            live=True,
        ),
    ] = 0.0
    offsets_hz: Annotated[
        tuple[float, ...],
        Param("The mask's offsets from the carrier, rising.", minimum=1e-3, maximum=1e12),
    ] = ()
    levels_dbc_per_hz: Annotated[
        tuple[float, ...],
        Param("The single-sideband noise at each offset.", unit="dBc/Hz", minimum=-250, maximum=60),
    ] = ()
    seed: Seed = None

    def __post_init__(self) -> None:
        offsets, levels = len(self.offsets_hz), len(self.levels_dbc_per_hz)
        if offsets != levels:
            raise InputError(
                f"offsets_hz has {offsets} values and levels_dbc_per_hz has {levels}; "
                "give one level for each offset"
            )
        if offsets > MAX_MASK_POINTS:
            raise InputError(f"the mask has {offsets} points; give at most {MAX_MASK_POINTS}")
        if any(low >= high for low, high in itertools.pairwise(self.offsets_hz)):
            raise InputError("offsets_hz must rise; sort the mask and give each offset once")

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0, keeps_noise=True)

    def _load_kernels(self) -> None:
        turn.load()
        add_walk.load()
        if self.offsets_hz:
            sum_octaves.load()

    def reset(self) -> None:
        self._require_prepared()
        self._position = 0
        self._walk = RandomWalk(derive_key(self.seed, "phase walk"))
        self.retune()
        self._mask: MaskNoise | None = None
        if self.offsets_hz:
            key = derive_key(self.seed, "phase mask")
            mask = MaskNoise(key, self.offsets_hz, self.levels_dbc_per_hz, self.sample_rate_hz)
            if mask.rms_rad > MAX_MASK_RMS_RAD:
                raise InputError(
                    f"the mask adds up to {mask.rms_rad:.3g} rad rms, and the limit is "
                    f"{MAX_MASK_RMS_RAD}; check the signs of its levels, or use linewidth_hz"
                )
            self._mask = mask

    def seek(self, sample_index: int) -> None:
        position = check_sample_index(sample_index)
        self.reset()
        self._position = position

    def _skip(self, position: int, sample_index: int) -> None:
        self._position = sample_index

    def retune(self) -> None:
        if self.linewidth_hz > self.sample_rate_hz:
            raise InputError(
                f"linewidth_hz is {format_quantity(self.linewidth_hz, 'Hz')}, which exceeds "
                f"the sample rate of {format_quantity(self.sample_rate_hz, 'Hz')}"
            )
        self._walk.tune(self.linewidth_hz / self.sample_rate_hz, self._position)

    def process(self, x: Samples) -> Samples:
        rows = self._rows(x)
        start = self._position
        self._position += rows.shape[1]
        if self._walk.is_zero and not self._mask:
            return self._shaped_like(x, rows.copy())
        y = np.empty_like(rows)
        for n in range(0, rows.shape[1], RUN_SAMPLES):
            count = min(RUN_SAMPLES, rows.shape[1] - n)
            turns = np.zeros(count + MAX_WIDTH, np.float32)
            if self._mask:
                self._mask.fill(turns[:count], start + n)
            if not self._walk.is_zero:
                self._walk.add_to(turns[:count], start + n)
            for given, turned in zip(rows, y, strict=True):
                turn(given[n : n + count], turns, turned[n : n + count])
        return self._shaped_like(x, y)
