"""Peers that are absent, slow, restarted or of the wrong kind."""

import itertools
import time

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.core.stream import Chunk


def write_until(sink, x, done):
    """Return how many samples were written."""
    written = 0
    while not (done() or sink.cancelled.is_set()):
        sink.write(Chunk(x))
        written += x.shape[-1]
        time.sleep(0.001)
    return written


@pytest.mark.parametrize("sockets", [1, 2])
@pytest.mark.parametrize("bind", [True, False])
def test_cancelling_ends_a_wait_for_input(rig, pair, sockets, bind):
    places = ",".join(rig.place() for _ in range(sockets))
    source = rig.source(pair[1], places, tags=True, bind=bind)
    waiting = rig.start(source.await_format)
    time.sleep(0.02)
    assert not waiting.done()
    source.cancelled.set()
    assert waiting() is None
    assert source.read() is None


@pytest.mark.parametrize(("transport", "bind"), [("tcp", True), ("tcp", False), ("inproc", True)])
@pytest.mark.parametrize("sockets", [1, 2])
def test_cancelling_ends_a_wait_for_a_reader_and_counts_the_rest(
    rig, pair, transport, bind, sockets
):
    places = ",".join(rig.place(transport) for _ in range(sockets))
    sink = rig.sink(pair[0], places, ce.StreamFormat(1e6, sockets), tags=True, bind=bind)
    sent = rig.send(sink, rig.signal(sockets, 30_000))
    time.sleep(0.02)
    assert not sent.done()
    sink.cancelled.set()
    sent()
    assert sink.counters == {"dropped_samples": sockets * 30_000}


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_cancelling_ends_a_wait_for_delivery(rig, transport):
    place = rig.place(transport)
    rig.source("pull", place, sample_rate_hz=1e6, hwm=1)
    sink = rig.sink("push", place, hwm=1000)
    rig.start(sink.write, Chunk(rig.signal(2_000_000)))()
    finished = rig.start(sink.finish)
    time.sleep(0.05)
    assert not finished.done()
    sink.cancelled.set()
    finished()
    assert sink.counters == {"abandoned_queues": 1}


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_a_reader_that_leaves_does_not_hold_up_the_end(rig, transport):
    place = rig.place(transport)
    source = rig.source("pull", place, sample_rate_hz=1e6, hwm=1, tags=True)
    sink = rig.sink("push", place, hwm=1000, tags=True)
    rig.start(sink.write, Chunk(rig.signal(2_000_000)))()
    finished = rig.start(sink.finish)
    time.sleep(0.05)
    source.close()
    finished()


def test_a_stalled_reader_holds_a_bounded_time_of_signal(rig):
    place, x = rig.place(), rig.signal(32_768)
    source = rig.source("pull", place, sample_rate_hz=1e6, queue_s=0.1)
    sink = rig.sink("push", place, queue_s=0.1)
    writing = rig.start(write_until, sink, x, lambda: False)
    rig.receive(source, 1)
    time.sleep(0.4)
    sink.cancelled.set()
    # Each end has a queue and a kernel buffer, of 0.1 s each.
    assert writing() - sink.counters["dropped_samples"] < 0.4e6 + 2 * len(x)


def test_a_publisher_with_no_subscriber_drops_and_counts(rig):
    sink = rig.sink("pub", rig.place())
    rig.send(sink, rig.signal(30_000))()
    assert sink.counters == {"dropped_samples": 30_000}


def test_what_a_publisher_drops_is_what_its_subscriber_misses(rig):
    place, x = rig.place(), rig.signal(4096)
    source = rig.source("sub", place, tags=True, sample_rate_hz=1e6, hwm=1)
    sink = rig.sink("pub", place, tags=True, drop=True, hwm=2)
    first = rig.start(source.read)
    written = rig.start(write_until, sink, x, first.done)()
    early = sink.counters["dropped_samples"]
    written += rig.start(write_until, sink, x, lambda: sink.counters["dropped_samples"] > early)()
    finished = rig.start(sink.finish)
    received = len(first().samples) + len(rig.receive(source).samples)
    finished()
    missed = source.counters["missing_samples"] + source.counters["samples_before_joining"]
    assert source.counters["missing_samples"] > 0
    assert written - received == missed == sink.counters["dropped_samples"]


