"""What needs no sound card."""

import builtins
import ctypes
import ctypes.util
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main
from chanemu.io.audio.capture import Capture
from chanemu.io.audio.cards import Card, choose
from chanemu.io.audio.hilbert import ShortHilbert
from chanemu.io.soapy import library

CARDS = [
    Card(0, "USB Audio", "ALSA", {"input": 2, "output": 2}, (), 48e3),
    Card(1, "USB Audio 2", "ALSA", {"input": 0, "output": 2}, ("output",), 48e3),
]


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 48_000])
def test_a_cosine_becomes_its_phasor_four_milliseconds_later(rate_hz):
    tones_hz = np.r_[250:1000:10, rate_hz / 2 - 250][:, None]
    phases = 2 * np.pi * tones_hz * np.arange(1500) / rate_hz
    hilbert, delay = ShortHilbert(rate_hz, len(tones_hz)), round(0.004 * rate_hz)
    pieces = np.split(np.cos(phases).astype(np.float32), [1, 120, 777], axis=1)
    y = np.hstack([hilbert.process(piece) for piece in pieces])
    error = y[:, 2 * delay :] - np.exp(1j * phases[:, delay:-delay])
    assert np.abs(error).max() < 2e-3  # half of it is the image, at -60 dB


def test_zeros_stand_in_for_blocks_that_found_the_queue_full():
    counters = Counter()
    capture = Capture(1, 4, 2, counters)

    def record(*values):
        for value in values:
            status = SimpleNamespace(input_overflow=False)
            capture.callback(np.full(4, value, np.float32).data, 4, None, status)

    record(9)  # before the stream starts
    assert capture.take() is None
    record(1, 2, 3, 4)
    taken = [capture.take(), capture.take()]
    record(5)
    taken += [capture.take() for _ in range(3)]
    np.testing.assert_array_equal(np.ravel(taken), np.repeat([1, 2, 0, 0, 5], 4))
    assert counters == {"overflows": 1, "missing_samples": 8}


def test_a_card_is_chosen_by_number_name_or_default():
    assert [choose(CARDS, name, "output").number for name in ("", "0", "usb audio", "o 2")] == [
        *(1, 0, 0, 1)
    ]
    assert choose(CARDS, "usb", "input").number == 0
    with pytest.raises(ce.InputError, match=r"several.*audio:0.*audio:1"):
        choose(CARDS, "usb", "output")
    with pytest.raises(ce.InputError, match="no sound card with an input matches '1'"):
        choose(CARDS, "1", "input")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-i audio:iq=true -o null:", "options follow a question mark"),
        ("-i audio:?iq=true&channels=0 -o null:", "channels in pairs"),
        ("-i audio:?channels=0.5 -o null:", "whole numbers"),
        ("-i audio: --rate 48 -o null:", "such as 48k"),
        ("-i tone: --rate 2M -o audio:", "put resample:48k before it"),
        ("-i tone: --rate 48k -o audio:?channels=1", "or set iq=false"),
    ],
)
def test_mistakes_are_found_before_a_card_opens(capsys, arguments, message):
    assert main(["check", *arguments.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_library_gets_the_command_that_installs_it(monkeypatch, capsys):
    real_import = builtins.__import__

    def absent(*arguments):
        raise OSError("not found")

    def importing(name, *more):
        return absent() if name == "sounddevice" else real_import(name, *more)

    monkeypatch.setattr(builtins, "__import__", importing)
    monkeypatch.setattr(ctypes, "CDLL", absent)
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    monkeypatch.setattr(library, "load", library.load.__wrapped__)
    monkeypatch.delenv("CHANEMU_SOAPY_LIBRARY", raising=False)
    assert main(["devices"]) == 0
    printed = capsys.readouterr().out
    assert "PortAudio library is not installed; run: " in printed
    assert "SoapySDR library is not installed; run: " in printed
    assert main(["devices", "audio:"]) == main(["devices", "sdr"]) == 2
