"""Timelines and logs of changes."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main
from tests.radios import until

SAMPLE = Path(__file__).parent / "samples" / "changes_v1.toml"
HEAD = """version = 1
input = "tone:?frequency_hz=0&duration_s=0.05&sample_rate_hz=100k"
blocks = ["gain", "offset", "awgn", "offset"]
output = "out.sigmf-meta"
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ones_through(*blocks, count=5000):
    sink = ce.ArraySink()
    source = ce.ArraySource(np.ones(count, np.complex64), sample_rate_hz=1e5)
    return ce.Flowgraph().connect(source, *blocks, sink), sink


def with_entry(entry):
    Path("graph.toml").write_text(f"{HEAD}[[timeline]]\n{entry}\n")
    return "graph.toml"


def test_a_version_1_log_still_replays():
    graph, sink = ones_through(ce.Gain(), ce.Awgn(snr_db=0))
    assert ce.load_timeline(graph, SAMPLE) == 7
    graph.run(7)
    y = sink.samples.real
    np.testing.assert_array_equal(y[:1001], 1)
    np.testing.assert_allclose(y[1256:3000], 0.1, rtol=1e-6)
    np.testing.assert_allclose(y[3000:4000], np.linspace(0.1, 0, 1000, endpoint=False), atol=1e-7)
    assert not y[4000:].any()
    assert np.abs(np.diff(y)).max() < 0.9 * np.pi / 2 / 256 * 1.01  # a raised cosine's slope


def test_a_mute_that_is_undone_halfway_leaves_no_step():
    gain = ce.Gain().prepare(1e5)
    gain.set(mute=True, at_sample=10, ramp_s=0.01)
    gain.set(mute=False, at_sample=510, ramp_s=0.01)
    y = np.concatenate([gain.process(np.ones(n, np.complex64)) for n in (7, 600, 1393)])
    np.testing.assert_allclose(y, np.interp(range(2000), [10, 510, 1510], [1, 0.5, 1]), atol=1e-6)


def test_a_timeline_lands_on_its_sample_and_is_in_the_provenance():
    assert main(["run", with_entry('node = "OFFSET#2"\nat_s = "10ms"\noffset_hz = "1k"')]) == 0
    y = np.fromfile("out.sigmf-data", np.complex64)
    np.testing.assert_allclose(
        y, np.exp(2j * np.pi * np.maximum(np.arange(-1000, 4000), 0) / 100), atol=1e-4
    )
    entry = {"node": "FrequencyOffset#2", "at_s": 0.01, "offset_hz": 1000.0}
    assert json.dumps(entry) in json.dumps(json.loads(Path("out.sigmf-meta").read_text()))


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("at_s = 1\nsnr_db = 1", "entry 1: it has no node"),
        ('node = "awgm"\nat_s = 1\nsnr_db = 1', "did you mean Awgn"),
        ('node = "awgn"\nsnr_db = 1', "it has no time"),
        ('node = "awgn"\nat_s = 1', "nothing to change"),
        ('node = "awgn"\nat_s = 1\nsnr = 1', "did you mean snr_db"),
        ('node = "awgn"\nat_s = 1\nseed = 1', "seed cannot change"),
        ('node = "awgn"\nat_s = -1\nsnr_db = 1', "at least 0"),
        ('node = "awgn"\nat_s = 1\nat_sample = 1\nsnr_db = 1', "not both"),
        ('node = "awgn"\nat_s = 2\nbandwidth_hz = "1M"', "at 2 s: bandwidth_hz is 1 MHz"),
    ],
)
def test_a_mistake_is_found_before_anything_opens(entry, words, capsys):
    assert main(["run", with_entry(entry), "--log-changes", "log.toml", "--stats", "s"]) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["graph.toml"]


