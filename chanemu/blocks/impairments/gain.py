"""A fixed gain."""

import cmath
from typing import Annotated

import numpy as np

from chanemu.blocks.gate import Gate
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples, as_samples
from chanemu.core.units import amplitude_from_db


class Gain(Gate):
    """Scales every antenna: y = x · 10^(gain_db / 20) · exp(j phase_rad)."""

    gain_db: Annotated[
        float, Param("The change of power. Negative weakens.", minimum=-400, maximum=400, live=True)
    ] = 0.0
    phase_rad: Annotated[float, Param("Phase shift.", live=True)] = 0.0
    mute: Annotated[bool, Param("Pass nothing, as in an outage.", live=True)] = False

    _cross_faded = frozenset({"gain_db", "phase_rad"})
    _ramps_itself = frozenset({"mute"})

    @property
    def _open(self) -> bool:
        return not self.mute

    def process(self, x: Samples) -> Samples:
        samples, amplitude = as_samples(x, "Gain"), amplitude_from_db(self.gain_db)
        gate = self._amplitudes(samples.shape[-1])
        self._position += samples.shape[-1]
        with np.errstate(all="ignore"):  # a sample that is not finite stays so, and alone
            if isinstance(gate, np.ndarray):
                samples = samples * gate
            elif not gate:
                return np.zeros_like(samples)
            if self.phase_rad:
                return samples * np.complex64(cmath.rect(amplitude, self.phase_rad))
            return (samples.view(np.float32) * np.float32(amplitude)).view(np.complex64)
