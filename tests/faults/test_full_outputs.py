"""Every command, with a full disk and with a standard output that is full or closed."""

import csv
import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.core.saving import check_can_save
from chanemu.tools import split
from tests.faults.parts import CHANEMU, RECORDED_SAMPLES, RECORDING, contents, room_for

BER = "ber --eb-n0 0,1 --max-bits 10k --workers 1"
VERIFY = "verify fading:50 --rate 1k --length 0.01 --seed 5"
COVERAGE = (
    "coverage city --carrier 1G --max-reflections 0 --no-diffraction --cell 10 "
    "--bounds 0,0,50,50 --tx 0,0,90"
)


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8").splitlines()))


@pytest.fixture(params=["full", "closed"])
def spoil_output(request, monkeypatch):
    """Return a function that gives standard output this fault, and says if it is worth a word."""
    if request.param == "full":
        descriptor = os.open("/dev/full", os.O_WRONLY)
    else:
        reader, descriptor = os.pipe()
        os.close(reader)

    with os.fdopen(descriptor, "w") as stream, monkeypatch.context() as patch:

        def spoil():
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", sys.stderr)  # which Typer replaces after a broken pipe
            return request.param == "full"

        yield spoil


@pytest.fixture(scope="module")
def server():
    with ce.serve(ce.source("tone:", sample_rate_hz=1e3) >> ce.sink("null:"), 0) as started:
        yield started


@pytest.mark.parametrize(
    "words", ["--version", "blocks", f"check {RECORDING} -o null:", "control list -a {url}"]
)
def test_a_listing_that_cannot_be_written_is_a_fault(words, chanemu, spoil_output, server):
    said = ["chanemu: cannot write standard output: No space left on device"] * spoil_output()
    assert chanemu(words.format(url=server.url)) == (1, said)


def test_a_report_is_saved_whatever_becomes_of_standard_output(chanemu, spoil_output):
    is_told = spoil_output()
    status, said = chanemu(VERIFY)
    assert status == 0
    assert any("warning: cannot write standard output" in line for line in said) == is_told
    assert json.loads(Path("chanemu-verify.json").read_text())["channels"][0]["passed"]


@pytest.mark.parametrize(
    ("words", "outputs"),
    [
        ("trace tdl:EVA70 --duration 1s -o a.trace", ["a.trace"]),
        (VERIFY, ["chanemu-verify.html", "chanemu-verify.json"]),
        (COVERAGE, ["chanemu-coverage.npz", "chanemu-coverage.png"]),
    ],
    ids=["trace", "verify", "coverage"],
)
def test_a_full_disk_leaves_earlier_results_as_they_were(words, outputs, chanemu, folder):
    assert chanemu(words)[0] == 0  # which also compiles, while that can still be cached
    before = contents(folder)
    with room_for(300):
        status, said = chanemu(f"{words} --force")
    assert (status, said[-1]) == (1, f"chanemu: cannot write {outputs[0]}: File too large")
    assert contents(folder) == before
    assert before.keys() == {"in.cf32", *outputs}


def test_a_full_disk_leaves_companions_blocks_as_they_were(chanemu, folder):
    assert chanemu("grc install --folder blocks")[0] == 0
    before = contents(folder)
    with room_for(3000):
        status, said = chanemu("grc install --folder blocks")
    assert status == 1
    assert "File too large" in said[0]
    assert contents(folder) == before


def test_ber_keeps_its_table_when_the_picture_does_not_fit(chanemu):
    importlib.import_module("matplotlib.font_manager")  # whose first import writes a cache
    with room_for(3000):
        status, said = chanemu(BER)
    assert (status, said[-1]) == (1, "chanemu: cannot write chanemu-ber.png: File too large")
    assert [row["eb_n0_db"] for row in rows_of("chanemu-ber.csv")] == ["0.0", "1.0"]


