"""A chanemu sink into a chanemu source: what goes in must come out."""

import time

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.core.stream import Chunk

TAGS = (ce.Tag(0, "first", 1.5), ce.Tag(9_996, "b", {"x": (1, 2)}, "me"), ce.Tag(50_004, "c", None))


@pytest.mark.parametrize("transport", ["tcp", "ipc", "inproc"])
@pytest.mark.parametrize("sink_binds", [True, False])
@pytest.mark.parametrize("sink_first", [True, False])
def test_a_finite_stream_arrives_whole_and_ends(rig, pair, transport, sink_binds, sink_first):
    place, x = rig.place(transport), rig.signal(60_000)
    stream = ce.StreamFormat(48e3, real=True, carrier_hz=7.1e6)

    def open_source():
        return rig.source(pair[1], place, tags=True, bind=not sink_binds)

    source = None if sink_first else open_source()
    sink = rig.sink(pair[0], place, stream, [{"seed": 1}], tags=True, bind=sink_binds)
    sent = rig.send(sink, x, TAGS)
    if sink_first:
        time.sleep(0.05)
        source = open_source()
    assert rig.start(source.await_format)() == stream
    assert source.history() == [{"seed": 1}]
    samples, tags = rig.receive(source)
    sent()
    np.testing.assert_array_equal(samples, x)
    assert tags == TAGS
    assert not sink.counters + source.counters


@pytest.mark.parametrize("transport", ["tcp", "ipc", "inproc"])
@pytest.mark.parametrize("sink_binds", [True, False])
def test_a_slow_reader_still_gets_the_tail(rig, pair, transport, sink_binds):
    place, x = rig.place(transport), rig.signal(600_000)
    source = rig.source(pair[1], place, tags=True, hwm=1, bind=not sink_binds)
    sink = rig.sink(pair[0], place, ce.StreamFormat(30.72e6), tags=True, bind=sink_binds)
    sent = rig.send(sink, x, size=30_000)
    np.testing.assert_array_equal(rig.receive(source, pause_s=0.005).samples, x)
    sent()


def test_bare_samples_arrive_whole(rig, pair):
    place, x = rig.place(), rig.signal(200_000)
    source = rig.source(pair[1], place, sample_rate_hz=1e6)
    sent = rig.send(rig.sink(pair[0], place, drop=False), x, size=777)
    np.testing.assert_array_equal(rig.receive(source, len(x)).samples, x)
    sent()


def test_an_empty_stream_still_tells_its_format_and_ends(rig, pair):
    place = rig.place()
    sent = rig.send(rig.sink(pair[0], place, tags=True), rig.signal(0))
    source = rig.source(pair[1], place, tags=True)
    assert rig.start(source.await_format)() == ce.StreamFormat(1e6)
    assert rig.start(source.read)() is None
    sent()


def test_one_sample_is_passed_on_without_waiting_for_more(rig, pair):
    place = rig.place()
    sink = rig.sink(pair[0], place, drop=False)
    source = rig.source(pair[1], place, sample_rate_hz=1e6)
    for x in rig.signal(20, 1):
        written = rig.start(sink.write, Chunk(x))
        assert rig.receive(source, 1).samples == x
        written()


def test_long_provenance_arrives(rig):
    place, records = rig.place(), [{"note": "é" * 50_000}, {"seed": 2}]
    sent = rig.send(rig.sink("push", place, None, records, tags=True), rig.signal(30_000))
    source = rig.source("pull", place, tags=True)
    rig.start(source.await_format)()
    assert source.history() == records
    assert len(rig.receive(source).samples) == 30_000
    sent()


@pytest.mark.parametrize("sockets", [1, 3])
@pytest.mark.parametrize("vlen", [1, 4])
def test_antennas_travel_as_vectors_or_on_a_socket_each(rig, pair, sockets, vlen):
    places, x = ",".join(rig.place() for _ in range(sockets)), rig.signal(3, 60_000)
    sink = rig.sink(pair[0], places, ce.StreamFormat(1e6, 3), tags=True, vlen=vlen)
    sent = rig.send(sink, x, TAGS, size=9_999)
    source = rig.source(pair[1], places, tags=True)
    assert rig.start(source.await_format)() == ce.StreamFormat(1e6, 3)
    samples, tags = rig.receive(source)
    sent()
    np.testing.assert_array_equal(samples, x)
    assert tags == TAGS
    assert not sink.counters + source.counters


def test_antennas_may_be_sent_in_different_cuts(rig):
    places, x = [rig.place(), rig.place()], rig.signal(2, 30_000)
    source = rig.source("pull", ",".join(places), sample_rate_hz=1e6)
    for place, row, size in zip(places, x, (700, 4001), strict=True):
        rig.send(rig.sink("push", place), row, size=size)
    np.testing.assert_array_equal(rig.receive(source, 30_000).samples, x)


def test_antennas_may_be_fetched_in_any_order(rig):
    places, x = [rig.place(), rig.place()], rig.signal(2, 50_000)
    sent = rig.send(rig.sink("rep", ",".join(places), ce.StreamFormat(1e6, 2)), x)
    for antenna in (1, 0):
        source = rig.source("req", places[antenna], sample_rate_hz=1e6)
        np.testing.assert_array_equal(rig.receive(source, 50_000).samples, x[antenna])
    sent()


def test_antennas_stay_aligned_when_one_loses_a_message(rig):
    places, x = [rig.place(), rig.place()], rig.signal(2, 30)
    source = rig.source("pull", ",".join(places), tags=True, sample_rate_hz=1e6)
    for place, row, starts in zip(places, x, [(0, 10, 20), (0, 20)], strict=True):
        peer = rig.peer(zmq.PUSH, place, bind=True)
        for start in starts:
            opening = b"\xf0\x5f\x01" + start.to_bytes(8, "little") + bytes(8)
            peer.send(opening + row[start : start + 10].tobytes())
    np.testing.assert_array_equal(rig.receive(source, 20).samples, x[:, np.r_[:10, 20:30]])
    assert source.counters == {"missing_samples": 10, "dropped_samples": 10}


def test_a_longer_antenna_is_cut_and_its_sender_finishes(rig):
    places, x = [rig.place(), rig.place()], rig.signal(2, 50_000)
    source = rig.source("req", ",".join(places), tags=True)
    senders = [
        rig.send(rig.sink("rep", place, tags=True), row)
        for place, row in zip(places, (x[0], x[1, :100]), strict=True)
    ]
    np.testing.assert_array_equal(rig.receive(source).samples, x[:, :100])
    assert source.counters == {"dropped_samples": 49_900}
    for sent in senders:
        sent()


def test_different_antennas_at_the_two_ends_are_named(rig):
    place = rig.place()
    rig.send(rig.sink("push", place, ce.StreamFormat(1e6, 2), tags=True), rig.signal(2, 8))
    with pytest.raises(ce.InputError, match="sender has 2 antennas"):
        rig.receive(rig.source("pull", place, tags=True, antennas=4))


@pytest.mark.parametrize("sender_tags", [True, False])
def test_a_tag_mismatch_is_named(rig, pair, sender_tags):
    place = rig.place()
    rig.send(rig.sink(pair[0], place, tags=sender_tags, drop=False), rig.signal(100))
    with pytest.raises(ce.InputError, match="tag mismatch"):
        rig.receive(rig.source(pair[1], place, tags=not sender_tags, sample_rate_hz=1e6))
