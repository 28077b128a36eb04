"""The blocks that the command line and flowgraph files know by name."""

import importlib
from collections.abc import Collection
from typing import cast

from chanemu.blocks.base import Block
from chanemu.core import plug_ins
from chanemu.core.errors import InputError, suggest, warn

# Name -> "module:Class", imported on use so that a run pays only for the blocks it has.
BUILT_IN_BLOCKS = {
    "amplifier": "chanemu.blocks.impairments.amplifier:Amplifier",
    "awgn": "chanemu.blocks.impairments.awgn:Awgn",
    "birth-death": "chanemu.blocks.channels.birth_death:BirthDeath",
    "clock": "chanemu.blocks.impairments.clock_offset:ClockOffset",
    "correlate": "chanemu.blocks.impairments.correlation_mixer:CorrelationMixer",
    "dc": "chanemu.blocks.impairments.dc_offset:DcOffset",
    "delay": "chanemu.blocks.channels.delay:Delay",
    "fading": "chanemu.blocks.channels.fading:Fading",
    "gain": "chanemu.blocks.impairments.gain:Gain",
    "interferer": "chanemu.blocks.impairments.interferer:Interferer",
    "iq": "chanemu.blocks.impairments.iq_imbalance:IqImbalance",
    "knife-edge": "chanemu.blocks.channels.knife_edge:KnifeEdge",
    "moving": "chanemu.blocks.channels.moving_propagation:MovingPropagation",
    "offset": "chanemu.blocks.impairments.frequency_offset:FrequencyOffset",
    "pathloss": "chanemu.blocks.channels.path_loss:PathLoss",
    "phase-noise": "chanemu.blocks.impairments.phase_noise:PhaseNoise",
    "quantize": "chanemu.blocks.impairments.quantizer:Quantizer",
    "raytraced": "chanemu.blocks.channels.ray_traced:RayTraced",
    "replay": "chanemu.blocks.channels.replay:Replay",
    "resample": "chanemu.blocks.impairments.resampler:Resampler",
    "tdl": "chanemu.blocks.channels.tdl:Tdl",
    "train": "chanemu.blocks.channels.high_speed_train:HighSpeedTrain",
}


# What people type for a block that has another name here.
_KNOWN_AS = {
    "cfo": "offset",
    "sfo": "clock",
    "noise": "awgn",
    "attenuator": "gain",
    "multipath": "tdl",
    "rayleigh": "fading",
    "rician": "fading:k_factor_db=…",
    "rice": "fading:k_factor_db=…",
}


def block_names() -> list[str]:
    """Return the name of every block, built in or added by another package."""
    added = plug_ins.declared("blocks")
    for name in [name for name in added if _spelled(name, BUILT_IN_BLOCKS)]:
        warn(f"{added.pop(name)} is ignored, as {name} is a built-in block; rename its entry point")
    return sorted(BUILT_IN_BLOCKS | added)


def registered_blocks() -> list[type[Block]]:
    """Return the class of every block, those of plug-ins included."""
    return [block_class(name) for name in block_names()]


def block_class(name: str) -> type[Block]:
    """Return the class with this name, whatever its letter case, hyphens and underscores.

    A built-in name cannot be taken over.
    """
    if key := _spelled(name, BUILT_IN_BLOCKS):
        module, _, attribute = BUILT_IN_BLOCKS[key].partition(":")
        return cast(type[Block], getattr(importlib.import_module(module), attribute))
    added = plug_ins.declared("blocks")
    if not (key := _spelled(name, added)):
        raise InputError(f"no block {name!r}; {_hint(name.strip(), BUILT_IN_BLOCKS | added)}")
    return cast(type[Block], plug_ins.load(Block, "blocks", key))


def _folded(name: str) -> str:
    return name.strip().lower().replace("-", "").replace("_", "")


def _spelled(name: str, known: Collection[str]) -> str | None:
    if name in known:
        return name
    return next((key for key in known if _folded(key) == _folded(name)), None)


def _hint(name: str, known: Collection[str]) -> str:
    from chanemu.models.profiles.standard import standard_profile

    by_class = {place.partition(":")[2].lower(): key for key, place in BUILT_IN_BLOCKS.items()}
    if meant := (by_class | _KNOWN_AS).get(_folded(name)):
        return f"did you mean {meant}?"
    try:
        standard_profile(name)
    except InputError:
        return suggest(name, sorted(known))
    return f"did you mean tdl:{name}?"
