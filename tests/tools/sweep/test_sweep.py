"""Sweeps from Python."""

import csv
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

import chanemu as ce
from chanemu.tools.sweep.command import parse_score
from chanemu.tools.sweep.ranges import expand_range
from tests.clusters import is_running, wait_until

VERSION_1 = Path(__file__).with_name("version_1")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tone():
    return ce.source("tone:?duration_s=1ms", sample_rate_hz=1e6)


def test_bpsk_meets_theory():
    bits = np.random.default_rng(0).integers(0, 2, 40_000)

    def receiver(run):
        wrong = (run.samples.real > 0) != (run.input_samples.real > 0)
        return {"ber": wrong.mean(), "bits": wrong.size}

    graph = ce.ArraySource(2.0 * bits - 1, 1e6) >> ce.Awgn()
    result = ce.sweep(graph, "out", vary={"snr_db": "0:4:2"}, seeds=2, score=receiver, workers=2)
    rows = list(result.rows())
    assert [(r["seed"], r["snr_db"]) for r in rows] == [(s, v) for s in (1, 2) for v in (0, 2, 4)]
    assert rows[0]["ber"] != rows[3]["ber"]
    for row in rows:
        theory = erfc(10 ** (row["snr_db"] / 20)) / 2
        assert row["ber"] == pytest.approx(theory, abs=4 * np.sqrt(theory / row["bits"]))
    assert sorted(p.name for p in Path("out").iterdir()) == [
        "journal.jsonl",
        "results.csv",
        "sweep.json",
    ]


def test_a_data_set_holds_its_ground_truth():
    graph = tone() >> ce.Tdl("EPA5") >> ce.Gain(0)
    graph.connect(graph.nodes[-1], ce.sink("null:")).run(seed=99)  # a used one will do
    vary = {"tdl.profile": ["EVA70", "ETU300"], "gain_db": [0, -20]}
    rows = list(ce.sweep(graph, "set", vary=vary, seed=7, independent=True, workers=1).rows())
    assert [row["seed"] for row in rows] == [7, 8, 9, 10]
    for row in rows:
        meta = Path("set", row["recording"])
        record = json.loads(meta.read_text())["global"]["chanemu:provenance"][-1]
        assert record["seed"] == row["seed"]
        assert record["sweep"]["settings"] == {name: row[name] for name in vary}
        samples = np.fromfile(meta.with_suffix(".sigmf-data"), np.complex64)
        # A tone at 0 Hz comes out as the sum of the paths' gains.
        with np.load(meta.with_name(record["sweep"]["traces"]["tdl"])) as trace:
            last = trace["gains"][0, 0, :, -1].sum() * 10 ** (row["gain_db"] / 20)
        assert samples[-1] == pytest.approx(last, abs=0.01 * 10 ** (row["gain_db"] / 20))
        sink = ce.ArraySink()
        (tone() >> ce.Tdl(row["tdl.profile"]) >> ce.Gain(row["gain_db"]) >> sink).run(row["seed"])
        np.testing.assert_allclose(samples, sink.samples, atol=1e-5)


def test_failures_spare_the_rest_and_are_tried_again():
    def score(run):
        with Path("calls").open("a") as calls:
            print(run.point, file=calls)
        if run.point == 1 and not Path("mended").exists():
            raise ValueError("no sync")
        return {"note": ['=HYPERLINK("x")', "007", 'a,"b"\nc', "ü"][run.point], "level": -1.5}

    def run(seeds):
        return ce.sweep(tone(), "out", seeds=seeds, score=score, workers=1)

    with pytest.warns(ce.ChanemuWarning, match=r"point 1 \(seed 2\) failed: ValueError: no sync"):
        first = run(3)
    assert (first.done, first.failed) == (2, 1)
    assert ", line " in list(first.rows())[1]["error"]
    Path("mended").touch()
    with Path("out/journal.jsonl").open("a") as journal:
        journal.write('{"point": 3, "sco')  # as a kill leaves it
    second = run(4)
    assert (second.resumed, second.done, second.failed) == (2, 4, 0)
    assert Path("calls").read_text().split() == ["0", "1", "2", "1", "3"]
    with second.table.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
    assert header == ["point", "seed", "note", "level", "error"]
    assert [row[2] for row in rows] == ['\'=HYPERLINK("x")', "007", 'a,"b"\nc', "ü"]
    assert {row[3] for row in rows} == {-1.5}


