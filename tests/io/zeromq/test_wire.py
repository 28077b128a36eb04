"""Each endpoint against a plain pyzmq socket, with messages built from GNU Radio's format."""

import contextlib
import random
import struct
from collections import Counter

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.core.stream import Chunk
from chanemu.io.zeromq import header, pmt
from chanemu.io.zeromq.unpacker import Unpacker

# From GNU Radio 3.10.5: the samples 1+2j and 3+4j, with the tag a=7 on the second.
CAPTURED = bytes.fromhex(
    "f05f 01 0000000000000000 0100000000000000 0100000000000000 02000161 0300000007 01"
    "0000803f 00000040 00004040 00008040"
)
FORMAT = {
    "version": 1, "sample_rate_hz": 2e6, "antennas": 1, "real": False, "carrier_hz": None,
    "vlen": 1,
}  # fmt: skip


def message(first_item, samples=(), *tags):
    fields = (struct.pack("<Q", i) + pmt.encode(k) + pmt.encode(v) + b"\1" for i, k, v in tags)
    opening = struct.pack("<HBQQ", 0x5FF0, 1, first_item, len(tags))
    return opening + b"".join(fields) + np.asarray(samples, np.complex64).tobytes()


def control(name, value):
    return 2**64 - 1, f"chanemu.{name}", value


def fed(rig, *messages, **options):
    """A source that has been sent `messages`."""
    place = rig.place()
    peer = rig.peer(zmq.PUSH, place, bind=True)
    source = rig.source("pull", place, **({"sample_rate_hz": 1e6} | options))
    for data in messages:
        peer.send(data)
    return source


def test_reads_a_captured_message(rig):
    samples, tags = rig.receive(fed(rig, CAPTURED, tags=True), 2)
    assert samples.tolist() == [1 + 2j, 3 + 4j]
    assert tags == (ce.Tag(1, "a", 7, False),)


def test_samples_after_an_odd_header_come_out_aligned(rig):
    source = fed(rig, message(0, [1, 2]), tags=True)
    assert rig.start(source.read)().samples.flags.aligned


def test_writes_what_was_captured_between_control_tags(rig):
    place = rig.place()
    peer = rig.peer(zmq.PULL, place, bind=False)
    samples = np.array([1 + 2j, 3 + 4j], np.complex64)
    sent = rig.send(rig.sink("push", place, tags=True), samples, [ce.Tag(1, "a", 7)])
    data = peer.recv()
    assert data.startswith(CAPTURED[:11])
    assert CAPTURED[19:-16] in data
    assert data.endswith(CAPTURED[-16:])
    assert len(data) % 8 == 4
    sent()


def test_bare_samples_have_nothing_added(rig):
    place, x = rig.place(), rig.signal(2, 100)
    peer = rig.peer(zmq.PULL, place, bind=False)
    rig.send(rig.sink("push", place, ce.StreamFormat(1e6, 2)), x)()
    assert peer.recv() == x.T.tobytes()
    assert not peer.poll(50)


def test_a_vector_holds_the_antennas_of_an_instant(rig):
    source = fed(rig, b"", np.arange(6, dtype=np.complex64), antennas=2)
    assert rig.receive(source, 3).samples.tolist() == [[0, 2, 4], [1, 3, 5]]


def test_tag_indices_count_items(rig):
    source = fed(rig, message(10, range(8), (11, "a", 1)), tags=True, vlen=4)
    assert rig.receive(source, 8).tags == (ce.Tag(4, "a", 1),)


def test_the_last_vector_is_padded_and_counted(rig):
    place, x = rig.place(), rig.signal(10)
    peer = rig.peer(zmq.PULL, place, bind=False)
    sink = rig.sink("push", place, vlen=4)
    rig.send(sink, x, size=3)()
    assert [peer.recv() for _ in range(3)] == [v.tobytes() for v in np.pad(x, (0, 2)).reshape(3, 4)]
    assert sink.counters == {"padded_samples": 2}


