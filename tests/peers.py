"""Outside programs and data sets. A test that lacks one skips here, and the summary names it."""

import os
from collections import Counter
from pathlib import Path

import pytest

DATA = Path(__file__).parents[2] / "shared" / "data"

_ABSENT = "absent: "


def require_peer(found, name, *, in_ci=True):
    """Return `found`, or skip. With CHANEMU_REQUIRE_PEERS, fail for those that CI installs."""
    __tracebackhide__ = True
    if found:
        return found
    if in_ci and os.environ.get("CHANEMU_REQUIRE_PEERS"):
        pytest.fail(f"{name} is not installed")
    pytest.skip(_ABSENT + name)


def require_data(file_name, title):
    """Return the path of a data set that has a licence of its own, so is not in the project."""
    __tracebackhide__ = True
    path = DATA / file_name
    return require_peer(
        path.exists() and path, f"{title} (../shared/data/{file_name})", in_ci=False
    )


@pytest.hookimpl(wrapper=True, tryfirst=True)  # outermost, so that it follows pytest's own summary
def pytest_terminal_summary(terminalreporter):
    yield
    # Reports, unlike this module's state, come back from xdist's workers.
    reasons = (report.longrepr[-1] for report in terminalreporter.stats.get("skipped", ()))
    absent = Counter(reason.partition(_ABSENT)[2] for reason in reasons if _ABSENT in reason)
    if absent:
        terminalreporter.section("absent peers and data", yellow=True)
    for name, count in sorted(absent.items()):
        terminalreporter.line(f"{name}: {count} skipped")
