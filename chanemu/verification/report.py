"""The checks and curves that a verification gathers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from chanemu.models.paths import Floats


@dataclass(frozen=True)
class Check:
    """One comparison. It passes if `error` is within `mark`; these and `limit` are in `unit`."""

    name: str
    title: str
    error: float
    limit: float
    """What the channel is held to."""
    chance: float
    """How far a right channel may stray in a measurement of this length."""
    unit: str = ""
    measured: str = ""
    theory: str = ""

    @property
    def mark(self) -> float:
        return float(max(self.limit, self.chance))

    @property
    def passed(self) -> bool:
        return bool(abs(self.error) <= self.mark)


class Plot(NamedTuple):
    title: str
    note: str
    checks: tuple[str, ...]
    x_label: str
    y_label: str
    x: Floats
    measured: Floats
    theory: Floats
    style: str = "line"
    """line, points, log (points on a logarithmic scale) or entries (theory as points too)."""
    paths: tuple[Floats, Floats] | None = None


class Report(NamedTuple):
    """The fields of a `Verification`, in its order, open to the code that fills and shows them."""

    channel: str
    expected: str
    seed: int | None
    sample_rate_hz: float
    over_seeds: bool
    checks: dict[str, Check]
    method: dict[str, str]
    plots: list[Plot]

    @property
    def failures(self) -> list[str]:
        return [name for name, check in self.checks.items() if not check.passed]

    @property
    def passed(self) -> bool:
        return not self.failures

    def add(self, *findings: Check | Plot) -> None:
        for finding in findings:
            if isinstance(finding, Check):
                self.checks[finding.name] = finding
            else:
                self.plots.append(finding)


def amount(value: float, unit: str) -> str:
    if unit:
        return f"{round(value, 2) + 0:.2f} {unit}"
    return f"{value:.4f}" if value >= 1e-3 else f"{value:.1e}" if value else "0"


def verdict(report: Report) -> str:
    way = "over seeds" if report.over_seeds else "within one run"
    if report.passed:
        return f"Passed all {len(report.checks)} checks, measured {way}"
    return f"Failed {len(report.failures)} of {len(report.checks)} checks, measured {way}"


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-30))


def worst(errors: Floats, limit: float, chances: Floats) -> int:
    """Return the index of the error that is largest beside its own mark. NaN is the worst."""
    return int(np.argmax(np.abs(errors) / np.maximum(limit, chances)))
