"""Real PortAudio on a private PulseAudio server. Long buffers keep a busy machine out of it."""

import concurrent.futures
import contextlib
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import numpy as np
import pytest
import soundfile

from benchmarks.peers import pulse
from benchmarks.peers.pulse import RATE_HZ
from tests.peers import require_peer

CHANEMU = [sys.executable, "-m", "chanemu"]
LINES = [f"HF line {number}" for number in range(5)]


@pytest.fixture
def server():
    require_peer(pulse.installed(), "PulseAudio (with libportaudio2 and libasound2-plugins)")
    with pulse.server("clean", "faded") as started:
        yield started


def chanemu(server, *arguments):
    with server.running(*CHANEMU, *arguments, stdout=PIPE, stderr=PIPE, text=True) as process:
        printed = "".join(process.communicate(timeout=600))
    return process.returncode, printed


@contextlib.contextmanager
def streaming(server, *arguments):
    """Run chanemu for as long as the body, and require a clean stop."""
    # With this seed, the example's channel is at most 5 dB down for the first 30 s.
    with server.running(*CHANEMU, "run", "--seed", "11", *arguments, stderr=PIPE) as process:
        assert b"Running" in process.stderr.readline()
        yield process
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130, process.stderr.read()


def recorder(server, cable):
    options = pulse.raw_options(f"{cable}.monitor")
    return server.running("parec", *options, "--latency-msec=50", stdout=PIPE)


def sound_from(process, count):
    """Return `count` stereo frames as left + j right, from the first that is not silent."""
    heard = np.zeros(0, np.complex64)
    for _ in range(600):
        heard = np.r_[heard, np.frombuffer(process.stdout.read(8 * 4800), np.complex64)]
        if len(heard := np.trim_zeros(heard, "f")) >= count:
            break
    return heard[:count]


def play(server, cable, samples):
    command = ["pacat", *pulse.raw_options(cable)]
    subprocess.run(command, input=samples.tobytes(), env=server.environment, check=True, timeout=60)


def uniform_iq(count):
    return np.random.default_rng(1).uniform(-0.5, 0.5, 2 * count).astype("f4").view(np.complex64)


def test_devices_lists_the_cards_and_a_wrong_one_is_a_mistake(server):
    status, printed = chanemu(server, "devices", "audio:")
    assert status == 0
    assert [line.split()[1] for line in printed.splitlines()[1:]] == [
        *("clean_play", "clean_record", "faded_play", "faded_record")
    ]
    status, printed = chanemu(server, "run", "-i", "audio:clean_record?channels=99", "-o", "null:")
    assert (status, printed.count("\n")) == (2, 1)
    assert "channel 99 is needed" in printed