def test_a_command_gets_its_arguments_whole_and_has_a_time_limit():
    Path("rx.py").write_text(
        "import json, os, subprocess, sys, time\n"
        "if sys.argv[2] == '1': sys.exit('lost lock')\n"
        "if sys.argv[2] == '2':\n"
        "    kid = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(99)'])\n"
        "    print(os.getpid(), kid.pid, file=open('pids', 'w'), flush=True)\n"
        "    time.sleep(99)\n"
        "print('chatter')\n"
        "print(json.dumps({'bytes': os.path.getsize(sys.argv[1]), 'rest': sys.argv[3]}))\n"
    )
    words = [sys.executable, "-S", "rx.py", "{data}", "{point}", "$(x); {sample_rate_hz} {{a}}"]
    with pytest.warns(ce.ChanemuWarning):
        result = ce.sweep(tone(), "a b", seeds=3, command=words, timeout_s=3, workers=1)
    good, crashed, slow = result.rows()
    assert (good["bytes"], good["rest"]) == (8000, "$(x); 1000000 {a}")
    assert crashed["error"].endswith("status 1: lost lock")
    assert "took over 3 s" in slow["error"]
    wait_until(lambda: not any(is_running(int(pid)) for pid in Path("pids").read_text().split()))


def version_1(**changes):
    options = {"vary": {"gain.gain_db": [0, -20]}, "score": "old/score.py:peak", "workers": 1}
    return ce.sweep("old/link.toml", "old/out", **options | changes)


def test_a_version_1_sweep_resumes():
    shutil.copytree(VERSION_1, "old")
    # No run could score -1, so that point was not done again.
    assert [row["score"] for row in version_1().rows()] == [-1, pytest.approx(0.1)]


@pytest.mark.parametrize(
    ("changes", "file", "old", "new", "message"),
    [
        ({"vary": {"gain.gain_db": [0, -10]}}, "score.py", "", "", "differs in its varied values"),
        ({"seed": 2}, "score.py", "", "", "differs in its seeding"),
        ({"keep": True}, "score.py", "", "", "keeping recordings"),
        ({}, "score.py", "max", "min", "differs in its scoring"),
        ({}, "link.toml", "1ms", "2ms", "differs in its flowgraph"),
        ({}, "out/sweep.json", 'version": 1', 'version": 2', "upgrade chanemu"),
        ({}, "out/sweep.json", "{", "[", "does not describe a sweep"),
        ({}, "out/journal.jsonl", "scores", "sc", "is damaged"),
    ],
)
def test_another_sweep_is_not_resumed(changes, file, old, new, message):
    shutil.copytree(VERSION_1, "old")
    (path := Path("old", file)).write_text(path.read_text().replace(old, new))
    before = {p: p.read_bytes() for p in Path("old/out").iterdir()}
    with pytest.raises(ce.InputError, match=message):
        version_1(**changes)
    assert {p: p.read_bytes() for p in Path("old/out").iterdir()} == before


