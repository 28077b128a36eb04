"""Flat fading."""

from chanemu.blocks.channels.fading_channel import FadingChannel
from chanemu.models.profiles.profile import DelayProfile

_ONE_PATH = DelayProfile([0], [0])


class Fading(FadingChannel):
    """Flat Rayleigh or Rician fading of unit mean power.

    y[n] = h[n] · x[n]. The gain h is one endless process, a function of the seed and of
    ∫ doppler_hz dt, so a live change of Doppler leaves no step.
    """

    def _profile(self) -> DelayProfile:
        return _ONE_PATH
