import contextlib
import random
import struct

import numpy as np
import pytest

from chanemu.io.zeromq import pmt
from chanemu.io.zeromq.pmt import Entries, Pair, PmtError, UInt64

# As GNU Radio 3.10 serialises them.
KNOWN = [
    (True, "00"),
    (False, "01"),
    (None, "06"),
    ("a", "02 0001 61"),
    (-2, "03 fffffffe"),
    (2**31 - 1, "03 7fffffff"),
    (2**31, "0d 0000000080000000"),
    (-(2**63), "0d 8000000000000000"),
    (UInt64(5), "0b 0000000000000005"),
    (1e6, "04 412e848000000000"),
    (1 + 2j, "05 3ff0000000000000 4000000000000000"),
    (Pair(1, None), "07 0300000001 06"),
    ([True, "a"], "08 00000002 00 02000161"),
    ((UInt64(5), 0.25), "0c 00000002 0b 0000000000000005 04 3fd0000000000000"),
    ({"a": 1}, "09 07 02000161 0300000001 06"),
    ({"a": 1, "b": 2}, "09 07 02000162 0300000002 09 07 02000161 0300000001 06"),
    (np.array([1 + 2j], np.complex64), "0a 0a 00000001 01 00 3f800000 40000000"),
    (np.array([1, -2], np.int16), "0a 03 00000002 01 00 0001 fffe"),
]


def decode(data):
    decoder = pmt.Decoder(data)
    value = decoder.value()
    assert decoder.offset == len(data)
    return value


@pytest.mark.parametrize(("value", "wire"), KNOWN, ids=[wire for _, wire in KNOWN])
def test_known_bytes(value, wire):
    data = bytes.fromhex(wire)
    assert pmt.encode(value) == data
    assert type(decode(data)) is type(value)
    assert repr(decode(data)) == repr(value)
    for size in range(len(data)):
        with pytest.raises(PmtError):
            decode(data[:size])


@pytest.mark.parametrize(
    ("value", "plain"),
    [
        (np.float32(0.5), 0.5),
        (np.int8(-3), -3),
        (np.bool_(True), True),
        (np.uint64(3), UInt64(3)),
        (2**63, UInt64(2**63)),
        (np.eye(2), [[1.0, 0.0], [0.0, 1.0]]),
        (np.array([1, 2], ">u2"), np.array([1, 2], np.uint16)),
        (b"ab", np.array([97, 98], np.uint8)),
        ("a" * 1025, np.full(1025, 97, np.uint8)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_python_values_take_the_nearest_type(value, plain):
    assert pmt.encode(value) == pmt.encode(plain)


@pytest.mark.parametrize(
    "wire",
    [
        "09 07 043ff0000000000000 00 09 07 0300000001 01 06",  # the keys 1.0 and 1
        "09 07 0800000000 00 06",  # a vector as a key
    ],
)
def test_keys_that_python_would_merge_or_refuse_are_forwarded(wire):
    data = bytes.fromhex(wire)
    assert isinstance(decode(data), Entries)
    assert pmt.encode(decode(data)) == data


def test_a_symbol_need_not_be_utf8():
    data = bytes.fromhex("02 0002 fffe")
    assert pmt.encode(decode(data)) == data


@pytest.mark.parametrize("value", [object(), {1}, 2**64, -(2**63) - 1, "\ud800"], ids=type)
def test_values_without_a_type_are_refused(value):
    with pytest.raises(PmtError):
        pmt.encode(value)


def test_a_value_that_holds_itself_is_refused():
    loop = []
    loop.append(loop)
    with pytest.raises(PmtError, match="nests"):
        pmt.encode(loop)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x07" * 100_000, "nests"),
        (bytes.fromhex("08 ffffffff 00"), "cut short"),
        (bytes.fromhex("0a 0b ffffffff 01 00"), "cut short"),
        (b"\x0c" + struct.pack(">I", 2**21) + bytes(2**21), "values"),
        (bytes.fromhex("0a 0c 00000000 01 00"), "no type of uniform vector"),
        (bytes.fromhex("09 00 06"), "pairs"),
        (b"\x0e", "no PMT type"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_limits_and_damage_are_named(data, cause):
    with pytest.raises(PmtError, match=cause):
        decode(data)


def test_fuzzed_bytes_are_read_or_refused():
    rng = random.Random(1)
    seeds = [bytes.fromhex(wire) for _, wire in KNOWN]
    accepted = 0
    for _ in range(20_000):
        data = bytearray(rng.choice([b"", b"\x07", b"\x09\x07", b"\x0c\0\0\0\3"]))
        data += b"".join(rng.choices(seeds, k=3)) + b"\x06"
        for _ in range(rng.randrange(4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.randrange(3)] = [rng.randrange(rng.choice([14, 256]))]
        value = PmtError
        with contextlib.suppress(PmtError):
            value = pmt.Decoder(bytes(data)).value()
        if value is not PmtError:
            accepted += 1
            again = pmt.encode(value)
            assert pmt.encode(decode(again)) == again
    assert 2000 < accepted < 18_000
