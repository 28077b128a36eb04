"""srsran:// inputs and outputs, against stand-in radio processes."""

import re
import signal
import subprocess
import sys

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main
from tests.radios import BLOCK, RATE_HZ, StandIns, free_ports, until


@pytest.fixture
def stand_ins(tmp_path):
    with StandIns(tmp_path) as started:
        yield started


def address(ports):
    return f"srsran://127.0.0.1:{','.join(map(str, ports))}"


def test_two_directions_with_two_antennas_close_the_loop_exactly(stand_ins):
    ports = np.reshape(free_ports(8), (2, 2, 2)).tolist()
    graph = ce.Flowgraph()
    for (tx, _), (_, rx) in zip(ports, ports[::-1], strict=True):
        graph.connect(ce.source(address(tx), sample_rate_hz=RATE_HZ), ce.sink(address(rx)))
    with graph:
        radios = [stand_ins.start(tx=tx, rx=rx, bursts=n > 0) for n, (tx, rx) in enumerate(ports)]
        for radio in radios:
            radio.hear(50)
    for listener, speaker in zip(radios, radios[::-1], strict=True):
        heard = listener.heard()
        np.testing.assert_array_equal(heard, speaker.sent(heard.shape[1]))


def test_a_recording_is_delivered_whole_scaled_and_clipped(stand_ins):
    (port,) = free_ports(1)
    x = np.random.default_rng(1).standard_normal(400 * BLOCK, np.float32)
    sink = ce.sink(f"srsran://{port}?reference_db=-6.0206&clip_amplitude=1")
    with ce.ArraySource(x.view(np.complex64), RATE_HZ) >> sink as graph:
        assert until(lambda: graph.statistics().waiting_for) == f"srsran://{port}"
        radio = stand_ins.start(rx=[port], sleep_s=0)
        assert graph.wait(60)
    until(lambda: radio.count == len(x) // 2)
    np.testing.assert_allclose(radio.heard()[0].view(np.float32), np.clip(x / 2, -1, 1), rtol=1e-5)
    assert sink.counters["clipped_samples"] == (np.abs(x) > 2).reshape(-1, 2).any(axis=1).sum()


def test_an_input_follows_a_restarted_radio_from_its_first_sample(stand_ins):
    (port,) = free_ports(1)
    source = ce.source(f"srsran://{port}?reference_db=20", sample_rate_hz=RATE_HZ)
    out = ce.ArraySink()
    with source >> out as graph:
        first = stand_ins.start(tx=[port])
        until(lambda: graph.statistics().samples_out > 10 * BLOCK)
        first.kill()
        until(lambda: source.counters["departures"])
        count = graph.statistics().samples_in
        second = stand_ins.start(tx=[port])
        until(lambda: graph.statistics().samples_out > count + 10 * BLOCK)
    sent = np.concatenate([first.sent(count)[0], second.sent(len(out.samples) - count)[0]])
    np.testing.assert_allclose(out.samples, sent / 10, rtol=1e-6)


@pytest.mark.parametrize("form", ["chain", "network"])
def test_the_command_line_fades_one_direction(form, stand_ins, tmp_path):
    tx, rx = free_ports(2)
    words = ["-i", address([tx]), "-o", address([rx]), "--rate", "23.04M", "tdl:EPA,doppler_hz=5"]
    if form == "network":
        words = [tmp_path / "cell.toml"]
        words[0].write_text(
            f'version = 1\nsample_rate_hz = "23.04M"\nradios.a.tx_port = {tx}\n'
            f'radios.b.rx_port = {rx}\nlinks = [{{from = "a", to = "b", channel = "tdl:EPA5"}}]'
        )
    command = [sys.executable, "-m", "chanemu", "run", "--seed", "1", *words]
    with (tmp_path / "log").open("w") as log, subprocess.Popen(command, stderr=log) as process:
        stand_ins.callback(process.kill)
        try:
            stand_ins.start(tx=[tx])
            (listener := stand_ins.start(rx=[rx])).hear(200)
        finally:
            process.send_signal(signal.SIGTERM)
    said = (tmp_path / "log").read_text()
    assert "Stopped after" in said
    assert form == "chain" or re.search(r"b joined at 0\.000 s(.|\n)*a: sent 3\d\.\d", said)
    assert 10 < np.sqrt(np.mean(np.abs(listener.heard()) ** 2)) < 300  # 81, faded


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-i srsran://2000 -o null:", "give its base_srate or srate as --rate"),
        ("-i srsran://2000 -o srsran://2000 --rate 1M", "both listen on tcp://127.0.0.1:2000"),
        ("-i srsran://2000,2002 -o srsran://2001 --rate 1M", "list one port for each"),
        ("-i srsran://base -o null: --rate 1M", "is not a host and port"),
    ],
)
def test_mistakes(words, message, capsys):
    assert main(["check", *words.split()]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