def test_live_changes_replay_to_the_same_output():
    def build():
        blocks = ce.Tdl("EVA", doppler_hz=70), ce.Gain(), ce.FrequencyOffset(), ce.Awgn(snr_db=30)
        blocks[2].set(offset_hz=300, at_s=0.01, ramp_s=0.05)
        sink = ce.ArraySink()
        source = ce.source("noise:", sample_rate_hz=1e6)
        return ce.Flowgraph().connect(source, *blocks, sink), blocks, sink

    graph, (tdl, gain, _, awgn), live = build()
    own = {"delays_s": [0, 3e-6], "powers_db": [0, -3], "k_factors_db": [6, None]}
    changes = [
        (awgn, {"snr_db": 5}),
        (tdl, {"doppler_hz": 300, "ramp_s": 0.02}),
        (tdl, {"profile": own}),
        (gain, {"mute": True, "ramp_s": 0.05}),
        (gain, {"mute": False, "gain_db": -1e-7}),
        (awgn, {"snr_db": None}),
    ]
    with ce.log_changes(graph, "log.toml"):
        gain.set(phase_rad=1)
        with graph.start(realtime=True):
            for block, change in [*changes, (None, None)]:
                goal = graph.statistics().samples_out + 15_000
                until(lambda goal=goal: graph.statistics().samples_out > goal)
                if block:
                    block.set(**change)
    assert len(tomllib.loads(Path("log.toml").read_text())["timeline"]) == len(changes) + 2

    again, _, replayed = build()
    seed = ce.load_timeline(again, "log.toml")
    with ce.log_changes(again, "again.toml"), again.start(seed):
        until(lambda: again.statistics().samples_out >= len(live.samples))
    np.testing.assert_allclose(replayed.samples[: len(live.samples)], live.samples, atol=3e-5)
    logs = [sorted(Path(name).read_text().split("\n")) for name in ("log.toml", "again.toml")]
    assert logs[0] == logs[1]  # so the graph's own timeline was not applied as well


def test_a_log_cut_anywhere_gives_whole_changes_only():
    text = SAMPLE.read_text()
    start = text.index("\n[[", text.index("at_sample = 1000")) + 2
    for end in range(start, text.index("at_sample = 3000") + 17):
        Path("cut.toml").write_text(text[:end])
        graph, sink = ones_through(ce.Gain(), ce.Awgn())
        with pytest.warns(ce.ChanemuWarning, match="middle of a change"):
            ce.load_timeline(graph, "cut.toml")
    graph.run()
    np.testing.assert_allclose(sink.samples[1256:], 0.1, rtol=1e-6)


def test_logs_are_readable_after_a_kill():
    graph = with_entry('node = "gain"\nat_sample = 5\ngain_db = -3')
    Path(graph).write_text(Path(graph).read_text().replace("0.05", "60"))
    flags = ["--realtime", "--seed", "3", "--log-changes", "log.toml", "--stats", "stats.jsonl"]
    with subprocess.Popen([sys.executable, "-m", "chanemu", "run", graph, *flags]) as process:
        try:
            until(
                lambda: (
                    Path("stats.jsonl").exists() and '"seed": 3' in Path("stats.jsonl").read_text()
                )
            )
            until(lambda: "at_sample" in Path("log.toml").read_text())
        finally:
            process.kill()
    entry = {"node": "Gain", "gain_db": -3, "at_sample": 5}
    assert tomllib.loads(Path("log.toml").read_text()) == {
        "version": 1,
        "seed": 3,
        "timeline": [entry],
    }
    assert json.loads(Path("stats.jsonl").read_text().splitlines()[-1])["running"]


def test_the_command_replays_a_log_with_its_seed():
    graph = with_entry('node = "awgn"\nat_s = 0.01\nsnr_db = 3')
    assert main(["run", graph, "--log-changes", "log.toml", "--stats", "stats.jsonl"]) == 0
    last = json.loads(Path("stats.jsonl").read_text().splitlines()[-1])
    assert (last["running"], last["samples_out"]) == (False, 5000)
    first = Path("out.sigmf-data").read_bytes()
    assert main(["run", graph, "--timeline", "log.toml", "--force"]) == 0
    assert Path("out.sigmf-data").read_bytes() == first


@pytest.mark.parametrize("flag", ["--log-changes", "--stats"])
@pytest.mark.parametrize("name", ["graph.toml", "log.toml", "out.sigmf-data"])
def test_a_log_replaces_no_input_or_output(flag, name, capsys):
    Path("log.toml").write_text("version = 1\n")
    Path("graph.toml").write_text(HEAD)
    assert main(["run", "graph.toml", "--timeline", "log.toml", "--force", flag, name]) == 2
    assert "is also an input" in capsys.readouterr().err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full disk")
def test_a_full_disk_ends_the_log_but_not_the_stream(capsys):
    Path("graph.toml").write_text(HEAD)
    assert main(["run", "graph.toml", "--log-changes", "/dev/full"]) == 1
    assert "No space left" in capsys.readouterr().err
    assert Path("out.sigmf-data").stat().st_size == 8 * 5000
