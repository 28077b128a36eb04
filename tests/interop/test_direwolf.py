"""Dire Wolf's packet radio modem, 1200 bit/s AFSK, on both sides of a channel."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

import chanemu as ce
from tests.peers import require_peer

PACKETS = 40
BANDWIDTH_HZ = 3000


@pytest.fixture(scope="module")
def transmitted(tmp_path_factory):
    require_peer(shutil.which("gen_packets") and shutil.which("atest"), "direwolf")
    folder = tmp_path_factory.mktemp("direwolf")
    lines = [f"N0CALL>TEST:packet {number:02} through the channel\n" for number in range(PACKETS)]
    (folder / "packets.txt").write_text("".join(lines))
    # A quiet signal leaves room in 16 bits for the noise.
    command = ["gen_packets", "-a", "5", "-r", "22050", "-o", "sent.wav", "packets.txt"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "sent.wav"


def decoded(path):
    """Return how many of the packets `atest` prints intact."""
    printed = subprocess.run(["atest", path], check=True, capture_output=True).stdout
    return len(set(re.findall(rb"N0CALL>TEST:packet (\d\d) through the channel", printed)))


def decoded_after(channel, transmitted):
    received = transmitted.with_name("received.wav")
    sink = ce.sink(received, force=True)
    (ce.source(transmitted) >> channel >> sink).run()
    assert not sink.counters
    return decoded(received)


def awgn(snr_db, transmitted):
    # AFSK has a constant envelope, so its analytic power is its peak squared.
    power_db = 20 * np.log10(np.abs(soundfile.read(transmitted)[0]).max())
    return ce.Awgn(snr_db=snr_db, signal_power_db=power_db, bandwidth_hz=BANDWIDTH_HZ, seed=1)


def test_a_neutral_channel_changes_no_byte(transmitted):
    assert decoded_after(ce.Gain(), transmitted) == PACKETS
    assert transmitted.with_name("received.wav").read_bytes() == transmitted.read_bytes()


def test_fewer_packets_are_decoded_as_the_snr_falls(transmitted):
    # Non-coherent FSK has a bit error rate of exp(-Eb/2N0)/2, and here Eb/N0 is the SNR plus
    # 4 dB. So nearly all of these 400-bit packets arrive at 12 dB, and none at 0 dB.
    counts = [decoded_after(awgn(snr_db, transmitted), transmitted) for snr_db in (12, 6, 0)]
    assert PACKETS == counts[0] > counts[1] > counts[2] == 0


def test_fades_lose_packets_at_an_snr_that_is_otherwise_enough(transmitted):
    counts = [
        decoded_after(ce.Fading(doppler_hz=1, seed=1) >> awgn(snr_db, transmitted), transmitted)
        for snr_db in (30, 12, 0)
    ]
    assert counts[0] > counts[1] > counts[2]
    assert counts[0] >= 0.8 * PACKETS >= counts[1]