def test_gaps_restarts_and_stray_tags_are_counted(rig):
    source = fed(
        rig,
        message(100, [1, 2]),
        message(107, [3], (107, "inside", 1), (108, "outside", 1)),
        message(0, [4]),
        tags=True,
    )
    samples, tags = rig.receive(source, 4)
    assert samples.tolist() == [1, 2, 3, 4]
    assert tags == (ce.Tag(2, "inside", 1),)
    expected = {"samples_before_joining": 100, "missing_samples": 5, "peer_restarts": 1}
    assert source.counters == expected | {"dropped_tags": 1}


def test_the_format_comes_from_a_radios_tags(rig):
    first = message(0, [1], (0, "rx_rate", 2e6), (0, "rx_freq", 9e8))
    source = fed(rig, first, tags=True, sample_rate_hz=None)
    assert rig.start(source.await_format)() == ce.StreamFormat(2e6, carrier_hz=9e8)
    assert rig.receive(source, 1).samples.tolist() == [1]


def test_later_releases_may_add_fields_and_control_tags(rig):
    first = message(0, [1], control("format", FORMAT | {"new": 1}), control("new", 1))
    source = fed(rig, first, message(1, [], control("end", True)), tags=True, sample_rate_hz=None)
    assert rig.start(source.await_format)() == ce.StreamFormat(2e6)
    samples, tags = rig.receive(source)
    assert (samples.tolist(), tags, source.counters) == ([1], (), {})