def test_a_sweep_keeps_no_recording_that_was_cut_short(chanemu):
    words = f"sweep {RECORDING} gain --vary gain_db=0,20 --workers 1 -o out"
    with room_for(8000):
        assert chanemu(words)[0] == 1
    assert ["File too large" in row["error"] for row in rows_of("out/results.csv")] == [True] * 2
    assert not any(Path("out/recordings").iterdir())


def test_a_split_run_tells_how_far_it_came(chanemu, monkeypatch):
    monkeypatch.setattr(split, "_piece_samples", lambda *_: 1000)
    with room_for(20_004):
        status, said = chanemu(f"run {RECORDING} -o out.sigmf-meta --workers 1 --seed 7 gain:0")
    assert status == 1
    assert said[0].startswith("Failed after")
    assert "  seed 7" in said
    np.testing.assert_array_equal(np.fromfile("out.sigmf-data", "c8"), np.ones(2500))


@pytest.mark.filterwarnings("ignore::chanemu.ChanemuWarning")
@pytest.mark.parametrize("flag", ["--stats", "--log-changes"])
def test_a_log_that_cannot_be_written_spares_the_stream(flag, chanemu):
    os.mkfifo("unread")
    for log, cause in ("/dev/full", "No space left on device"), ("unread", "nothing is reading it"):
        status, said = chanemu(f"run {RECORDING} -o out.cf32 --force {flag} {log} gain:0")
        assert (status, said[-1]) == (1, f"chanemu: cannot write {log}: {cause}")
        assert Path("out.cf32").stat().st_size == 8 * RECORDED_SAMPLES


@pytest.mark.parametrize("name", ["out.cf32", "out.wav", "out.sigmf-data"])
@pytest.mark.parametrize(
    ("harm", "cause"),
    [(Path.unlink, "it was deleted"), (lambda path: os.truncate(path, 10**6), "another program")],
    ids=["deleted", "shared"],
)
def test_an_output_that_is_lost_during_the_run_is_a_fault(name, harm, cause):
    def harming(x):
        harm(Path(name))
        return x

    with pytest.raises(ce.StreamError, match=f"cannot write {name}: {cause}"):
        (ce.ArraySource(np.ones(10, "c8"), 1e6) >> harming >> ce.sink(name)).run()


def test_a_file_in_a_locked_folder_is_refused_before_the_work(folder, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, _: not Path(path).is_dir())  # root may do all
    with pytest.raises(ce.InputError, match="permission denied"):
        check_can_save(folder / "in.cf32", force=True)


def test_a_drivers_message_never_lands_in_a_recording():
    program = (
        "import contextlib, os, chanemu\nfrom chanemu.cli.main import main\n"
        "def noisy(self, x):\n"
        "    with contextlib.suppress(OSError): os.write(2, b'underrun')\n"
        "    return x\n"
        "chanemu.Gain.process = noisy\n"
        "raise SystemExit(main('run -i tone:?duration_s=1 --rate 1k -o out.cf32 gain:0'.split()))"
    )
    subprocess.run(["sh", "-c", 'exec "$@" 2>&-', "sh", CHANEMU[0], "-c", program], check=True)
    assert Path("out.cf32").stat().st_size == 8000


@pytest.mark.parametrize(
    ("name", "gain_db", "is_lost"),
    [
        ("a.cs8", -50, True),
        ("a.cu8", -50, True),
        ("a.cs16", -50, False),
        ("a.cs16", -100, True),
        ("a.sigmf-meta?format=cs16", -100, True),
        ("a.wav?real=true", -100, True),
        ("a.cf32", -100, False),
    ],
)
def test_a_signal_that_is_lost_to_rounding_gets_a_warning(name, gain_db, is_lost, chanemu):
    status, said = chanemu(f"run {RECORDING} -o {name} gain:{gain_db}")
    assert status == 0
    assert sum(f"the signal peaks at {gain_db} dBFS" in line for line in said) == is_lost
