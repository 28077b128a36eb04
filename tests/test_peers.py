"""The summary of what was absent, in a pytest run of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TESTS = """
import pytest
from tests.peers import require_data, require_peer

@pytest.fixture(scope="module")
def radio():
    require_peer(None, "A radio")

@pytest.mark.parametrize("number", range(2))
def test_by_fixture(radio, number): ...

def test_not_in_ci():
    require_peer(False, "B stack", in_ci=False)

def test_data():
    require_data("nowhere.osm", "C map")

def test_present():
    assert require_peer("/bin/found", "D modem") == "/bin/found"

def test_another_skip():
    pytest.skip("for another reason")
"""
NOT_IN_CI = ["B stack: 1 skipped", "C map (../shared/data/nowhere.osm): 1 skipped"]


@pytest.fixture
def run(tmp_path):
    """Give the status, the lines of the last section if it is ours, and all the output."""
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_sample.py").write_text(TESTS)

    def run(*options, required=""):
        variables = {"PYTHONPATH": str(ROOT), "CHANEMU_REQUIRE_PEERS": required}
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-ra", "-p", "xdist", "--color=no", *options],
            env=os.environ | variables | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=600,
        )
        section = done.stdout.partition(" absent peers and data ")[2]
        return done.returncode, section.splitlines()[1:-1], done.stdout

    return run


@pytest.mark.parametrize("workers", ["0", "1"], ids=["alone", "xdist"])
def test_the_summary_ends_with_each_that_was_absent(run, workers):
    status, section, output = run("-n", workers)
    assert (status, section) == (0, ["A radio: 2 skipped", *NOT_IN_CI]), output


def test_ci_fails_without_a_peer_that_it_installs(run):
    status, section, output = run(required="1")
    assert (status, section) == (1, NOT_IN_CI), output
    assert "A radio is not installed" in output


def test_nothing_is_said_when_nothing_is_absent(run):
    status, _, output = run("-k", "test_present or test_another_skip")
    assert status == 0
    assert "absent peers" not in output