def test_a_recording_plays_bit_for_bit_to_its_end_and_clips_at_full_scale(server, tmp_path):
    x = uniform_iq(RATE_HZ // 2)
    x[100] = 3 - 0.25j
    x.tofile(tmp_path / "x.cf32")
    x[100] = 1 - 0.25j
    with recorder(server, "clean") as listening:
        server.await_recorders(1)
        arguments = "-i", tmp_path / "x.cf32", "--rate", "48k", "-o", "audio:clean_play?buffer_s=1"
        status, printed = chanemu(server, "run", *arguments)
        assert status == 0
        assert printed.endswith("clipped_samples 1\n")
        np.testing.assert_array_equal(sound_from(listening, len(x)), x)


def test_stereo_iq_is_recorded_bit_for_bit_from_the_channels_named(server):
    x = uniform_iq(RATE_HZ // 2)
    command = [*CHANEMU, "run", "-i", "audio:clean_record?iq=true&channels=1,0&buffer_s=0.5"]
    with server.running(*command, "-o", "-", stdout=PIPE, stderr=PIPE) as process:
        process.stdout.read(8)
        with server.running("pacat", *pulse.raw_options("clean"), stdin=PIPE) as player:
            with concurrent.futures.ThreadPoolExecutor() as pool:
                heard = pool.submit(sound_from, process, len(x))
                player.communicate(x.tobytes(), timeout=60)
            np.testing.assert_array_equal(heard.result(), x.imag + 1j * x.real)


def test_a_frequency_shift_of_live_audio_leaves_one_sideband(server):
    cards = "-i", "audio:clean_record?buffer_s=0.5", "-o", "audio:faded_play?buffer_s=0.5"
    tone = 0.5 * np.cos(2 * np.pi * 1000 / RATE_HZ * np.arange(RATE_HZ))
    with streaming(server, *cards, "offset:200"), recorder(server, "faded") as listening:
        with concurrent.futures.ThreadPoolExecutor() as pool:
            heard = pool.submit(sound_from, listening, 24_000)
            play(server, "clean", (tone * (1 + 1j)).astype(np.complex64))
        window = np.hanning(4800)
        spectrum = np.abs(np.fft.rfft(heard.result()[-4800:].real * window)) * 2 / window.sum()
    assert spectrum[120] == pytest.approx(0.5, rel=0.05)
    assert spectrum[80] < 0.5e-3


def lines_heard(server, *arguments):
    """Send text from one minimodem through chanemu to another."""
    modem = "minimodem", "--quiet", "--samplerate", "48000", "300"
    # minimodem asks for the shortest buffers there are, and then cannot keep them filled.
    hears = server.environment | {"PULSE_SOURCE": "faded.monitor", "PULSE_LATENCY_MSEC": "200"}
    sends = server.environment | {"PULSE_SINK": "clean", "PULSE_LATENCY_MSEC": "1000"}
    with (
        streaming(server, *arguments),
        server.running(*modem, "--rx", env=hears, stdout=PIPE) as rx,
    ):
        server.await_recorders(2)
        text = "\n".join(["." * 5, *LINES, "." * 5, ""]).encode()
        subprocess.run([*modem, "--tx", "-v", "0.1"], input=text, env=sends, check=True, timeout=60)
        with recorder(server, "faded") as clock:  # what is still on its way
            clock.stdout.read(8 * RATE_HZ * 3 // 2)
        rx.terminate()
        printed = rx.stdout.read().decode(errors="replace")
    return sum(line in printed for line in LINES)


def test_minimodem_decodes_through_the_example_and_not_in_heavy_noise(server, tmp_path):
    require_peer(shutil.which("minimodem"), "minimodem")
    text = (Path(__file__).parents[2] / "flowgraphs/hf_sound_cards.toml").read_text("utf-8")
    for card in ("clean_record", "faded_play"):
        text = text.replace(f'audio:{card}"', f'audio:{card}?buffer_s=0.4"')
    (tmp_path / "good.toml").write_text(text, "utf-8")
    (tmp_path / "noisy.toml").write_text(text.replace("snr_db = 20", "snr_db = -15"), "utf-8")
    assert lines_heard(server, tmp_path / "good.toml") == len(LINES)
    assert lines_heard(server, tmp_path / "noisy.toml") == 0


def test_a_hung_sound_server_is_named_and_cannot_hold_off_ctrl_c(server, tmp_path):
    with streaming(server, "-i", "audio:clean_record", "-o", tmp_path / "a.wav") as process:
        server.process.send_signal(signal.SIGSTOP)
        assert any(b"waiting for audio:clean_record" in line for line in process.stderr)
    assert soundfile.info(tmp_path / "a.wav").samplerate == RATE_HZ


def test_a_hung_sound_server_cannot_hold_up_stop_or_the_exit_of_python(server):
    program = f"""
import os, signal, chanemu as ce
graph = (ce.source("audio:clean_record") >> ce.sink("null:")).start()
os.kill({server.process.pid}, signal.SIGSTOP)
graph.stop()
print(graph.statistics().counters)
"""
    with server.running(sys.executable, "-c", program, stdout=PIPE) as process:
        assert b"'abandoned_cards': 1" in process.communicate(timeout=60)[0]


@pytest.mark.parametrize(
    "arguments", ["-i audio:clean_record -o null:", "-i tone: --rate 48k -o audio:faded_play"]
)
def test_a_card_that_vanishes_ends_the_run(server, arguments):
    with server.running(*CHANEMU, "run", *arguments.split(), stderr=PIPE) as process:
        assert b"Running" in process.stderr.readline()
        server.process.kill()
        assert b"the sound card stopped" in process.communicate(timeout=30)[1]
        assert process.returncode == 1
