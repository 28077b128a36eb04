"""The standard profiles."""

from chanemu.models.profiles.profile import DelayProfile
from chanemu.models.profiles.tables import NOMINAL_SPREAD_S as NOMINAL_SPREAD_S
from chanemu.models.profiles.tables import look_up, tables, without_doppler


def profile_names() -> list[str]:
    """Return the name of every standard delay profile."""
    return list(tables())


def standard_profile(name: str) -> DelayProfile:
    return DelayProfile.__from_setting__(look_up(name))


def is_scalable(profile: DelayProfile) -> bool:
    return "delays_scaled" in tables().get(profile.name, {})


def source_of(profile: DelayProfile) -> str:
    return str(tables().get(profile.name, {}).get("source", ""))


def without_doppler_in_name(profile: DelayProfile) -> DelayProfile:
    """Return EVA for EVA70, and any profile whose name gives no Doppler shift as it is."""
    name = without_doppler(profile.name)
    return profile if name == profile.name else standard_profile(name)
