"""Another package adds a channel, a source, a sink and a port."""

import ast
import shutil
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main
from tests.networks import heard, radio
from tests.plug_in.chanemu_example import HEADER
from tests.radios import free_ports, until
from tests.reference import Tones, error_db

MODULE = Path(__file__).with_name("chanemu_example.py")
ENTRY_POINTS = """
[chanemu.blocks]
echo = chanemu_example:Echo
[chanemu.sources]
count = chanemu_example:Counter
wrong = chanemu_example:Text
[chanemu.sinks]
text = chanemu_example:Text
[chanemu.ports]
udp = chanemu_example:Datagrams
"""
RATE_HZ, N, SIGNAL = 1e6, np.arange(20_000), Tones()


@pytest.fixture(autouse=True)
def example(tmp_path, monkeypatch):
    """Install it as pip would: the module, and beside it the record of its entry points."""
    site = tmp_path / "site"
    (record := site / "chanemu_example-1.0.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: chanemu-example\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(ENTRY_POINTS)
    shutil.copy(MODULE, site)
    monkeypatch.syspath_prepend(site)
    monkeypatch.chdir(tmp_path)
    yield __import__("chanemu_example")
    del sys.modules["chanemu_example"]


def through_echo(n, delay_samples, doppler_hz):
    late = SIGNAL.at(n - 15 - delay_samples)
    return SIGNAL.at(n - 15) + 0.5 * np.exp(2j * np.pi * doppler_hz / RATE_HZ * n) * late


def test_it_uses_public_names_alone():
    nodes = list(ast.walk(ast.parse(MODULE.read_text())))
    assert not any(isinstance(n, ast.ImportFrom) and "chanemu" in n.module for n in nodes)
    used = {n.attr for n in nodes if isinstance(n, ast.Attribute) and ast.unparse(n.value) == "ce"}
    assert {"Channel", "Source", "Sink", "Port"} <= used <= set(ce.__all__)


def test_its_channel_streams_changes_and_has_a_history(example):
    echo = example.Echo(3.3e-6, doppler_hz=700)
    echo.set(at_sample=9000, delay_s=7.5e-6)
    truth_ahead = echo.prepare(RATE_HZ).path_delays_s(19_000, 1)[:, 0]
    before = echo.history
    y = np.concatenate([echo.process(x) for x in np.split(SIGNAL.at(N), [5, 9100])])
    assert error_db(y[50:9000], through_echo(N[50:9000], 3.3, 700)) < -60
    assert error_db(y[9256:], through_echo(N[9256:], 7.5, 700)) < -60
    np.testing.assert_allclose(truth_ahead, [0, 7.5e-6])
    delays = [h.model_at(n).delay_samples for h in (before, echo.history) for n in (8999, 9000)]
    assert delays == pytest.approx([3.3, 3.3, 3.3, 7.5])
    assert len(echo.history.segment_at(9100).delays_samples) == 4


def test_its_channel_is_traced_and_reciprocal_and_known_to_a_receiver(example):
    replay = ce.Replay(ce.record_trace(example.Echo(3.3e-6, doppler_hz=700), 0.02))
    assert replay.prepare(RATE_HZ).path_delays_s(5, 1)[1, 0] == pytest.approx(3.3e-6)
    network, x = ce.Network(RATE_HZ), SIGNAL.at(N)
    ends = radio("a", x, RATE_HZ), radio("b", x, RATE_HZ)
    network.link(*ends, "echo:3.3us,doppler_hz=700", reciprocal=True)
    for y in heard(network).values():
        assert error_db(y[50:-50], through_echo(N[50:-50] + 15, 3.3, 700)) < -60
    modem = ce.Modem("64qam", ofdm_bandwidth_hz=1.4e6)
    curve = ce.measure_error_rates(modem, "echo:2us", eb_n0_db=[40], max_bits=400_000, workers=1)
    assert curve.points[0].errors == 0


def test_its_source_and_sink_work_on_the_command_line_and_as_a_radio():
    assert (
        main(["run", "-i", "count:?length=700", "--rate", "1k", "-o", "text://a.txt", "gain:20"])
        == 0
    )
    np.testing.assert_allclose(np.loadtxt("a.txt"), 10 * np.arange(700), rtol=1e-6)
    network = ce.Network(1e3)
    network.link(ce.Radio("a", tx="count:"), ce.Radio("b", rx="text://b.txt"))
    network.run()
    np.testing.assert_array_equal(np.loadtxt("b.txt"), np.arange(1000))


def test_its_port_puts_samples_where_their_timestamps_say():
    (port,) = free_ports(1)
    Path("net.toml").write_text(
        f'version = 1\nsample_rate_hz = "1k"\n[radios.node]\nport = "udp://127.0.0.1:{port}"\n'
        '[radios.beacon]\ntx = "count:?length=9000"\nrx = "beacon.cf32"\n'
        '[[links]]\nfrom = "node"\nto = "beacon"\nreciprocal = true\n'
    )
    with socket.socket(type=socket.SOCK_DGRAM) as peer, ce.load_network("net.toml") as network:
        peer.settimeout(120)
        peer.connect(("127.0.0.1", port))
        for index, value in (0, 1), (300, 2), (390, 3):  # a gap, and then ten that come too late
            peer.send(HEADER.pack(index, 100) + np.full(100, value, np.complex64).tobytes())
        received = np.zeros(0, np.complex64)
        while len(received) < 490:
            data = peer.recv(2**16)
            assert HEADER.unpack_from(data)[0] == len(received)
            received = np.append(received, np.frombuffer(data, np.complex64, offset=HEADER.size))
        peer.send(b"")
        until(lambda: not network.radio_statistics()["node"].present)
    np.testing.assert_array_equal(received, np.arange(490))
    expected = np.repeat([1, 0, 2, 3], [100, 200, 100, 90])
    np.testing.assert_array_equal(np.fromfile("beacon.cf32", np.complex64)[:490], expected)
    assert network.statistics().counters == {"node": {"late_samples": 10, "departures": 1}}


def test_mistakes_name_the_scheme_or_the_package():
    with pytest.raises(ce.InputError, match="did you mean udp"):
        ce.Radio("a", port="upd://127.0.0.1:1")
    with pytest.raises(ce.InputError, match="did you mean count"):
        ce.source("cuont://")
    with pytest.raises(ce.InputError, match=r"source wrong .*not a subclass of chanemu\.Source"):
        ce.source("wrong:")


@pytest.mark.parametrize(
    ("segment", "cause"),
    [
        ({"gains": lambda n: np.ones((len(n), 3))}, "gains shaped"),
        ({"delays_samples": np.array([-99.0])}, "delay of 0 or more"),
        ({"delays_samples": np.array([np.nan])}, "delay of 0 or more"),
        ({"delays_samples": np.zeros(0)}, "delay of 0 or more"),
        ({"delays_samples": np.array([1e12])}, "samples of memory"),
        ({"max_frequency": np.nan}, "max_frequency"),
        ({"stop_sample": 0}, "must hold sample 0"),
    ],
)
def test_a_wrong_model_is_refused_before_any_kernel_sees_it(segment, cause):
    class Model(ce.ChannelModel):
        def segment_at(self, sample_index):
            right = {"gains": lambda n: np.ones((len(n), 1, 1, 1)), "delays_samples": np.zeros(1)}
            return ce.ChannelSegment(**right | segment)

    class Wrong(ce.Channel):
        def build_model(self):
            return Model()

    with pytest.raises(ce.InputError, match=f"Wrong: .*{cause}"):
        Wrong().prepare(RATE_HZ)