@pytest.mark.parametrize(
    ("data", "options", "error", "cause"),
    [
        (CAPTURED, {}, ce.InputError, "tag mismatch.*add tags=true"),
        (message(0, [1]), {}, ce.InputError, "tag mismatch.*add tags=true"),
        (message(0, [1], (0, "", True)), {}, ce.InputError, "tag mismatch"),  # 40 bytes
        (bytes(800), {"tags": True}, ce.InputError, "tag mismatch.*leave out tags=true"),
        (bytes(8), {"tags": True}, ce.InputError, "tag mismatch"),
        (bytes(12), {}, ce.InputError, "complex float32"),
        (bytes(24), {"antennas": 2}, ce.InputError, "antennas=2"),
        (bytes(1600), {"max_message_bytes": 1024}, ce.StreamError, "max_message_bytes"),
        (bytes(80_000), {"max_message_bytes": 1024}, ce.StreamError, "max_message_bytes"),
        (CAPTURED[:30], {"tags": True}, ce.StreamError, "tag header.*cut short"),
        (CAPTURED, {"tags": True, "sample_rate_hz": None}, ce.InputError, "--rate"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_message_that_does_not_fit_is_explained(rig, data, options, error, cause):
    with pytest.raises(error, match=cause):
        rig.receive(fed(rig, data, **options))


@pytest.mark.parametrize(
    ("tag", "error", "cause"),
    [
        (control("format", FORMAT | {"version": 2}), ce.StreamError, "version 2"),
        (control("format", FORMAT | {"antennas": 65}), ce.StreamError, "no valid antennas"),
        (control("format", FORMAT), ce.InputError, "2 Msps, not .* 1 Msps"),
        (control("provenance", b"{"), ce.StreamError, "JSON list"),
    ],
)
def test_a_control_tag_that_does_not_fit_is_explained(rig, tag, error, cause):
    with pytest.raises(error, match=cause):
        rig.receive(fed(rig, message(0, [1], tag), tags=True))


def test_samples_that_start_like_a_header_are_samples(rig):
    data = CAPTURED[:3] + bytes(61)
    assert rig.receive(fed(rig, data), 8).samples.tobytes() == data


def test_good_samples_come_out_before_the_fault_that_follows(rig):
    source = fed(rig, *[bytes(80)] * 10, bytes(3))
    assert len(rig.receive(source, 100).samples) == 100
    with pytest.raises(ce.InputError):
        rig.receive(source)


def test_a_key_is_a_frame_of_its_own(rig):
    place, x = rig.place(), rig.signal(4)
    peer = rig.peer(zmq.SUB, place, bind=False)
    peer.subscribe(b"r")
    sent = rig.send(rig.sink("pub", place, key="rx", drop=False), x)
    assert peer.recv_multipart() == [b"rx", x.tobytes()]
    sent()


def test_a_key_selects_messages_and_a_missing_one_is_named(rig):
    place, x = rig.place(), rig.signal(4)
    peer = rig.peer(zmq.XPUB, place, bind=True)
    keyed = rig.source("sub", place, key="rx", sample_rate_hz=1e6)
    unkeyed = rig.source("sub", place, sample_rate_hz=1e6)
    assert {peer.recv(), peer.recv()} == {b"\1rx", b"\1"}
    peer.send_multipart([b"other", bytes(32)])
    peer.send_multipart([b"rx", x])
    np.testing.assert_array_equal(rig.receive(keyed, 4).samples, x)
    with pytest.raises(ce.InputError, match="key 'other'"):
        rig.receive(unkeyed)


def test_a_reply_holds_at_most_the_items_asked_for(rig):
    place, x = rig.place(), rig.signal(100)
    peer = rig.peer(zmq.REQ, place, bind=False)
    sent = rig.send(rig.sink("rep", place, vlen=2), x)
    for request, part in [(b"\3\0\0\0", x[:6]), (bytes(4), x[:0]), (b"\xff", x[6:])]:
        peer.send(request)
        assert peer.recv() == part.tobytes()
    sent()


def test_a_request_is_a_count_and_an_empty_reply_means_ask_again(rig):
    place, x = rig.place(), rig.signal(4)
    peer = rig.peer(zmq.REP, place, bind=True)
    read = rig.start(rig.source("req", place, sample_rate_hz=1e6).read)
    for reply in (b"", x):
        assert struct.unpack("<I", peer.recv())[0] > 0
        peer.send(reply)
    np.testing.assert_array_equal(read().samples, x)


def test_a_tag_with_no_pmt_is_counted_and_the_samples_go_on(rig):
    place, x = rig.place(), rig.signal(4)
    peer = rig.peer(zmq.PULL, place, bind=False)
    sink = rig.sink("push", place, tags=True)
    rig.start(sink.write, Chunk(x, (ce.Tag(0, "a", object()),)))()
    data = peer.recv()
    _, offset = header.decode_tags(data, 19, struct.unpack_from("<Q", data, 11)[0])
    assert data[offset:] == x.tobytes()
    assert sink.counters == {"dropped_tags": 1}


@pytest.mark.parametrize("tags", [False, True])
def test_fuzzed_messages_are_read_or_explained(tags):
    rng = random.Random(2)
    seeds = [
        CAPTURED,
        message(5, [1, 2], control("format", FORMAT), control("provenance", b'[{"a":1}]')),
        message(0, [1], (0, "rx_rate", 2e6), (0, np.arange(2), {"a": (1, [2.0])})),
        message(7, [], control("format", FORMAT), control("end", True)),
    ]
    for _ in range(3000):
        unpacker = Unpacker(
            "", Counter(), tags=tags, sample_rate_hz=None, antennas=None, vlen=1,
            max_message_bytes=1024,
        )  # fmt: skip
        for seed in rng.choices(seeds, k=3):
            data = bytearray(seed)
            for _ in range(rng.randrange(3)):
                at = rng.randrange(len(data))
                data[at : at + rng.choice([0, 1, 1, 1, 2])] = [rng.randrange(rng.choice([14, 256]))]
            with contextlib.suppress(ce.ChanemuError):
                chunk = unpacker.unpack(bytes(data))
                assert chunk is None or 0 < chunk.samples.nbytes <= len(data)
