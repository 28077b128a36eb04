"""What would pile up, or drift, over a week."""

import gc
import os

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.control import change_log
from chanemu.control.control import Control
from chanemu.io.zeromq import connection
from chanemu.runtime.meters import Meter
from tests.radios import free_ports, until


def test_steering_and_its_log_hold_on_to_nothing():
    blocks = ce.Gain(), ce.Awgn(snr_db=20), ce.FrequencyOffset(offset_hz=1), ce.Delay(delay_s=0)
    graph = ce.Flowgraph().connect(
        ce.source("tone:", sample_rate_hz=1e4), *blocks, ce.sink("null:")
    )
    control, rounds = Control(graph), 200

    def steer():
        for step in range(rounds):
            control.set("gain", gain_db=-(step % 30), ramp_s=1e-3)
            control.set("awgn", snr_db=step % 30)
            control.set("offset", offset_hz=step)
            control.set("delay", delay_s=step % 7 * 1e-4)
            control.stats()
        goal = graph.statistics().samples_out + 2000
        until(lambda: graph.statistics().samples_out > goal)

    def live_objects():
        gc.collect()
        return len(gc.get_objects())

    with ce.log_changes(graph, "changes.toml"), graph.start(1, True):
        steer()
        before = live_objects()
        steer()
        until(lambda: live_objects() < before + rounds / 2, timeout_s=20)


def test_changes_do_not_pile_up_for_a_reader_that_never_reads(monkeypatch):
    monkeypatch.setattr(change_log, "MAX_UNREAD_CHANGES", 10)
    os.mkfifo("log")
    gain = ce.Gain()
    graph = ce.source("tone:", sample_rate_hz=1e4) >> gain >> ce.sink("null:")
    fault = pytest.raises(ce.StreamError, match="log is cut short, as its reader fell 10 changes")
    with fault, ce.log_changes(graph, "log"), graph.start(1, True):
        until(lambda: graph.statistics().samples_out)
        for step in range(50):
            gain.set(gain_db=-step)
        reader = os.open("log", os.O_RDONLY)
        text = b""
        while text.count(b"[[timeline]]") < 10:
            text += os.read(reader, 2**16)
    os.close(reader)
    assert text.count(b"[[timeline]]") == 10


def test_news_of_an_absent_peer_is_read_while_the_stream_waits_elsewhere(monkeypatch):
    monkeypatch.setattr(connection, "_TIDYING_PERIOD_S", 0.01)
    events = []
    monkeypatch.setattr(connection.Connection, "_note", lambda _, event, __: events.append(event))
    source = ce.source(f"zmq-pull://127.0.0.1:{free_ports(1)[0]}", sample_rate_hz=1e6)
    source.check()
    source.open()
    try:
        until(lambda: events.count(zmq.EVENT_CONNECT_RETRIED) > 3)
    finally:
        source.close()


def test_a_weak_level_is_still_measured_after_a_long_strong_one():
    meter = Meter(ce.StreamFormat(1000), {})
    for amplitude in 1e6, 1e-6, 1e-6, 1e-6:
        meter.measure(np.full(1000, amplitude, np.complex64))
    assert meter.level_dbfs(recent=True) == pytest.approx(-120, abs=0.01)
