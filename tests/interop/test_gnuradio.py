"""chanemu between real GNU Radio flowgraphs."""

import contextlib
import json
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.core.stream import Chunk
from chanemu.io.zeromq import pmt
from tests.peers import require_peer

SYSTEM_PYTHON = Path("/usr/bin/python3")
PAIRS = [("push", "pull"), ("pub", "sub"), ("rep", "req")]
PERIOD_ITEMS = 1000
ITEMS = 20_000


@pytest.fixture(scope="module")
def gnuradio_python():
    command = [SYSTEM_PYTHON, "-c", "from gnuradio import zeromq"]
    found = SYSTEM_PYTHON.exists() and not subprocess.run(command, capture_output=True).returncode
    return require_peer(found and SYSTEM_PYTHON, "GNU Radio")


@pytest.fixture
def places():
    with socket.socket() as first, socket.socket() as second:
        for probe in (first, second):
            probe.bind(("127.0.0.1", 0))
        return [f"tcp://127.0.0.1:{probe.getsockname()[1]}" for probe in (first, second)]


@pytest.fixture
def spawn():
    with contextlib.ExitStack() as processes:

        def start(*command):
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            process = processes.enter_context(subprocess.Popen(command, text=True, **pipes))
            processes.callback(process.kill)
            return process

        yield start


@pytest.fixture
def gnuradio(gnuradio_python, spawn):
    def start(sink, source, **settings):
        settings |= {"sink": sink, "source": source, "period_items": PERIOD_ITEMS, "items": ITEMS}
        script = Path(__file__).with_name("gnuradio_peer.py")
        return spawn(gnuradio_python, script, json.dumps(settings))

    return start


def report_of(peer):
    line = peer.stdout.readline()
    assert line, peer.stderr.read()
    report = json.loads(line)
    return np.array(report["samples"]) @ [1, 1j], report["tags"], report["sent_tags"]


def check_ramp(report, kind, gain_db, tags, vlen=1):
    """GNU Radio must read its own ramp, scaled and unbroken, with each tag on its own sample."""
    samples, received_tags, sent_tags = report
    samples = samples / 10 ** (gain_db / 20)
    # A subscriber misses the start. No other socket does.
    first = round(samples[0].real) // vlen if kind == "pub" else 0
    ramp = (first * vlen + np.arange(ITEMS * vlen)) % (PERIOD_ITEMS * vlen)
    np.testing.assert_allclose(samples, ramp, rtol=1e-6)
    expected = sorted(
        [index, *fields]
        for offset, *fields in sent_tags
        for index in range((offset - first) % PERIOD_ITEMS, ITEMS, PERIOD_ITEMS)
    )
    assert sorted(received_tags) == (expected if tags else [])


@pytest.mark.parametrize("tags", [False, True])
@pytest.mark.parametrize(("writer", "reader"), PAIRS)
def test_each_socket_pair(gnuradio, places, writer, reader, tags):
    a, b = places
    peer = gnuradio((writer, a), (reader, b), tags=tags)
    source = ce.source(f"zmq-{reader}://{a}", sample_rate_hz=5e5, tags=tags)
    sink = ce.sink(f"zmq-{writer}://{b}", tags=tags, drop=False)
    with source >> ce.Gain(gain_db=-6) >> sink:
        report = report_of(peer)
    check_ramp(report, writer, -6, tags)


def test_a_flowgraph_is_a_radio_of_a_network(gnuradio, places):
    """It is one radio's `tx` and another's `rx`, beside a recording."""
    peer, network = gnuradio(("push", places[0]), ("pull", places[1])), ce.Network(5e5)
    listener = ce.Radio("listener", rx=[f"zmq-push://{places[1]}", recording := ce.ArraySink()])
    network.link(ce.Radio("sender", tx=f"zmq-pull://{places[0]}"), listener, "gain:-6")
    with network:
        report = report_of(peer)
    check_ramp(report, "push", -6, tags=False)
    np.testing.assert_allclose(recording.samples[:ITEMS], report[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("writer", "reader", "key", "layout"),
    [("pub", "sub", "rx", {"antennas": 4}), ("rep", "req", "", {"vlen": 4})],
)
def test_keys_and_vectors_over_ipc(gnuradio, writer, reader, key, layout):
    with tempfile.TemporaryDirectory() as directory:
        a, b = (f"ipc://{directory}/{name}" for name in "ab")
        peer = gnuradio((writer, a), (reader, b), tags=True, key=key, vlen=4)
        options = {"tags": True, "key": key, **layout}
        source = ce.source(f"zmq-{reader}://{a}", sample_rate_hz=5e5, **options)
        with source >> ce.Gain(gain_db=-6) >> ce.sink(f"zmq-{writer}://{b}", **options):
            report = report_of(peer)
    check_ramp(report, writer, -6, tags=True, vlen=4)


@pytest.fixture
def finite_report(gnuradio, places):
    """What GNU Radio reads of two streams in turn, so that it must read on past an end."""
    peer = gnuradio(None, ("pull", places[0]), tags=True)
    for part in np.arange(ITEMS).astype(np.complex64).reshape(2, -1):
        with contextlib.closing(ce.sink(f"zmq-push://{places[0]}?tags=true")) as sink:
            sink.open(ce.StreamFormat(1e6), [{"seed": 1}])
            sink.write(Chunk(part))
            sink.finish()
    return report_of(peer)


def test_gnuradio_gets_the_tail_of_a_stream_and_none_of_the_control_tags(finite_report):
    samples, tags, _ = finite_report
    np.testing.assert_array_equal(samples, np.arange(ITEMS))
    assert tags == []


def test_what_each_kind_of_value_becomes(finite_report):
    sent_tags = finite_report[2]
    two = {"a": 1, "b": 2.0}
    expected = {
        "true": True, "false": False, "nil": None, "symbol": "é", "int32": -2, "int64": 2**40,
        "complex": 1 - 2j, "rx_time": (pmt.UInt64(5), 0.25), "list": pmt.Pair(1, pmt.Pair(2, None)),
        "vector": [True, True], "dict": two, "nested": {"inner": two},
    }  # fmt: skip
    for name in ("u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64", "c32", "c64"):
        size_bytes = int(name[1:]) // (4 if name[0] == "c" else 8)
        expected[name] = np.array([1, 100], name[0].replace("s", "i") + str(size_bytes))
    decoded = {
        pmt.Decoder(bytes.fromhex(key)).value(): pmt.Decoder(bytes.fromhex(value)).value()
        for _, key, value, _ in sent_tags
    }
    assert repr(decoded) == repr(expected)


@pytest.mark.parametrize("gnuradio_tags", [False, True])
def test_a_tag_mismatch_is_named(gnuradio, spawn, places, gnuradio_tags):
    a, b = places
    gnuradio(("push", a), ("pull", b), tags=gnuradio_tags)
    chanemu = spawn(
        *(sys.executable, "-m", "chanemu", "run", "--rate", "500k", "gain:-6"),
        *("-i", f"zmq-pull://{a}?tags={not gnuradio_tags}", "-o", f"zmq-push://{b}"),
    )
    _, errors = chanemu.communicate(timeout=600)
    assert chanemu.returncode == 2, errors
    assert "tag mismatch" in errors
    assert "Traceback" not in errors
