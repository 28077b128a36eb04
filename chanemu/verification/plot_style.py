"""The look that the pictures share, and how they are saved."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chanemu.core.errors import InputError
from chanemu.core.saving import check_can_save, saving

PAPER, PANEL, RULE = "#0e1218", "#151b24", "#2b3543"
TEXT, QUIET = "#e8edf3", "#9aa8b8"
MEASURED, THEORY = "#4cc9f0", "#ffb454"
STYLE: dict[Any, Any] = {
    "figure.facecolor": PAPER,
    "savefig.facecolor": PAPER,
    "axes.facecolor": PANEL,
    "axes.edgecolor": RULE,
    "axes.labelcolor": QUIET,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "text.color": TEXT,
    "xtick.color": QUIET,
    "ytick.color": QUIET,
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
}

Destination = str | os.PathLike[str] | None


def set_title(axes: Axes, title: str, note: str) -> None:
    axes.set_title(title, loc="left", fontsize=12.5, fontweight="bold", pad=22)
    axes.annotate(note, (0, 1), (0, 7), "axes fraction", "offset points", color=QUIET, fontsize=9.5)


def check_can_save_picture(path: Path, force: bool) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    check_can_save(path, force)


def save_picture(figure: Figure, path: Path, force: bool) -> None:
    with saving(path, force) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi="figure", facecolor=PAPER)


@contextlib.contextmanager
def picture(path: Destination, force: bool) -> Iterator[Figure]:
    """Give a figure to draw on, and then save it if there is a path."""
    if path is not None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"give the picture's path, such as map.png, not {path!r:.60}")
        check_can_save_picture(Path(path), force)
    with matplotlib.rc_context(STYLE):
        figure = Figure(dpi=120, layout="compressed")
        yield figure
        # Ticks are made on first use, which may come after the style has ended.
        for axes in figure.axes:
            for each in (axes, *axes.child_axes):
                each.tick_params(which="both", colors=QUIET, grid_color=RULE, grid_linewidth=0.6)
    if path is not None:
        save_picture(figure, Path(path), force)
