"""Warnings of what is allowed and probably not meant, and silence where it is meant."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.blocks.specs import block_from_spec
from chanemu.cli import levels
from chanemu.cli.main import main
from chanemu.cli.radio_status import RadioStatusLog
from tests.radios import free_ports

UNIT = np.random.default_rng(0).standard_normal(40_000, np.float32).view(np.complex64) / 2**0.5
BURSTS = UNIT * np.where(np.arange(len(UNIT)) % 10_000 >= 9700, 1, 1e-3)


@pytest.fixture
def warned(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def warnings_of(words, x=UNIT, command="run -i in.cf32 --rate 1M -o null:"):
        x.astype(np.complex64).tofile("in.cf32")
        assert main(f"{command} {words}".split()) == 0
        out, err = capsys.readouterr()
        assert "warning" not in out
        return "\n".join(line for line in err.splitlines() if "warning" in line)

    return warnings_of


@pytest.mark.parametrize(
    ("x", "words", "text"),
    [
        (UNIT / 10, "tdl:EVA70 awgn:20", "the SNR is 0 dB, not 20; set signal_power_db=-20"),
        (UNIT * 10, "awgn:20", "the SNR is 40 dB"),
        (UNIT / 10, "gain:-10 awgn:20", "set signal_power_db=-30"),
        (BURSTS / 10, "awgn:20", "set signal_power_db=-2"),
        (UNIT / 10, "interferer:cir_db=10", "the C/I is -10 dB"),
        (UNIT / 10, "pathloss:distance_m=9,carrier_hz=2G,noise_figure_db=5", "off by -20 dB"),
    ],
)
def test_a_level_far_from_signal_power_db_is_told(warned, x, words, text):
    assert text in warned(words, x)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (UNIT / 10, "awgn:20,signal_power_db=-20"),
        (UNIT / 10, "awgn:noise_power_db=-40"),
        (UNIT / 10, "gain:20 awgn:20"),
        (UNIT, "gain:-30 awgn:20"),
        (UNIT, "pathloss:distance_m=9,carrier_hz=2G,noise_figure_db=5 awgn:9,signal_power_db=-57"),
        (BURSTS, "awgn:20"),
        (BURSTS, "awgn:20,signal_power_db=-15"),
        (0 * UNIT, "awgn:20"),
    ],
)
def test_bursts_silence_and_losses_raise_no_alarm(warned, x, words):
    assert warned(words, x) == ""


def test_bursts_that_come_after_the_head_raise_no_alarm(warned, monkeypatch):
    monkeypatch.setattr(levels, "_HEAD_VALUES", 5000)
    assert warned("awgn:20", BURSTS) == ""


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize(("x", "count"), [(UNIT / 10, 1), (BURSTS, 0)])
def test_a_live_input_is_judged_too(warned, x, count):
    os.mkfifo("pipe")
    data = x.astype(np.complex64).tobytes()
    threading.Thread(target=Path("pipe").write_bytes, args=(data,), daemon=True).start()
    assert warned("awgn:20", command="run -i pipe --rate 1M -o null:").count("SNR") == count


def test_a_wrong_format_is_suspected_and_the_advice_works(warned):
    UNIT.astype(np.complex128).tofile("double.cf32")
    assert "?format=cf64" in warned("-i double.cf32", command="run --rate 1M -o null:")
    assert warned("-i double.cf32?format=cf64 awgn:20", command="run --rate 1M -o null:") == ""
    UNIT.astype(np.complex64).tofile("gr.data")
    assert "read as cu8" in warned("-i gr.data", command="check --rate 1M -o null:")
    assert warned("-i gr.data?format=cf32", command="check --rate 1M -o null:") == ""


def test_a_loud_radio_is_given_its_reference_and_has_only_its_own_levels():
    network = ce.Network(1e6)
    enb = ce.Radio("enb", tx="tone:?power_db=60&duration_s=10ms", tx_reference_db=10)
    network.link(enb, ce.Radio("ue", rx="null:"), "gain:-53")
    network.run()
    with pytest.warns(ce.ChanemuWarning, match="tx_reference_db to 60"):
        levels.LevelWatch(network).judge()
    lines = ["  enb: sent 50.0 dBFS", "  ue: received -3.0 dBFS"]
    assert list(RadioStatusLog(network).levels()) == lines


def test_an_output_of_four_bits_is_told(warned):
    assert "reference_dbm" in warned("-o weak.cs16 gain:-80")
    assert warned("-o fair.cs16 gain:-50") == ""


CHECK = "check -i tone: -o null:"


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("--rate 1M awgn", "Awgn: it adds nothing"),
        ("--rate 1M tdl:EVA", "Tdl: it never fades"),
        ("--rate 1M fading", "Fading: it never fades"),
        ("--rate 1M offset", "does nothing"),
        ("--rate 1k tdl:delays_s=[0,30],powers_db=[0,-3],doppler_hz=1", "as in 30ns"),
        ("--rate 1M fading:speed_m_s=3,carrier_hz=2400", "did you mean 2400M?"),
        ("--rate 30.72", "did you mean 30.72M?"),
        ("--rate 1M tdl:EVA70 tdl:EVA,doppler_hz=0 fading:0 gain:0 awgn:300", ""),
        ("--rate 1M awgn tdl:EVA --control", ""),
        ("--rate 1k tdl:delays_s=[0,2s],powers_db=[0,-3],doppler_hz=1", ""),
        ("--rate 1k tdl:delays_s=[0.25,0.251],powers_db=[0,-3],doppler_hz=1", ""),
    ],
)
def test_doubtful_settings(warned, words, text):
    said = warned(words, command=CHECK)
    assert text in said if text else said == ""


def test_run_warns_too_unless_a_timeline_steers_the_block(warned):
    assert "adds nothing" in warned("awgn")
    Path("t.toml").write_text('version = 1\n[[timeline]]\nat_s = 0.01\nnode = "awgn"\nsnr_db = 9')
    assert warned("awgn --timeline t.toml") == ""


@pytest.mark.parametrize("name", ["clock", "dc", "delay", "gain", "iq", "offset"])
def test_what_is_said_to_do_nothing_does_nothing(name, warned):
    assert "it does nothing without a value" in warned(name)
    block = block_from_spec(name).prepare(1e6)
    y = block.process(UNIT)[block.latency_samples :]
    np.testing.assert_allclose(y, UNIT[: len(y)], atol=1e-5)


def test_tags_that_end_at_an_output_are_noted(warned):
    ends = "-i zmq-pull://{}?tags=true -o zmq-push://{}".format(*free_ports(2))
    assert "tags end here" in warned(ends, command="check")
    assert warned(ends + "?tags=true", command="check") == ""