def test_a_stalled_subscriber_does_not_starve_another(rig):
    place, x = rig.place(), rig.signal(4096)
    stalled, reader = (rig.source("sub", place, sample_rate_hz=1e6, hwm=1) for _ in range(2))
    sink = rig.sink("pub", place, hwm=2)
    rig.start(write_until, sink, x, lambda: False)
    rig.receive(stalled, 1)
    assert len(rig.receive(reader, 1_000_000).samples) >= 1_000_000


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
@pytest.mark.parametrize("sink_binds", [True, False])
def test_a_sender_may_restart(rig, pair, transport, sink_binds):
    place, x = rig.place(transport), rig.signal(1000)
    source = rig.source(pair[1], place, tags=True, bind=not sink_binds)
    first = rig.sink(pair[0], place, tags=True, bind=sink_binds)
    written = rig.start(first.write, Chunk(x))
    rig.receive(source, 1000)
    written()
    waiting = rig.start(rig.receive, source)
    time.sleep(0.02)  # so that a request dies with the sender
    first.close()
    sent = rig.send(rig.sink(pair[0], place, tags=True, bind=sink_binds), 2 * x)
    np.testing.assert_array_equal(waiting().samples, 2 * x)
    sent()
    assert source.counters == {"peer_restarts": 1}


def test_a_sender_that_restarts_with_another_rate_is_refused(rig):
    place, x = rig.place(), rig.signal(10)
    source = rig.source("pull", place, tags=True)
    first = rig.sink("push", place, tags=True)
    rig.start(first.write, Chunk(x))()
    rig.receive(source, 10)
    first.close()
    rig.send(rig.sink("push", place, ce.StreamFormat(2e6), tags=True), x)
    with pytest.raises(ce.StreamError, match=r"changed from .*1 Msps to .*2 Msps"):
        rig.receive(source)


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
@pytest.mark.parametrize("sink_binds", [True, False])
def test_a_reader_may_restart(rig, pair, transport, sink_binds):
    place = rig.place(transport)
    sink = rig.sink(pair[0], place, None, [{"seed": 1}], tags=True, bind=sink_binds)

    def count_up():
        for start in itertools.count(0, 10):
            if sink.cancelled.wait(0.002):
                return
            sink.write(Chunk(np.arange(start, start + 10).astype(np.complex64)))

    rig.start(count_up)
    for _ in range(2):
        source = rig.source(pair[1], place, tags=True, bind=not sink_binds)
        assert rig.start(source.await_format)() == ce.StreamFormat(1e6)
        assert source.history() == [{"seed": 1}]
        samples = rig.receive(source, 50).samples
        start = source.counters["samples_before_joining"]
        np.testing.assert_array_equal(samples, start + np.arange(len(samples)))
        source.close()
    assert start >= 50


def test_a_request_that_died_with_a_plain_rep_is_repeated(rig):
    place, x = rig.place(), rig.signal(4)
    read = rig.start(rig.source("req", place, sample_rate_hz=1e6).read)
    first = rig.peer(zmq.REP, place, bind=True)
    first.recv()
    first.close()
    second = rig.peer(zmq.REP, place, bind=True)
    second.recv()
    time.sleep(0.25)  # a slow reply is not a lost one
    second.send(x)
    np.testing.assert_array_equal(read().samples, x)


def test_a_source_names_a_peer_of_the_wrong_type(rig):
    place = rig.place()
    rig.peer(zmq.PUB, place, bind=True)
    with pytest.raises(ce.StreamError, match="wrong type"):
        rig.receive(rig.source("pull", place, sample_rate_hz=1e6))


@pytest.mark.parametrize(("kind", "wrong"), [("push", zmq.SUB), ("pub", zmq.PULL)])
def test_a_sink_names_a_peer_of_the_wrong_type(rig, kind, wrong):
    place = rig.place()
    rig.peer(wrong, place, bind=True)
    sink = rig.sink(kind, place, bind=False)
    with pytest.raises(ce.StreamError, match="wrong type"):
        rig.start(write_until, sink, rig.signal(4), lambda: False)()
