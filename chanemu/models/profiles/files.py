"""A user's own delay profile, from a CSV or TOML file."""

import math
from pathlib import Path
from typing import Any

from chanemu.core.errors import InputError
from chanemu.core.table import read_table
from chanemu.core.text import read_text
from chanemu.core.toml import lower_case, parse_toml

FORMAT_VERSION = 1

_COLUMNS = {
    "delay": [
        "delays", "tau", "tapdelay", "pathdelay", "pathdelays", "excessdelay", "excesstapdelay",
    ],
    "power": [
        "powers", "gain", "gains", "pathgain", "pathgains", "averagepathgains", "relativepower",
        "averagepower", "level",
    ],
    "k_factor": ["k", "kfactors", "ricianfactor"],
    "los_doppler_ratio": ["losdopplerratios"],
    "spectrum": ["spectra", "dopplerspectrum"],
}  # fmt: skip


def read_arguments(path: Path) -> dict[str, Any]:
    return _toml_arguments(path) if path.suffix.lower() == ".toml" else _csv_arguments(path)


def _csv_arguments(path: Path) -> dict[str, Any]:
    table = read_table(path, _COLUMNS, [["delay", "power"]])
    return {
        "delays_s": table.numbers("delay", "s", bare=False),
        "powers_db": table.numbers("power", "dB", bare=False),
        "k_factors_db": table.numbers("k_factor", "dB", empty=-math.inf, bare=False),
        "los_doppler_ratios": table.numbers("los_doppler_ratio", empty=0.0),
        "spectra": table.cells.get("spectrum"),
    }


def _toml_arguments(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        arguments = {key.strip(): value for key, value in lower_case(parse_toml(text)).items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if (version := str(arguments.pop("version", FORMAT_VERSION))) != str(FORMAT_VERSION):
        fix = "upgrade chanemu" if version.isdecimal() else f"write version = {FORMAT_VERSION}"
        raise InputError(f"{path} has the unknown version {version!r}; {fix}")
    for key in arguments.keys() & {"delay", "delays"}:
        raise InputError(f"{path}: {key} has no unit; name it delays_ns, delays_us or delays_s")
    for unit in ("ns", "us", "µs", "ms"):
        if f"delays_{unit}" in arguments and "delays_s" not in arguments:
            delays = arguments.pop(f"delays_{unit}")
            listed = delays if isinstance(delays, list) else [delays]
            arguments["delays_s"] = [f"{delay}{unit}" for delay in listed]
    return arguments
