"""Fixtures that give users' own tests a seeded channel. Every pytest run imports this."""

import secrets
from collections.abc import Callable, Generator
from typing import Any

import pytest

_RUN_SEED = pytest.StashKey[int]()
_USED = pytest.StashKey[bool]()


def pytest_addoption(parser: pytest.Parser) -> None:
    text = "the seed of every test's channels: a whole number, or 'random'"
    parser.getgroup("chanemu").addoption("--chanemu-seed", metavar="N", help=text)
    parser.addini("chanemu_seed", text, default="0")


def pytest_configure(config: pytest.Config) -> None:
    text = str(config.getoption("chanemu_seed") or config.getini("chanemu_seed")).strip()
    if text != "random" and not (text.isdecimal() and len(text) < 20):
        raise pytest.UsageError(f"--chanemu-seed takes a whole number or 'random', not {text!r}")
    config.stash[_RUN_SEED] = secrets.randbelow(10**12) if text == "random" else int(text)


@pytest.fixture
def chanemu_seed(request: pytest.FixtureRequest) -> int:
    """A seed for this test alone, from its name and --chanemu-seed."""
    from chanemu.core.node import derive_seed

    request.node.stash[_USED] = True
    # Without the file's path, which depends on where pytest was started.
    return derive_seed(request.config.stash[_RUN_SEED], request.node.nodeid.partition("::")[2])


@pytest.fixture
def chanemu_channel(chanemu_seed: int) -> Callable[..., Any]:
    """Makes a prepared channel: chanemu_channel("tdl:EVA70", "awgn:20", sample_rate_hz=1e6).

    It takes blocks, or their text as on the command line. Each call gives an independent channel.
    """
    from chanemu.blocks.specs import block_from_spec
    from chanemu.core.node import derive_seed
    from chanemu.runtime.flowgraph import Flowgraph

    made = 0

    def make(*blocks: Any, sample_rate_hz: float, antennas: int = 1) -> Flowgraph:
        nonlocal made
        made += 1
        stages = [block_from_spec(block) if isinstance(block, str) else block for block in blocks]
        seed = derive_seed(chanemu_seed, f"channel {made}")
        return Flowgraph().connect(*stages).prepare(sample_rate_hz, antennas=antennas, seed=seed)

    return make


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, Any]:
    report = yield
    if report.failed and item.stash.get(_USED, False):
        advice = f"Repeat this test's channels with --chanemu-seed={item.config.stash[_RUN_SEED]}"
        if hasattr(report.longrepr, "addsection"):  # shown even with --show-capture=no
            report.longrepr.addsection("chanemu", advice)
        else:
            report.sections.append(("chanemu", advice))
    return report
