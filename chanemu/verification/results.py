"""What a verification found."""

import json
import math
from dataclasses import dataclass, field, fields
from typing import Any

from chanemu.core.version import __version__
from chanemu.verification.report import Check, Plot, Report, amount, verdict

FORMAT_VERSION = 1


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
        return _report(self).failures

    @property
    def passed(self) -> bool:
        """Whether every check is within its mark."""
        return not self.failures

    def to_html(self) -> str:
        """Return the report as one self-contained page."""
        from chanemu.verification.page import channel_page

        return channel_page(_report(self))

    def to_json(self) -> str:
        """Return the checks and the curves behind the report."""
        return as_json([self])

    def __str__(self) -> str:
        lines = [
            f"{'pass' if check.passed else 'FAIL'}  {check.title:34}"
            f"{amount(check.error, check.unit):>10}  within {amount(check.mark, check.unit)}"
            for check in self.checks.values()
        ]
        return "\n".join([*lines, verdict(_report(self))])


def _report(result: Verification) -> Report:
    return Report._make(getattr(result, each.name) for each in fields(Verification))


def as_html(results: dict[str, Verification]) -> str:
    from chanemu.verification.page import summary_page

    return summary_page({name: _report(result) for name, result in results.items()})


def as_json(results: list[Verification]) -> str:
    document = {
        "format": "chanemu-verification",
        "version": FORMAT_VERSION,
        "chanemu": __version__,
        "passed": all(result.passed for result in results),
        "channels": [_entry(_report(result)) for result in results],
    }
    return json.dumps(document, allow_nan=False) + "\n"


def _entry(report: Report) -> dict[str, Any]:
    checks = {
        name: {"title": check.title, "passed": check.passed, "unit": check.unit}
        | {key: _number(getattr(check, key)) for key in ("error", "mark", "limit", "chance")}
        | {"measured": check.measured, "theory": check.theory}
        for name, check in report.checks.items()
    }
    curves = [
        {"title": plot.title, "x_label": plot.x_label, "y_label": plot.y_label}
        | {key: [*map(_number, getattr(plot, key))] for key in ("x", "measured", "theory")}
        for plot in report.plots
    ]
    plain = "channel", "expected", "seed", "sample_rate_hz", "over_seeds", "passed"
    facts = {key: getattr(report, key) for key in plain}
    return facts | {"method": report.method, "checks": checks, "curves": curves}


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None
