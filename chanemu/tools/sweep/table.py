"""The results of a sweep, as rows and as CSV."""

import csv
import dataclasses
import io
from collections.abc import Iterator
from pathlib import Path

from chanemu.core.saving import saving
from chanemu.core.table import inert
from chanemu.tools.sweep.grid import Grid
from chanemu.tools.sweep.job import recording_name
from chanemu.tools.sweep.journal import Journal, open_journal
from chanemu.tools.sweep.scoring import Cell


@dataclasses.dataclass(frozen=True)
class Layout:
    grid: Grid
    journal: Path
    keep: bool
    output: str
    """The stream whose recording the table names."""

    def columns(self, journal: Journal) -> list[str]:
        varied = [axis.column for axis in self.grid.axes]
        return ["point", *varied, "seed", *journal.score_names, *["recording"] * self.keep, "error"]

    def rows(self, journal: Journal) -> Iterator[dict[str, Cell]]:
        empty: dict[str, Cell] = dict.fromkeys(self.columns(journal))
        for number, (scores, error) in journal.outcomes():
            point = self.grid.point(number)
            row = empty | scores | point.labels
            row |= {"point": number, "seed": point.seed, "error": error}
            if self.keep and error is None:
                row["recording"] = f"recordings/{recording_name(number, self.output)}"
            yield row


@dataclasses.dataclass(frozen=True, kw_only=True)
class SweepResult:
    """How far a sweep has come."""

    table: Path
    """The CSV file, which is written when the sweep ends or is interrupted."""
    points: int
    done: int
    """Points with a result, those of earlier runs included."""
    failed: int
    resumed: int
    """Points that earlier runs had done."""
    _layout: Layout = dataclasses.field(repr=False)

    def rows(self) -> Iterator[dict[str, Cell]]:
        """Yield the table's rows one at a time. An empty cell is None."""
        with open_journal(self._layout.journal, self.points, "rb") as journal:
            yield from self._layout.rows(journal)


def write_table(path: Path, layout: Layout, journal: Journal) -> None:
    with (
        saving(path, force=True) as file,
        io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="") as text,
    ):
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(map(inert, layout.columns(journal)))
        writer.writerows(map(inert, row.values()) for row in layout.rows(journal))
