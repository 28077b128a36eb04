"""Antenna patterns from CSV tables and from MSI Planet files."""

import re
from pathlib import Path

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.table import Table, read_table
from chanemu.core.text import read_text
from chanemu.models.paths import Floats

_COLUMNS = {
    "azimuth": ("az", "azimuthangle", "bearing"),
    "elevation": ("el", "elev", "elevationangle"),
    "phi": ("φ",),
    "theta": ("θ", "zenith"),
    "gain": ("totalgain", "gaintotal", "realizedgain", "realisedgain", "directivity", "dbi"),
}
_DIPOLE_DBI = 2.15
_LARGEST = 1e100
_CUT = re.compile(r"^[ \t]*(horizontal|vertical)[ \t]+(\d{1,6})[ \t]*$", re.I | re.M)
_NUMBER = r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:e[+-]?\d++)?"
_GAIN = re.compile(rf"^[ \t]*gain[ \t]+({_NUMBER})[ \t]*+\(?(db[id]?)?\)?[ \t]*$", re.I | re.M)
_ROW = re.compile(rf"\s*({_NUMBER})[\s;]+({_NUMBER})[\s;]*", re.I)


def read_pattern_file(path: Path) -> tuple[Floats, Floats, Floats]:
    """Return the azimuths, the elevations and the gains."""
    text = read_text(path).replace("−", "-").replace("\xa0", " ")
    return _read_msi(text, path) if _CUT.search(text) else _read_csv(path)


def _read_csv(path: Path) -> tuple[Floats, Floats, Floats]:
    required = [("azimuth", "elevation", "gain"), ("theta", "phi", "gain"), ("azimuth", "gain")]
    table = read_table(path, _COLUMNS, required)
    if "azimuth" not in table:
        azimuths, elevations = -_degrees(table, "phi"), 90 - _degrees(table, "theta")
    elif "theta" in table and "elevation" not in table:
        azimuths, elevations = _degrees(table, "azimuth"), 90 - _degrees(table, "theta")
    else:
        azimuths, elevations = _degrees(table, "azimuth"), _degrees(table, "elevation")
    unit = table.units["gain"].lower()
    if unit not in ("", "db", "dbi", "dbd"):
        raise InputError(f"{path}: give the gain in dBi or dBd, not {table.units['gain']}")
    cells = [cell.lower() for cell in table.cells["gain"]]
    over_dipole = np.array([cell.endswith("dbd") or unit == "dbd" for cell in cells])
    # Simulators write a null as -inf.
    table.cells["gain"] = [re.sub(r"\s*db[id]?$", "", c).replace("-inf", "-300") for c in cells]
    table.units["gain"] = ""
    return azimuths, elevations, np.array(table.numbers("gain", "dB")) + _DIPOLE_DBI * over_dipole


def _degrees(table: Table, column: str) -> Floats:
    table.units[column] = table.units.get(column) or "deg"
    return np.degrees(table.numbers(column, "rad", empty=None if column in table else 0.0))


def _read_msi(text: str, path: Path) -> tuple[Floats, Floats, Floats]:
    """Two cuts of loss below the peak: clockwise from boresight, and downwards from the horizon."""
    cuts = {match[1].lower(): _cut(text, match, path) for match in _CUT.finditer(text)}
    if len(cuts) < 2 or not (gain := _GAIN.search(text)):
        raise InputError(f"{path} needs a line like GAIN 17 dBi, a HORIZONTAL and a VERTICAL cut")
    # The format's own unit is dBd.
    peak_dbi = _number(gain[1]) + (0 if (gain[2] or "").lower() == "dbi" else _DIPOLE_DBI)

    def loss_db(cut: str, angles_deg: Floats) -> Floats:
        return np.asarray(np.interp(angles_deg, cuts[cut][:, 0], cuts[cut][:, 1], period=360))

    azimuths = np.union1d(np.arange(360.0), cuts["horizontal"][:, 0].round(1) % 360)
    downwards = (cuts["vertical"][:, 0].round(1) + 180) % 360 - 180
    elevations = np.union1d(np.arange(-90.0, 91), -downwards[abs(downwards) <= 90])
    across, front = loss_db("horizontal", azimuths), loss_db("vertical", -elevations)
    # The cuts add, as in TR 38.901, down to the deepest level that either one shows. The
    # horizontal one fades out near the poles, where every azimuth is the same direction.
    weight = np.minimum((90 - abs(elevations)) / 10, 1)
    deepest = max(cut[:, 1].max() for cut in cuts.values())
    total = np.minimum(front + np.outer(across - across.min(), weight), deepest)
    return azimuths, elevations, peak_dbi - total


def _cut(text: str, heading: re.Match[str], path: Path) -> Floats:
    rows = []
    first = text.count("\n", 0, heading.end()) + 1
    for number, line in enumerate(text[heading.end() :].split("\n"), start=first):
        if row := _ROW.fullmatch(line):
            rows.append((_number(row[1]), _number(row[2])))
            if max(map(abs, rows[-1])) > _LARGEST:
                raise InputError(f"{path}, line {number}: the angle or the loss is too large")
        elif line.strip()[:1].isalpha():
            break
        elif line.strip()[:1] not in ("", "#"):
            raise InputError(f"{path}, line {number}: expected an angle and a loss in dB")
    if len(rows) < max(int(heading[2]), 1):
        raise InputError(
            f"{path}: the {heading[1].lower()} cut has {len(rows)} of its {heading[2]} rows"
        )
    cut = np.array(rows)
    if cut[:, 1].max() <= 0:  # written as gains below the peak
        cut[:, 1] *= -1
    return cut


def _number(text: str) -> float:
    return float(text.replace(",", "."))
