"""A measured curve, and its CSV form."""

import csv
import dataclasses
import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from chanemu.core.errors import InputError
from chanemu.core.saving import saving
from chanemu.core.table import inert
from chanemu.tools.ber.modem import Modem, describe
from chanemu.tools.ber.theory import TheoryKind

FORMAT_VERSION = 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class ErrorRatePoint:
    """The bit errors at one Eb/N0, with their confidence interval."""

    eb_n0_db: float
    bits: int
    errors: int
    ber: float
    ber_low: float
    ber_high: float
    converged: bool
    """The interval is as narrow as was asked. Otherwise `max_bits` ended the point."""
    theory: float | None

    def __str__(self) -> str:
        theory = "" if self.theory is None else f", theory {self.theory:.3e}"
        return (
            f"{self.eb_n0_db:6g} dB  {self.ber:.3e}  ({self.ber_low:.3e} to {self.ber_high:.3e}"
            f"{theory})  {self.errors} in {self.bits} bits{'' if self.converged else ', capped'}"
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class ErrorRateCurve:
    """The error rates of one modem through one channel."""

    modem: Modem
    channel: str
    """The blocks, as text."""
    seed: int
    confidence: float
    theory_kind: TheoryKind | None
    points: tuple[ErrorRatePoint, ...]

    def __str__(self) -> str:
        return "\n".join([heading(self.modem, self.channel), *map(str, self.points)])


def heading(modem: Modem, channel: str) -> str:
    return ", ".join([channel, *describe(modem)])


def as_curves(curves: ErrorRateCurve | Iterable[ErrorRateCurve]) -> list[ErrorRateCurve]:
    listed = list(curves) if isinstance(curves, Iterable) else [curves]
    if not listed or not all(isinstance(curve, ErrorRateCurve) for curve in listed):
        raise InputError("give a curve from measure_error_rates, or a list of them")
    return listed


def save_error_rates(
    curves: ErrorRateCurve | Iterable[ErrorRateCurve],
    path: str | os.PathLike[str],
    *,
    force: bool = False,
) -> None:
    """Write a CSV file with a row for each point."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"give the table's path, such as ber.csv, not {path!r:.60}")
    rows = [_row(curve, point) for curve in as_curves(curves) for point in curve.points]
    text = io.StringIO()
    csv.writer(text).writerows([*map(list, rows[:1]), *(map(_cell, row.values()) for row in rows)])
    with saving(Path(path), force) as file:
        file.write(text.getvalue().encode(errors="replace"))


def _row(curve: ErrorRateCurve, point: ErrorRatePoint) -> dict[str, Any]:
    modem = curve.modem
    return {
        "channel": curve.channel,
        "modulation": modem.modulation,
        "code": modem.code,
        "frame_bits": None if modem.code == "uncoded" else modem.frame_bits,
        "sample_rate_hz": modem.sample_rate_hz,
        "ofdm_bandwidth_hz": modem.ofdm_bandwidth_hz,
        "prefix": modem.prefix if modem.ofdm_bandwidth_hz else None,
        "estimate": modem.estimate,
        **dataclasses.asdict(point),
        "theory_kind": None if point.theory is None else curve.theory_kind,
        "confidence": curve.confidence,
        "seed": curve.seed,
        "format_version": FORMAT_VERSION,
    }


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return inert(value)
