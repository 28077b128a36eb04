"""A fixed gain."""

import cmath
from typing import Annotated

import numpy as np

from chanemu.blocks.base import Block
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples, as_samples
from chanemu.core.units import amplitude_from_db


class Gain(Block):
    """Scales every antenna: y = x · 10^(gain_db / 20) · exp(j phase_rad)."""

    gain_db: Annotated[float, Param("Gain.", minimum=-400, maximum=400, live=True)] = 0.0
    phase_rad: Annotated[float, Param("Phase shift.", live=True)] = 0.0

    _cross_faded = frozenset({"gain_db", "phase_rad"})

    def process(self, x: Samples) -> Samples:
        samples, amplitude = as_samples(x, "Gain"), amplitude_from_db(self.gain_db)
        with np.errstate(all="ignore"):  # a sample that is not finite stays so, and alone
            if self.phase_rad:
                return samples * np.complex64(cmath.rect(amplitude, self.phase_rad))
            return (samples.view(np.float32) * np.float32(amplitude)).view(np.complex64)
