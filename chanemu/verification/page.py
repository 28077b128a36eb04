"""The report as one HTML page, which needs no script and no other file."""

import base64
from collections.abc import Iterable
from html import escape

from chanemu.core.units import format_quantity
from chanemu.core.version import __version__
from chanemu.verification.figures import draw_svg
from chanemu.verification.report import Check, Plot, Report, amount, verdict

_SUMMARY_CHECKS = "delay_spread", "doppler_spread", "crossing_rate", "fade_duration"
_SUMMARY_PLOTS = {"delay_profile", "doppler_spectrum"}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #18212c; background: #fff;
  max-width: 1080px; margin: 2em auto; padding: 0 1.2em; }
h1 { font-size: 1.6em; margin: 0 0 .5em; } h2 { font-size: 1.15em; margin: 1.8em 0 .5em; }
code { overflow-wrap: anywhere; } a { color: #0b6fb8; }
.verdict { padding: .7em 1em; border-left: 5px solid; font-size: 1.1em; background: #edf8f0; }
.verdict.fail { background: #fdeeee; }
.pass { color: #17692f; font-weight: 600; } .fail { color: #b3201a; font-weight: 700; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .28em .6em; border-bottom: 1px solid #dde3ea; text-align: left; }
th, dt, small { color: #4b5867; } tr:has(.fail) { background: #fdeeee; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2em 1.5em; } dd { margin: 0; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(330px, 100%), 1fr));
  gap: 1.4em 2em; margin-top: 1em; }
@media (min-width: 760px), print { .figures { grid-template-columns: 1fr 1fr; } }
figure { margin: 0; break-inside: avoid; } img { width: 100%; }
figcaption span { float: right; } figcaption small { display: block; }
"""
_MARKS = (
    "<p><small>The channel was probed from outside, through prepare, seek and process. Each row "
    "shows its worst point. A mark is the fixed limit, or, where it has an asterisk, what chance "
    "alone allows in a measurement of this length (about 4.5 standard errors). A longer "
    "measurement narrows those. Errors with no unit are differences of probability, of "
    f"correlation, or shares of the signal. Made by chanemu {__version__}.</small></p>"
)


def channel_page(report: Report) -> str:
    body = [_banner(report.passed, verdict(report)), _facts(report), "<h2>Checks</h2>"]
    body += [_checks(report), _MARKS, "<h2>Measured against theory</h2>"]
    return _page("Channel verification", [*body, _figures(report, report.plots)])


def summary_page(reports: dict[str, Report]) -> str:
    rows, sections = [], []
    for number, (name, report) in enumerate(reports.items()):
        checks = [report.checks.get(key) for key in _SUMMARY_CHECKS]
        link = f'<a href="#channel-{number}">{escape(name)}</a>'
        rate = format_quantity(report.sample_rate_hz, "sps")
        cells = [f"{_error(c)} <small>of {_mark(c)}</small>" if c else "" for c in checks]
        rows.append([link, rate, *cells, f"{_badge(report.passed)} {', '.join(report.failures)}"])
        wanted = _SUMMARY_PLOTS | set(report.failures)
        sections += [
            f'<h2 id="channel-{number}">{escape(name)} {_badge(report.passed)}</h2>',
            f"<details{'' if report.passed else ' open'}><summary>{verdict(report)}</summary>",
            f"{_facts(report)}{_checks(report)}</details>",
            _figures(report, (plot for plot in report.plots if wanted & set(plot.checks))),
        ]
    passed = sum(report.passed for report in reports.values())
    banner = _banner(passed == len(reports), f"{passed} of {len(reports)} profiles passed")
    heads = "Delay spread", "Doppler spread", "Crossing rate", "Fade duration"
    table = _table(["Profile", "Rate", *heads, "All checks"], rows)
    return _page("Verification of the standard profiles", [banner, table, _MARKS, *sections])


def _page(title: str, body: list[str]) -> str:
    head = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
    ]
    return "\n".join([*head, *body, "</body></html>\n"])


def _banner(passed: bool, text: str) -> str:
    return f'<p class="verdict {"pass" if passed else "fail"}">{text}</p>'


def _badge(passed: bool) -> str:
    return '<span class="pass">pass</span>' if passed else '<span class="fail">FAIL</span>'


def _facts(report: Report) -> str:
    facts = {"Channel": f"<code>{_text(report.channel)}</code>"}
    if report.expected != report.channel:
        facts["Expected"] = f"<code>{_text(report.expected)}</code>"
    if report.seed is not None:
        facts["First seed" if report.over_seeds else "Seed"] = _text(str(report.seed))
    facts |= {name: _text(text) for name, text in report.method.items()}
    return f"<dl>{''.join(f'<dt>{name}</dt><dd>{text}</dd>' for name, text in facts.items())}</dl>"


def _text(text: str) -> str:
    # A file's name may hold bytes that are not UTF-8.
    return escape(text.encode("utf-8", "replace").decode())


def _error(check: Check) -> str:
    return amount(check.error, check.unit)


def _mark(check: Check) -> str:
    return amount(check.mark, check.unit) + "*" * bool(check.chance > check.limit)


def _checks(report: Report) -> str:
    rows = [
        [c.title, _text(c.measured), _text(c.theory), _error(c), _mark(c), _badge(c.passed)]
        for c in report.checks.values()
    ]
    return _table(["Check", "Measured", "Theory", "Error", "Mark", "Result"], rows)


def _table(heads: list[str], rows: list[list[str]]) -> str:
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return (
        f'<div class="scroll"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
    )


def _figures(report: Report, plots: Iterable[Plot]) -> str:
    figures = [
        f"<figure><figcaption>{_badge(not set(plot.checks) & set(report.failures))}"
        f"<b>{plot.title}</b><small>{_text(plot.note)}</small></figcaption>"
        f'<img alt="{plot.title}, measured against theory" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(draw_svg(plot)).decode()}"></figure>'
        for plot in plots
    ]
    return f'<div class="figures">{"".join(figures)}</div>'
