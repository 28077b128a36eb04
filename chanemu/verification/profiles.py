"""A channel for each standard profile."""

from chanemu.blocks.channels.tdl import Tdl
from chanemu.models.profiles import standard
from chanemu.verification.specification import Specification

_DELAY_SPREAD_S = 300e-9
_SAMPLES_A_CYCLE = 1920


def standard_channel(name: str, seed: int, sample_rate_hz: float | None) -> Tdl:
    """Fill in what the profile leaves open.

    Fading runs on Doppler time, so a high shift gives the same statistics in fewer samples.
    """
    profile = standard.standard_profile(name)
    spread_s = _DELAY_SPREAD_S if standard.is_scalable(profile) else None
    channel = Tdl(profile, delay_spread_s=spread_s, seed=seed)
    if profile.doppler_hz is None:
        rate_hz = sample_rate_hz or Specification.of(channel).natural_rate_hz
        channel.set(doppler_hz=rate_hz / _SAMPLES_A_CYCLE)
    return channel
