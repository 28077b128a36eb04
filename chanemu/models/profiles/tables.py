"""The standards' tables, by the names that people write."""

import functools
import math
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from chanemu.core.errors import InputError, suggest

_LOS_DOPPLER_RATIO = 0.7
# A scalable profile is kept at this spread until the channel gives it one.
NOMINAL_SPREAD_S = 1e-9

_FAMILY_PREFIX = re.compile(r"^(3gpp|lte|nr|itur?|m1225|cost207|watterson|f1487|hf|ccir(520)?)+")
_SHORT_NAMES = {"ped": "pedestrian", "veh": "vehicular", "p": "pedestrian", "v": "vehicular"}
_DOPPLER = r"(?P<doppler>\d+(?:\.\d+)?)(?:hz)?"
_LTE_NAME = re.compile(rf"(?:lte-?)?(?P<base>e(?:pa|va|tu))-?{_DOPPLER}")
_NR_NAME = re.compile(
    rf"(?:nr-?)?tdl-?(?P<letter>[a-e])-?(?P<spread>\d{{1,12}})(?:ns)?(?:-{_DOPPLER})?"
)


class Entry(NamedTuple):
    name: str
    arguments: dict[str, Any]
    """Of a `DelayProfile`."""


@functools.cache
def tables() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("standard.toml").read_text("utf-8"))


def _key(name: str) -> str:
    key = _FAMILY_PREFIX.sub("", re.sub(r"[^a-z0-9]", "", name.lower())).replace("latitude", "")
    return _SHORT_NAMES.get(key[:-1], key[:-1]) + key[-1:]


def look_up(name: str) -> Entry:
    """`EVA70` and `TDLC300-100` carry a Doppler shift, and `TDL-A100` a delay spread in ns."""
    text = re.sub(r"[\s_]+", "-", name.strip().lower()).replace("-hz", "hz")
    names = {_key(known): known for known in tables()}
    match = _LTE_NAME.fullmatch(text) or _NR_NAME.fullmatch(text)
    if match is None:
        if _key(text).startswith("cdl"):
            raise InputError(
                f"no profile {name!r}; there are no CDL models, so use one of TDL-A to TDL-E"
            )
        if _key(text) not in names:
            raise InputError(f"no profile {name!r}; {suggest(name, tables())}")
        return _build(names[_key(text)], names[_key(text)])
    spread_s = NOMINAL_SPREAD_S
    if match.re is _LTE_NAME:
        table = base = match["base"].upper()
    else:
        table = base = f"TDL{match['letter'].upper()}{int(match['spread'])}"
        if table not in tables():
            table, spread_s = f"TDL-{match['letter'].upper()}", int(match["spread"]) * 1e-9
    if match["doppler"] is None:
        return _build(table, base, spread_s)
    full_name = base + ("" if match.re is _LTE_NAME else "-") + match["doppler"]
    return _build(table, full_name, spread_s, float(match["doppler"]))


def without_doppler(name: str) -> str:
    match = _LTE_NAME.fullmatch(name.lower()) or _NR_NAME.fullmatch(name.lower())
    return name[: match.start("doppler")].rstrip("-") if match and match["doppler"] else name


def _build(
    table_name: str, name: str, spread_s: float = NOMINAL_SPREAD_S, doppler_hz: float | None = None
) -> Entry:
    table = tables()[table_name]
    if "delays_scaled" in table:
        delays_s = [delay * spread_s for delay in table["delays_scaled"]]
    else:
        delays_s = [delay_ns / 1e9 for delay_ns in table["delays_ns"]]
    powers_db, k_factor_db = list(table["powers_db"]), None
    if "direct_power_db" in table:
        k_factor_db = table["direct_power_db"] - powers_db[0]
        powers_db[0] += 10 * math.log10(1 + 10 ** (k_factor_db / 10))
    elif "first_k_factor" in table:
        k_factor_db = 10 * math.log10(table["first_k_factor"])
    arguments = {
        "delays_s": delays_s,
        "powers_db": powers_db,
        "k_factors_db": [k_factor_db] + [None] * (len(delays_s) - 1),
        "los_doppler_ratios": 0.0 if k_factor_db is None else _LOS_DOPPLER_RATIO,
        "spectra": table.get("spectra"),
        "doppler_hz": table.get("doppler_hz", doppler_hz),
    }
    return Entry(name, arguments)
