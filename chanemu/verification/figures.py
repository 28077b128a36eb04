"""The report's figures, drawn for paper."""

import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from chanemu.verification.report import Plot

_MEASURED, _THEORY, _RULE, _QUIET = "#0b6fb8", "#f59e0b", "#dde3ea", "#4b5867"
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": _RULE,
    "axes.labelcolor": _QUIET,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": _RULE,
    "grid.linewidth": 0.6,
    "xtick.color": _QUIET,
    "ytick.color": _QUIET,
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "chanemu",  # so that one seed gives one file
}


def draw_svg(plot: Plot) -> bytes:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(5.4, 3.0))
        figure.subplots_adjust(left=0.135, right=0.97, bottom=0.15, top=0.91)
        _draw(figure.add_subplot(), plot)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return svg.getvalue()


def _draw(axes: Axes, plot: Plot) -> None:
    if plot.style == "line":
        axes.plot(
            plot.x,
            plot.measured,
            color=_MEASURED,
            lw=2.4 if len(plot.x) < 1000 else 1.4,
            label="measured",
        )
        axes.plot(plot.x, plot.theory, "--", color=_THEORY, lw=1.2, label="theory")
    else:
        axes.plot(plot.x, plot.measured, "o", color=_MEASURED, ms=3.2, label="measured", zorder=3)
        if plot.style == "entries":
            axes.plot(plot.x, plot.theory, "o", color=_THEORY, mfc="none", ms=8, label="theory")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        else:
            axes.plot(plot.x, plot.theory, color=_THEORY, lw=1.4, label="theory")
    if plot.style == "log":
        axes.set_yscale("log")
        if np.ptp(np.log10(plot.theory)) < 2:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        has_unit = plot.y_label.endswith(")")
        axes.yaxis.set_major_formatter(EngFormatter() if has_unit else "{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif plot.style == "entries":
        axes.set_ylim(min(axes.get_ylim()[0], -0.08), 1.08)
    elif plot.style == "points":
        # A fixed least span, lest chance alone fill the frame.
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, plot.theory.min() - 0.5), max(high, plot.theory.max() + 0.5))
    if plot.paths is not None:
        delays_s, powers_db = plot.paths
        floor_db = float(np.min(plot.theory))
        shown = powers_db > floor_db
        axes.vlines(delays_s[shown], floor_db, powers_db[shown], color=_QUIET, lw=0.5)
        axes.plot(delays_s[shown], powers_db[shown], ".", color=_QUIET, ms=4, label="paths")
    name, _, unit = plot.x_label.rstrip(")").partition(" (")
    if unit in ("s", "Hz"):
        axes.xaxis.set_major_formatter(EngFormatter(unit))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axes.set(xlabel=name if unit in ("s", "Hz") else plot.x_label, ylabel=plot.y_label)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)
