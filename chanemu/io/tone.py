"""A source of tones."""

import math
from typing import Annotated

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db
from chanemu.io.generated import GeneratedSource
from chanemu.kernels.dsp.rotation import rotate
from chanemu.models.oscillator import Oscillator


class ToneSource(GeneratedSource):
    """One complex tone, or several that share the power. All antennas carry the same."""

    address: str
    frequency_hz: Annotated[tuple[float, ...], Param("One frequency, or a list.")] = (0.0,)

    def _load_kernels(self) -> None:
        rotate.load()

    def _start(self, sample_rate_hz: float) -> None:
        if not self.frequency_hz:
            raise InputError("frequency_hz is an empty list")
        self._tones = [Oscillator().tuned(hz, sample_rate_hz) for hz in self.frequency_hz]

    def _generate(self, silence: Samples) -> Samples:
        amplitude = amplitude_from_db(self.power_db) / math.sqrt(len(self._tones))
        level = np.full_like(silence, amplitude)
        for tone in self._tones:
            silence += tone.modulate(level, self._position)
        return silence
