"""What a verification found."""

import json
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chanemu.core.version import __version__
from chanemu.models.paths import Floats

FORMAT_VERSION = 1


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


@dataclass
class Verification:
    """The result of `verify`."""

    channel: str
    expected: str
    seed: int | None
    sample_rate_hz: float
    over_seeds: bool
    checks: dict[str, Check] = field(default_factory=dict)
    _method: dict[str, str] = field(default_factory=dict, repr=False)
    _plots: list[Plot] = field(default_factory=list, repr=False)

    @property
    def failures(self) -> list[str]:
        """The names of the checks that failed."""
        return [name for name, check in self.checks.items() if not check.passed]

    @property
    def passed(self) -> bool:
        """Whether every check is within its mark."""
        return not self.failures

    def to_html(self) -> str:
        """Return the report as one self-contained page."""
        from chanemu.verification.page import channel_page

        return channel_page(self)

    def to_json(self) -> str:
        """Return the checks and the curves behind the report."""
        return as_json([self])

    def __str__(self) -> str:
        lines = [
            f"{'pass' if check.passed else 'FAIL'}  {check.title:34}"
            f"{amount(check.error, check.unit):>10}  within {amount(check.mark, check.unit)}"
            for check in self.checks.values()
        ]
        return "\n".join([*lines, verdict(self)])

    def _add(self, *findings: Check | Plot) -> None:
        for finding in findings:
            if isinstance(finding, Check):
                self.checks[finding.name] = finding
            else:
                self._plots.append(finding)


def amount(value: float, unit: str) -> str:
    if unit:
        return f"{round(value, 2) + 0:.2f} {unit}"
    return f"{value:.4f}" if value >= 1e-3 else f"{value:.1e}" if value else "0"


def verdict(result: Verification) -> str:
    way = "over seeds" if result.over_seeds else "within one run"
    if result.passed:
        return f"Passed all {len(result.checks)} checks, measured {way}"
    return f"Failed {len(result.failures)} of {len(result.checks)} checks, measured {way}"


def as_json(results: list[Verification]) -> str:
    document = {
        "format": "chanemu-verification",
        "version": FORMAT_VERSION,
        "chanemu": __version__,
        "passed": all(result.passed for result in results),
        "channels": [_entry(result) for result in results],
    }
    return json.dumps(document, allow_nan=False) + "\n"


def _entry(result: Verification) -> dict[str, Any]:
    checks = {
        name: {"title": check.title, "passed": check.passed, "unit": check.unit}
        | {key: _number(getattr(check, key)) for key in ("error", "mark", "limit", "chance")}
        | {"measured": check.measured, "theory": check.theory}
        for name, check in result.checks.items()
    }
    curves = [
        {"title": plot.title, "x_label": plot.x_label, "y_label": plot.y_label}
        | {key: [*map(_number, getattr(plot, key))] for key in ("x", "measured", "theory")}
        for plot in result._plots
    ]
    plain = "channel", "expected", "seed", "sample_rate_hz", "over_seeds", "passed"
    facts = {key: getattr(result, key) for key in plain}
    return facts | {"method": result._method, "checks": checks, "curves": curves}


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-30))


def worst(errors: Floats, limit: float, chances: Floats) -> int:
    """Return the index of the error that is largest beside its own mark. NaN is the worst."""
    return int(np.argmax(np.abs(errors) / np.maximum(limit, chances)))
