"""The one place that reads a user's CSV file, however a spreadsheet or a person saved it."""

import csv
import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from chanemu.core.errors import InputError
from chanemu.core.text import read_text
from chanemu.core.units import parse_quantity

Cell = TypeVar("Cell")

_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_SEARCH_LINES = 50
_MARKED_NUMBER = re.compile(r"([+−-]?\d*(?:[.,]\d+)+)((?:[^\d.,].*)?)")
# Could be thousands, such as 1,500 or 1.500.000.
_GROUPED = re.compile(r"[+−-]?[1-9]\d{0,2}(?:(?:,\d{3})+|(?:\.\d{3})+)")
# Not a spreadsheet's error, such as #N/A, which stands for a value.
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]))")
_SPEED_UNIT = re.compile(r"(.+)[\s_/](?:m[\s_/p]s|(km[\s_/p]h))", re.IGNORECASE)
_FINAL_UNIT = re.compile(r"(.*?)[\s_/]*(?:[(\[]\s*([^)\]]*?)\s*[)\]])?")


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, as text."""

    path: Path
    units: dict[str, str]
    """The unit that each column's heading gave, or ""."""
    cells: dict[str, list[str]]
    line_numbers: list[int]

    @functools.cached_property
    def _marks(self) -> dict[str, str]:
        """Each column's decimal mark: its own, or else one that another column shows."""
        own = {column: _decimal_mark(cells) for column, cells in self.cells.items()}
        return {column: mark or max(own.values()) for column, mark in own.items()}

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
        text = _plain_number(cell, self._marks[column])
        if text[-1].isdigit() or text[-1] == ".":
            if not (bare or self.units[column] or parse_quantity(text) == 0):
                raise InputError(
                    f"{cell} has no unit; name it in the heading, such as {column}_{unit.lower()}"
                )
            text += self.units[column]
        return parse_quantity(text, unit)


def _decimal_mark(cells: Iterable[str]) -> str:
    """Return the mark that some number shows to be the decimal one, or "" if none does."""
    for cell in cells:
        number = _MARKED_NUMBER.fullmatch(cell)
        if number and not _GROUPED.fullmatch(number[1]):
            return number[1][max(number[1].rfind("."), number[1].rfind(","))]
    return ""


def _plain_number(cell: str, decimal_mark: str) -> str:
    """Remove thousands separators, and turn a decimal comma into a point."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", cell)
    if not (number := _MARKED_NUMBER.fullmatch(text)):
        return text
    digits, rest = number.groups()
    if not _GROUPED.fullmatch(digits):
        decimal_mark = _decimal_mark([text])
    elif len(re.findall("[.,]", digits)) > 1:
        decimal_mark = "," if "." in digits else "."
    elif "," in digits and not decimal_mark:
        plain = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"{cell} is ambiguous; write {plain[0]} or {plain[1]}")
    return digits.replace("." if decimal_mark == "," else ",", "").replace(",", ".") + rest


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
            _, headings = next(_rows([line.lstrip("#% ")], delimiter, path, number))
            found = _match_headings(headings, columns, path)
            if any(all(name in found for name in names) for names in required):
                return _read_rows(path, lines, number, delimiter, found, len(headings))
    wanted = ", or ".join(" and ".join(names) for names in required)
    raise InputError(f"{path} needs a header line with the columns {wanted}")


def _rows(
    lines: list[str], delimiter: str, path: Path, first_number: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line number. A quoted cell may span lines."""
    # A comment may hold an unpaired quote, which would swallow the rows after it.
    kept = ("" if _COMMENT.match(line) else line for line in lines)
    texts = (f"{line.strip() if delimiter == ' ' else line}\n" for line in kept)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            yield first_number + reader.line_num - 1, [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"{path}, line {first_number + reader.line_num - 1}: {error}") from None


def _match_headings(
    headings: list[str], columns: Mapping[str, Sequence[str]], path: Path
) -> dict[str, tuple[int, str]]:
    """Return the position and the unit of each column that is there."""
    known = {_fold(alias): name for name, aliases in columns.items() for alias in (name, *aliases)}
    found: dict[str, tuple[int, str]] = {}
    for position, heading in enumerate(headings):
        match = _FINAL_UNIT.fullmatch(heading[:100])
        title, unit = (match[1], match[2] or "") if match else (heading, "")
        if not unit and (speed := _SPEED_UNIT.fullmatch(title)):
            title, unit = speed[1], "km/h" if speed[2] else "m/s"
        # delay_s is in seconds, although it folds to the same letters as delays.
        if not unit and (_fold(title) not in known or re.search(r"[\s_][sS]$", title)):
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
    for number, row in _rows(lines[header_line:], delimiter, path, header_line + 1):
        if not any(row):
            continue
        if any(row[width:]):
            raise InputError(
                f"{path}, line {number} has more cells than the header; "
                "with decimal commas, separate the cells by semicolons"
            )
        cells = {name: row[at] if at < len(row) else "" for name, (at, _) in found.items()}
        if not table.line_numbers and not re.search(r"\d", "".join(row)):  # a row of units
            table.units.update({k: cell.strip("()[]") for k, cell in cells.items() if cell})
            continue
        table.line_numbers.append(number)
        for name, cell in cells.items():
            table.cells[name].append(cell)
    if not table.line_numbers:
        raise InputError(f"{path} has no rows below its header")
    return table


def inert(cell: Cell) -> Cell | str:
    """A spreadsheet takes even quoted text for a formula, unless an apostrophe leads it."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
