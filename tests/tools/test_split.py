"""A recording in pieces, against the same flowgraph run in one."""

import json

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("chanemu.tools.split.PIECE_VALUES", 5000)
    x = np.random.default_rng(1).standard_normal(2 * 23_456, np.float32).view(np.complex64)
    tags = [ce.Tag(index, "mark", index) for index in (0, 4999, 20_000, 23_455)]
    (ce.ArraySource(x, 1e6, tags=tags) >> ce.sink("in.sigmf-meta")).run()
    x[4998] = np.nan  # within the lead-in of a piece
    x.tofile("in.sigmf-data")
    return np.nan_to_num(x)


def link(name):
    gain = ce.Gain(-3)
    gain.set(gain_db=-10, at_s=4e-3, ramp_s=8e-3)
    branches = [ce.Tdl("ETU", doppler_hz=300), ce.Delay(130.5e-6) >> ce.FrequencyOffset(500)]
    after = gain >> ce.PhaseNoise(linewidth_hz=100) >> ce.Fading(doppler_hz=50, rx_antennas=2)
    sink = ce.sink(f"{name}.sigmf-meta")
    return ce.source("in.sigmf-meta") >> branches >> after >> ce.Awgn(20) >> sink


def test_pieces_join_without_a_seam(tmp_path):
    whole = link("whole").run(seed=3)
    ends = [ce.run_split(link(f"by{n}"), seed=3, workers=n) for n in (1, 2)]
    expected, by1, by2 = (
        np.fromfile(f"{name}.sigmf-data", np.complex64) for name in ("whole", "by1", "by2")
    )
    np.testing.assert_array_equal(by1, by2)
    np.testing.assert_allclose(by2, expected, atol=3e-5)
    one, other = (json.loads((tmp_path / f"{n}.sigmf-meta").read_text()) for n in ("whole", "by2"))
    assert one == other and len(one["annotations"]) == 3
    assert ends[1].counters["in.sigmf-meta"] == {"non_finite_samples": 1}
    assert ends[1].input_level_dbfs == pytest.approx(3.01, abs=0.1)
    assert ends[1].samples_out == whole.samples_out == 23_456


def test_command_line(recording, capsys):
    words = ["run", "-i", "in.sigmf-meta", "-o", "out.cf32", "delay:700us", "--workers", "1"]
    assert main(words) == 0
    delayed = np.pad(recording, (700, 0))[:-700]
    np.testing.assert_array_equal(np.fromfile("out.cf32", np.complex64), delayed)
    assert main(words) == 2
    assert "already exists" in capsys.readouterr().err


class Counting(ce.Block):
    def reset(self):
        self.count = 0

    def process(self, x):
        return x


def lengthening():
    delay = ce.Delay(20e-6)
    delay.set(delay_s=1e-3, at_s=0.01)
    return delay


@pytest.mark.parametrize(
    ("source", "block", "reason"),
    [
        ("tone:?duration_s=1&sample_rate_hz=1M", ce.Gain, "not a recording"),
        ("in.sigmf-meta", lambda: ce.ClockOffset(5), "changes the number of samples"),
        ("in.sigmf-meta", Counting, "has state but no seek"),
        ("in.sigmf-meta", lambda: np.conj, "plain function"),
        ("in.sigmf-meta", lengthening, "timed change"),
        ("in.sigmf-data.f32?sample_rate_hz=8k", ce.Gain, "is audio"),
    ],
)
def test_refusals(source, block, reason, tmp_path):
    np.zeros(10, np.float32).tofile("in.sigmf-data.f32")
    with pytest.raises(ce.InputError, match=reason):
        ce.run_split(ce.source(source) >> block() >> ce.sink("out.sigmf-meta"))
    assert not list(tmp_path.glob("out*"))
