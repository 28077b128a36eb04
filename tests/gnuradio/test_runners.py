"""The adapter's parts that need no GNU Radio."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest

from chanemu.gnuradio.adapter import InputError, wire
from chanemu.gnuradio.adapter.runners import Child, Local
from tests.blocks.test_contract import EXAMPLES, RATE_HZ


def opened(name, settings=None, **changes):
    request = {"version": wire.VERSION, "name": name, "sample_rate_hz": RATE_HZ}
    request |= {"inputs": None, "outputs": None, "settings": settings or {}}
    runner = Local()
    runner.ask(wire.OPEN, request | changes)
    return runner


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 0}, "another version of chanemu; run 'chanemu grc install' again"),
        ({"sample_rate_hz": None}, "needs sample_rate_hz"),
        ({"inputs": 65}, "input_antennas: must be at most 64"),
        ({"inputs": 2}, "set tx_antennas=2"),
        ({"outputs": 2}, "output_antennas is 2, but the channel gives 1"),
    ],
)
def test_mistakes_name_their_fix(changes, words):
    with pytest.raises(InputError, match=words):
        opened("fading", **changes)


def test_a_python_that_has_gone_names_the_fix(tmp_path):
    with pytest.raises(InputError, match="chanemu grc install"):
        Child(str(tmp_path / "python"))


def test_counters_are_reported():
    runner = opened("quantize", {"bits": 8})
    runner.process([np.array([0, 2, 0.5, -3j], np.complex64)], 1, [])
    assert runner.ask(wire.STATUS)["clipped_samples"] == 2


@pytest.mark.parametrize("example", EXAMPLES)
def test_no_block_keeps_the_buffer_that_gnuradio_uses_again(example):
    antennas, make = EXAMPLES[example]
    block = make().prepare(RATE_HZ)
    x = np.zeros((antennas, 50), np.complex64)
    block.process(x)
    x[:] = np.nan
    assert np.isfinite(block.process(np.zeros_like(x))).all()


def test_settings_cross_the_pipe_as_data():
    pipe = io.BytesIO()
    wire.send(pipe, wire.SET, 3, {"a": (np.eye(1) * 1j, Path("b")), "seed": np.uint64(2**63 + 1)})
    pipe.seek(0)
    assert wire.receive(pipe) == (wire.SET, 3, {"a": ([[1j]], "b"), "seed": 2**63 + 1})
    with pytest.raises(InputError, match="cannot be a object"):
        wire.send(pipe, wire.SET, 0, {"a": object()})


@pytest.mark.parametrize(("size", "body"), [(2**31, b""), (9, b"[1"), (4, b"\x80\x04N.")])
def test_a_damaged_message_ends_the_pipe(size, body):
    with pytest.raises(EOFError):
        wire.receive(io.BytesIO(struct.pack("<III", wire.DONE, 0, size) + body))
