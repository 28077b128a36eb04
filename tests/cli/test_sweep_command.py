"""`chanemu sweep` as a process that is stopped and started again."""

import csv
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from chanemu.cli.main import main
from tests.clusters import is_running, wait_until

RECEIVER = """
import os, sys, time
print(sys.argv[1], file=open("calls", "a"), flush=True)
if sys.argv[1] == "2" and not os.path.exists("pids"):
    with open("draft", "w") as file:
        print(os.getpid(), os.getppid(), file=file)
    os.rename("draft", "pids")
    time.sleep(200)
print(f"twice={2 * int(sys.argv[2])}")
"""
WORDS = ["sweep", "-i", "tone:?duration_s=1ms", "--rate", "1M", "gain", "-o", "out", "--workers=1"]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_it_resumes_and_leaves_nothing_running(number, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("rx.py").write_text(RECEIVER)
    command = f"'{sys.executable}' -S rx.py {{point}} {{gain_db}}"
    words = [*WORDS, "--vary", "gain_db=-3:0:1", "--command", command]
    journal = Path("out/journal.jsonl")
    with subprocess.Popen([sys.executable, "-m", "chanemu", *words], stderr=subprocess.PIPE) as cli:
        try:
            wait_until(lambda: Path("pids").exists() and journal.read_text().count("\n") == 2)
            cli.send_signal(number)
            said = cli.communicate(timeout=60)[1]  # which waits for the workers too
        finally:
            cli.kill()
    wait_until(lambda: not any(is_running(int(pid)) for pid in Path("pids").read_text().split()))
    if number == signal.SIGINT:
        assert cli.returncode == 130 and b"Stopped at 2 of 4 points" in said
        assert Path("out/results.csv").read_text().count("\n") == 3
    assert main(words) == 0
    assert "of which 2 are done already" in capsys.readouterr().err
    assert Path("calls").read_text().split() == ["0", "1", "2", "2", "3"]
    rows = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert [row["twice"] for row in rows] == ["-6", "-4", "-2", "0"]
    assert len(list(Path("out").iterdir())) == 3


def test_a_failed_point_sets_the_exit_status(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("rx.py").write_text("def score(run):\n    return 1 / run.point\n")
    assert main([*WORDS, "--seeds", "3", "--score", "rx.py:score"]) == 1
    said = capsys.readouterr().err
    assert "division by zero (rx.py, line 2)" in said and "1 of 3 points failed" in said
