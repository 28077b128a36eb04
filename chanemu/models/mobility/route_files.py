"""Reads the waypoints of a CSV or GPX file, as the arguments of a Trajectory."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.table import Table, read_table
from chanemu.core.text import read_text
from chanemu.core.units import plain_digits
from chanemu.models.paths import Floats

# Elevation and altitude are above the sea, so they are not headings of the height.
_COLUMNS = {
    "time": ("t", "times", "timestamp", "datetime", "seconds"),
    "x": ("east", "easting"),
    "y": ("north", "northing"),
    "height": ("z", "up"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "speed": ("speeds", "velocity"),
    "wait": ("waits", "pause"),
}
_DAY_S = 86_400
_LATEST_UNIX_TIME_S = 1e11
_TWELVE_HOURS = re.compile(r"\b(\d\d?)(:\d\d:[\d.,]++)\s?([AP])M$", re.IGNORECASE)
# With slashes, either the day or the month may come first.
_DAY_FIRST = re.compile(r"^(\d\d)\.(\d\d)\.(\d{4})\b")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
# By preference: a recorded track, a planned route, loose waypoints.
_GPX_POINTS = "trkpt", "rtept", "wpt"


def read_route(path: Path, with_times: bool) -> dict[str, Any]:
    text = read_text(path).lstrip()
    if path.suffix.lower() == ".gpx" or text.startswith("<"):
        return _read_gpx(path, text, with_times)
    if text.startswith("{"):
        raise InputError(f"{path} is JSON; export the route as GPX or CSV")
    return _read_csv(path, with_times)


def _read_csv(path: Path, with_times: bool) -> dict[str, Any]:
    # Loggers give the same time in several forms.
    table = read_table(path, _COLUMNS, [("x", "y"), ("latitude", "longitude")], ["time"])
    route: dict[str, Any] = {}
    if "latitude" in table and "longitude" in table:
        route["latitude_deg"] = column_degrees(table, "latitude", "NS")
        route["longitude_deg"] = column_degrees(table, "longitude", "EW")
    else:
        route["positions_m"] = np.transpose(east_and_north_m(table))
    if "height" in table:
        route["height_m"] = np.array(table.numbers("height", "m"))
    if with_times and "time" in table:
        route["times_s"] = _csv_times_s(table)
        return route
    if "speed" in table:
        route["speed_m_s"] = np.array(table.numbers("speed", "m/s", empty=0))
    if "wait" in table:
        route["waits_s"] = np.array(table.numbers("wait", "s", empty=0))
    return route


def east_and_north_m(table: Table) -> tuple[list[float], list[float]]:
    """Return x and y, unless they are degrees, which is how QGIS heads them."""
    x, y = (table.numbers(axis, "m") for axis in "xy")
    is_fine = any(re.search(r"[.,]\d{4,}$", cell) for cell in table.cells["x"] + table.cells["y"])
    is_near = all(max(map(abs, axis)) <= 180 and max(axis) - min(axis) < 1 for axis in (x, y))
    if is_fine and is_near and not (table.units["x"] or table.units["y"]):
        raise InputError(
            f"{table.path}: x and y look like degrees; head them longitude and latitude, "
            "or x_m and y_m if they are metres"
        )
    return x, y


def column_degrees(table: Table, column: str, hemispheres: str) -> Floats:
    """Degrees have no thousands, so a comma is always the decimal mark."""
    if table.units[column].lower() not in ("", "deg", "dd", "wgs84", hemispheres[0].lower()):
        raise InputError(f"{table.path}: give the {column} in degrees, not {table.units[column]}")
    values = []
    for line, cell in zip(table.line_numbers, table.cells[column], strict=True):
        text = plain_digits(cell).upper().replace(",", ".")
        parts = re.fullmatch(
            rf"([+-]?(?:\d*+\.)?\d++(?:E[+-]?\d+)?)\s*°?\s*([{hemispheres}]?)", text
        )
        if not parts or abs(float(parts[1])) > 360:
            raise InputError(
                f"{table.path}, line {line}: cannot read {cell!r} as a {column}; "
                "give decimal degrees, like 60.1699"
            )
        values.append(-abs(float(parts[1])) if parts[2] == hemispheres[1] else float(parts[1]))
    return np.array(values)


def _csv_times_s(table: Table) -> Floats:
    cells = table.cells["time"]
    if ":" not in cells[0]:
        times_s = np.array(table.numbers("time", "s"))
        for _ in range(3):  # phones count milliseconds or nanoseconds since 1970
            if not table.units["time"] and times_s[0] > _LATEST_UNIX_TIME_S:
                times_s = times_s / 1000
        return times_s
    # Within one day the date does not matter, in whatever order a spreadsheet wrote it.
    cells = [_TWELVE_HOURS.sub(_in_24_hours, cell) for cell in cells]
    dates, _, clocks = zip(*(cell.rpartition(" ") for cell in cells), strict=True)
    if len(set(dates)) == 1 and all(map(_CLOCK.fullmatch, clocks)):
        cells = list(clocks)
    return _stamps_s(table.path, list(zip(table.line_numbers, cells, strict=True)))


def _in_24_hours(clock: re.Match[str]) -> str:
    return f"{int(clock[1]) % 12 + 12 * (clock[3].upper() == 'P'):02d}{clock[2]}"


def _stamps_s(path: Path, stamps: list[tuple[int, str]]) -> Floats:
    """Return the seconds since the first of these (line, text) times."""
    seconds: list[float] = []
    for line, text in stamps:
        if not text:
            raise InputError(
                f"{path}, line {line}: this point has no time; add it, or give speed_m_s"
            )
        if clock := _CLOCK.fullmatch(text):
            whole_s = 3600 * float(clock[1]) + 60 * int(clock[2])
            time_s = whole_s + float(clock[3].replace(",", "."))
            is_past_midnight = seconds and _DAY_S / 2 < seconds[-1] - time_s < _DAY_S
            seconds.append(time_s + _DAY_S if is_past_midnight else time_s)
            continue
        iso = _DAY_FIRST.sub(r"\3-\2-\1", text.upper().removesuffix(" UTC").replace("/", "-"))
        try:
            moment = datetime.fromisoformat(iso)
        except ValueError:
            raise InputError(
                f"{path}, line {line}: cannot read {text!r} as a time; "
                "write it like 2024-05-31T14:30:05Z"
            ) from None
        seconds.append(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    return np.array([round(value - seconds[0], 6) for value in seconds])


class _GpxPoints:
    """Gathers the line, the attributes and the time of each point as the parser meets it."""

    def __init__(self, path: Path) -> None:
        self.found: dict[str, list[dict[str, Any]]] = {kind: [] for kind in _GPX_POINTS}
        self._path = path
        self._open: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda name: self._open.pop()
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self.parser.AttlistDeclHandler = self._refuse

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append(name.rpartition(":")[2].lower())
        if self._open[-1] in self.found:
            point = {key.lower(): value for key, value in attributes.items()}
            self.found[self._open[-1]].append(
                point | {"line": self.parser.CurrentLineNumber, "time": []}
            )

    def _text(self, text: str) -> None:
        if len(self._open) > 1 and self._open[-1] == "time" and self._open[-2] in self.found:
            self.found[self._open[-2]][-1]["time"].append(text)

    def _refuse(self, *declaration: object) -> None:
        raise InputError(
            f"{self._path} declares an XML entity or attribute, which GPX never needs; remove it"
        )


def _read_gpx(path: Path, text: str, with_times: bool) -> dict[str, Any]:
    reader = _GpxPoints(path)
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not a complete GPX file: {error}") from None
    points = next((points for points in reader.found.values() if points), None)
    if not points:
        raise InputError(f"{path} has no GPX track, route or waypoints")
    degrees = []
    for point in points:
        try:
            degrees.append([float(point[key].replace(",", ".")) for key in ("lat", "lon")])
        except (KeyError, ValueError):
            raise InputError(
                f'{path}, line {point["line"]}: a point needs lat="…" and lon="…" in degrees'
            ) from None
    route = dict(zip(("latitude_deg", "longitude_deg"), np.transpose(degrees), strict=True))
    stamps = [(point["line"], "".join(point["time"]).strip()) for point in points]
    if with_times and any(stamp for _, stamp in stamps):
        route["times_s"] = _stamps_s(path, stamps)
    return route