def test_inputs_count_by_content_and_are_never_replaced():
    np.ones(10, np.complex64).tofile("in.cf32")

    def run(address="in.cf32", **more):
        return ce.sweep(ce.source(address, sample_rate_hz=1e3), "out", workers=1, **more)

    def intrude(now):
        with pytest.raises(ce.InputError, match="a sweep is running"):
            run(force=True)

    run(on_progress=intrude)
    assert run(shutil.copy("in.cf32", "moved.cf32")).resumed == 1
    np.zeros(10, np.complex64).tofile("in.cf32")
    with pytest.raises(ce.InputError, match="differs in its input files"):
        run()
    with pytest.raises(ce.InputError, match="also an output"):
        run("out/recordings/000000.sigmf-meta", force=True)
    Path("out/recordings/notes.txt").touch()
    assert run(force=True).resumed == 0
    assert not np.fromfile("out/recordings/000000.sigmf-data").any()
    assert Path("out/recordings/notes.txt").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"snr": [1]}}, "did you mean snr_db"),
        ({"vary": {"awng.snr_db": [1]}}, "did you mean awgn"),
        ({"vary": {"gain_db": [1]}}, "write gain.gain_db or gain#2.gain_db"),
        ({"vary": {"snr_db": [1, "loud"]}}, "cannot vary snr_db.*loud"),
        ({"vary": {"snr_db": []}}, "from 1 to"),
        ({"vary": {"snr_db": "0:5:20"}}, "first:last:step"),
        ({"vary": {"snr_db": "0:1:1e-9"}}, "larger step"),
        ({"vary": {"snr_db": [1], "awgn.snr_db": [2]}}, "varied twice"),
        ({"vary": {"duration_s": [None]}}, "never ends"),
        ({"vary": {"snr_db": range(100)}, "seeds": 10**7}, "over the limit"),
        ({"seeds": 0}, "at least 1"),
        ({"command": "rx {data}"}, "list of arguments"),
        ({"command": [sys.executable, "{dat}"]}, "did you mean data"),
        ({"command": [sys.executable, "|", "tail"]}, "no shell"),
        ({"command": ["./absent"]}, "cannot find the program"),
        ({"score": "absent.py:f"}, "cannot read"),
        ({"score": "math:sine"}, "did you mean sin"),
        ({"score": len, "command": ["rx"]}, "not both"),
    ],
)
def test_mistakes_come_before_any_output(options, message):
    with pytest.raises(ce.InputError, match=message):
        ce.sweep(tone() >> ce.Gain() >> ce.Gain() >> ce.Awgn(), "out", **options)
    assert not Path("out").exists()


def test_ranges():
    assert expand_range("0:0.3:0.1", "", 99) == [0, 0.1, 0.2, 0.3]
    assert expand_range("1us:0:-400ns", "s", 99) == [1e-6, 6e-7, 2e-7]


@pytest.mark.parametrize(
    ("line", "score"),
    [
        ("1.5E-3", 0.0015),
        ("ber=0.1, frames=20 id=007", {"ber": 0.1, "frames": 20, "id": "007"}),
        ('{"ok": true}', {"ok": True}),
        ("CQ DE x=1", "CQ DE x=1"),
    ],
)
def test_what_a_receiver_may_print(line, score):
    assert parse_score(line) == score


def test_tables_name_the_nodes_and_recordings_can_vary():
    for name, level in ("a", 1), ("b", 2):
        np.full(8, level, np.complex64).tofile(f"{name}.cf32")
    Path("sum.toml").write_text(
        'version = 1\nseed = 5\nsample_rate_hz = "1k"\n'
        'sources.tx = { address = "a.cf32" }\n'
        'blocks.echo = { block = "gain", from = "tx" }\n'
        'sinks.rx = { address = "unused.cf32", from = ["tx", "echo"] }\n'
    )
    vary = {"tx.address": "a.cf32,b.cf32", "echo.gain_db": [20]}
    result = ce.sweep(
        "sum.toml", "out", vary=vary, score=lambda run: run.samples[0].real, workers=1
    )
    found = [(row["tx.address"], row["seed"], row["score"]) for row in result.rows()]
    assert found == [("a.cf32", 5, pytest.approx(11)), ("b.cf32", 5, pytest.approx(22))]
    assert not Path("unused.cf32").exists()
