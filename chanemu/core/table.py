"""The one place that reads a user's CSV file, however a spreadsheet or a person saved it."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from chanemu.core.errors import InputError
from chanemu.core.text import read_text
from chanemu.core.units import parse_quantity

_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_SEARCH_LINES = 50
_FINAL_UNIT = re.compile(r"(.*?)[\s_/]*(?:[(\[]\s*([^)\]]*?)\s*[)\]])?")


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, as text."""

    path: Path
    units: dict[str, str]
    """The unit that each column's heading gave, or ""."""
    cells: dict[str, list[str]]
    line_numbers: list[int]

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def numbers(
        self, column: str, unit: str = "", *, empty: float | None = None, bare: bool = True
    ) -> list[float]:
        """Return a column in `unit`. Unless `bare`, the heading or each cell must name a unit."""
        if column not in self.cells and empty is not None:
            return [empty] * len(self.line_numbers)
        values = []
        for line_number, cell in zip(self.line_numbers, self.cells[column], strict=True):
            try:
                values.append(self._number(column, cell, unit, empty, bare))
            except InputError as error:
                raise InputError(f"{self.path}, line {line_number}: {column}: {error}") from None
        return values

    def _number(self, column: str, cell: str, unit: str, empty: float | None, bare: bool) -> float:
        if cell.lower() in ("", "-", "n/a", "na", "nan", "none", "-inf"):
            if empty is None:
                raise InputError("the value is missing")
            return empty
        text = _plain_number(cell)
        if text[-1].isdigit() or text[-1] == ".":
            if not (bare or self.units[column] or parse_quantity(text) == 0):
                raise InputError(
                    f"{cell} has no unit; name it in the heading, such as {column}_{unit.lower()}"
                )
            text += self.units[column]
        return parse_quantity(text, unit)


def _plain_number(cell: str) -> str:
    """Remove thousands separators, and turn a decimal comma into a point."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", cell)
    if "," in text and "." in text:
        text = text.replace("," if text.rindex(",") < text.rindex(".") else ".", "")
    return text.replace(",", ".")


def read_table(
    path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[Sequence[str]]
) -> Table:
    """Read the `columns`, each of which lists its other headings in lower case, without spaces.

    The header is the first line that has all the columns of one of the `required` sets. A heading
    may end in a unit: `delay_ns`, `Delay (ns)` or `delay [ns]`. Other columns are ignored.
    """
    lines = read_text(path).split("\n")
    for number, line in enumerate(lines[:_HEADER_SEARCH_LINES], start=1):
        for delimiter in _DELIMITERS:
            headings = _split(line.lstrip("#% "), delimiter, path, number)
            found = _match_headings(headings, columns, path)
            if any(all(name in found for name in names) for names in required):
                return _read_rows(path, lines, number, delimiter, found, len(headings))
    wanted = ", or ".join(" and ".join(names) for names in required)
    raise InputError(f"{path} needs a header line with the columns {wanted}")


def _split(line: str, delimiter: str, path: Path, number: int) -> list[str]:
    try:
        text = line.strip() if delimiter == " " else line
        row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    return [cell.strip() for cell in row]


def _match_headings(
    headings: list[str], columns: Mapping[str, Sequence[str]], path: Path
) -> dict[str, tuple[int, str]]:
    """Return the position and the unit of each column that is there."""
    known = {_fold(alias): name for name, aliases in columns.items() for alias in (name, *aliases)}
    found: dict[str, tuple[int, str]] = {}
    for position, heading in enumerate(headings):
        match = _FINAL_UNIT.fullmatch(heading[:100])
        title, unit = (match[1], match[2] or "") if match else (heading, "")
        if _fold(title) not in known and not unit:
            title, unit = (*re.split(r"[\s_/-]+(?=[^\s_/-]+$)", title), "")[:2]
        if name := known.get(_fold(title)):
            if name in found:
                raise InputError(f"{path} has two columns for {name}; keep one")
            found[name] = position, unit
    return found


def _fold(heading: str) -> str:
    return re.sub(r"[\s_.-]", "", heading).lower()


def _read_rows(
    path: Path,
    lines: list[str],
    header_line: int,
    delimiter: str,
    found: dict[str, tuple[int, str]],
    width: int,
) -> Table:
    table = Table(
        path, {name: unit for name, (_, unit) in found.items()}, {name: [] for name in found}, []
    )
    for number, line in enumerate(lines[header_line:], start=header_line + 1):
        row = _split(line, delimiter, path, number)
        if not any(row) or row[0].startswith(("#", "%")):
            continue
        if any(row[width:]):
            raise InputError(
                f"{path}, line {number} has more cells than the header; "
                "with decimal commas, separate the cells by semicolons"
            )
        table.line_numbers.append(number)
        for name, (position, _) in found.items():
            table.cells[name].append(row[position] if position < len(row) else "")
    if not table.line_numbers:
        raise InputError(f"{path} has no rows below its header")
    return table
