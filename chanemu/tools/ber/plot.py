"""Curves with their intervals, over theory."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from chanemu.models.paths import Floats
from chanemu.tools.ber.modem import describe
from chanemu.tools.ber.results import ErrorRateCurve, as_curves
from chanemu.verification.plot_style import MEASURED, QUIET, THEORY, Destination, picture, set_title

_COLOURS = MEASURED, THEORY, "#80ed99", "#ff7096", "#b79cff", "#f4f186", "#e8edf3"
_MARKERS = "osD^P"
_LINES = {
    "exact": ("-", "Theory"),
    "ici": ("-.", "Theory with inter-carrier interference"),
    "union-bound": ("--", "Union bound"),
}
_LINE_CHARACTERS, _LABEL_CHARACTERS = 105, 64


def plot_error_rates(
    curves: ErrorRateCurve | Iterable[ErrorRateCurve],
    path: Destination = None,
    *,
    force: bool = False,
) -> Figure:
    """Draw one curve or several, and save the picture if there is a path."""
    listed = as_curves(curves)
    words = [[curve.channel, *describe(curve.modem)] for curve in listed]
    shared = [word for word in words[0] if all(word in others for others in words)]
    with picture(path, force) as figure:
        figure.set_size_inches(9, 6.2 + 0.12 * len(listed))
        axes = figure.subplots()
        for number, (curve, own) in enumerate(zip(listed, words, strict=True)):
            label = ", ".join(word for word in own if word not in shared) or "Measured"
            _draw(axes, curve, number, _plain(label, _LABEL_CHARACTERS))
        _finish(axes, listed)
        levels = " or ".join(sorted({f"{100 * curve.confidence:g}%" for curve in listed}))
        set_title(axes, f"Bit error rate, with {levels} intervals", _plain(", ".join(shared)))
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def _plain(text: str, width: int = _LINE_CHARACTERS) -> str:
    """Shorten, and keep matplotlib from reading a formula or hiding the label."""
    short = text if len(text) <= width else text[: width // 2] + "…" + text[-width // 2 :]
    return short.replace("$", r"\$").lstrip("_")


def _draw(axes: Axes, curve: ErrorRateCurve, number: int, label: str) -> None:
    colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
    points = sorted(curve.points, key=lambda point: point.eb_n0_db)
    table = [(p.eb_n0_db, p.ber, p.ber_low, p.ber_high, p.theory or np.nan) for p in points]
    x, ber, low, high, theory = np.array(table).reshape(-1, 5).T
    seen = ber > 0
    if curve.theory_kind:
        axes.plot(*_smoothed(x, theory), _LINES[curve.theory_kind][0], color=colour, linewidth=1)
    if curve.theory_kind in (None, "union-bound"):
        axes.plot(x[seen], ber[seen], ":", color=colour, linewidth=1)
    spans = (ber - low)[seen], (high - ber)[seen]
    axes.errorbar(x[seen], ber[seen], spans, fmt="none", ecolor=colour, elinewidth=1, capsize=4)
    axes.plot(x[seen], ber[seen], marker, color=colour, markersize=4.5, label=label)
    axes.plot(x[~seen], high[~seen], "v", color=colour, markerfacecolor="none")


def _smoothed(x: Floats, theory: Floats) -> tuple[Floats, Floats]:
    """Join theory's points by a curve, as the logarithm of a waterfall is far from straight."""
    known = np.isfinite(theory)
    places, firsts = np.unique(x[known], return_index=True)
    if len(places) < 2:
        return x, theory
    fine = np.linspace(places[0], places[-1], 400, dtype=np.float64)
    return fine, np.exp(PchipInterpolator(places, np.log(theory[known][firsts]))(fine))


def _finish(axes: Axes, curves: Sequence[ErrorRateCurve]) -> None:
    points = [point for curve in curves for point in curve.points]
    least = min((point.ber or point.ber_high for point in points), default=0.1)
    axes.set(yscale="log", xlabel="Eb/N0 at each antenna (dB)", ylim=(least / 4, 1))
    axes.grid(which="minor", axis="y", alpha=0.35)
    for kind, (style, label) in _LINES.items():
        if any(curve.theory_kind == kind for curve in curves):
            axes.plot([], [], style, color=QUIET, linewidth=1, label=label)
    if not all(point.errors for point in points):
        axes.plot([], [], "v", color=QUIET, markerfacecolor="none", label="No errors: upper limit")
