"""Sources and sinks as radios."""

import json
import threading

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.cli.main import main
from tests.networks import heard, noise, radio
from tests.radios import BLOCK, RATE_HZ, free_ports, until
from tests.reference import error_db

X = noise(50_000)


def pair(sender, receiver, channel=None, rate_hz=RATE_HZ):
    (network := ce.Network(rate_hz)).link(sender, receiver, channel)
    return network


def record(path, samples, rate_hz=RATE_HZ):
    (ce.ArraySource(samples, rate_hz) >> ce.sink(path)).run()
    return path


def played(path):
    (ce.source(path) >> (kept := ce.ArraySink())).run()
    return kept


def test_a_plain_link_is_bit_exact_and_ends_with_its_recording(tmp_path):
    source, output = record(tmp_path / "in.sigmf-meta", X), tmp_path / "out.sigmf-meta"
    end = pair(ce.Radio("a", tx=source), ce.Radio("b", rx=output)).run()
    np.testing.assert_array_equal(played(output).samples, X)
    assert (end.samples_out, end.total_samples, end.live, end.counters) == (
        len(X),
        len(X),
        False,
        {},
    )


def test_the_longest_transmitter_sets_the_end_and_the_others_fall_silent():
    network, listener = ce.Network(RATE_HZ), radio("listener")
    network.link(ce.Radio("long", tx=X), listener)
    network.link(ce.Radio("short", tx=X[:777]), listener, ce.Delay(100 / RATE_HZ))
    expected = X.copy()
    expected[100:877] += X[:777]
    np.testing.assert_allclose(heard(network)["listener"], expected, atol=1e-6)


def test_a_seed_repeats_a_network_of_files_to_the_bit():
    def run(seed):
        jammer = ce.Radio("jammer", tx="noise:?duration_s=0.05")
        return heard(pair(jammer, radio("b", noise_power_db=-9), "tdl:EVA70"), seed)["b"]

    np.testing.assert_array_equal(run(1), run(1))
    assert error_db(run(2), run(1)) > -3


def test_sinks_get_as_many_antennas_as_the_links_give():
    mimo = ce.Fading(9, tx_antennas=2, rx_antennas=3, seed=1)
    y = heard(pair(ce.Radio("a", tx=(x := noise(9000, 2))), radio("b"), mimo))["b"]
    assert error_db(y, np.einsum("rtn,tn->rn", mimo.path_gains(0, 9000)[:, :, 0], x)) < -60


def test_audio_stays_real_and_a_carrier_reaches_the_link(tmp_path):
    import soundfile

    tone = 0.5 * np.sin(2 * np.pi * 1000 / 8000 * np.arange(8000))
    soundfile.write(tmp_path / "in.wav", tone, 8000)
    ends = ce.Radio("a", tx=tmp_path / "in.wav"), ce.Radio("b", rx=tmp_path / "out.wav")
    pair(*ends, ce.FrequencyOffset(200), 8000).run()
    y, _ = soundfile.read(tmp_path / "out.wav")
    assert y.shape == (8000,)
    assert np.abs(np.fft.rfft(y)).argmax() == 1200
    X.tofile(tmp_path / "x.cf32")
    sender, fading = ce.Radio("a", tx=f"{tmp_path}/x.cf32?carrier_hz=3G"), ce.Fading(speed_m_s=10)
    pair(sender, radio("b"), fading).check()
    assert fading.doppler_hz == pytest.approx(100, rel=1e-3)


def test_a_recording_holds_just_what_a_radio_heard_beside_its_port(tmp_path, stand_ins):
    tx, rx, base_tx = free_ports(3)
    terminal = ce.Radio(
        "ue", tx_port=tx, rx_port=rx, rx=tmp_path / "ue.sigmf-meta", noise_power_db=-9
    )
    network = pair(base := ce.Radio("base", tx_port=base_tx), terminal, "tdl:EPA5")
    network.link(ce.Radio("jammer", tx="tone:?frequency_hz=1k"), terminal, "gain:-3")
    with network.start(1):
        stand_ins.start(base)
        (stand_in := stand_ins.start(terminal)).hear(40)
    wire, recorded = stand_in.heard()[0], played(tmp_path / "ue.sigmf-meta").samples
    assert len(wire) >= 40 * BLOCK
    np.testing.assert_array_equal(recorded[: len(wire)], wire)
    (run,) = json.loads((tmp_path / "ue.sigmf-meta").read_text())["global"]["chanemu:provenance"]
    assert run["seed"] == 1
    assert {"base-ue.Tdl", "jammer-ue.Gain", "ue"} <= {block["name"] for block in run["blocks"]}


def test_a_recording_marks_where_a_restarted_radio_came_back(stand_ins):
    ports = free_ports(3)
    base = ce.Radio("base", tx_port=ports[0], rx_port=ports[1])
    terminal = ce.Radio("ue", rx_port=ports[2], rx=(kept := ce.ArraySink()))
    with pair(base, terminal) as network:
        (first := stand_ins.start(terminal)), (clock := stand_ins.start(base))
        first.hear(5)
        first.kill()
        until(lambda: not network.radio_statistics()["ue"].present)
        clock.hear(30)
        stand_ins.start(terminal).hear(5)
        joined = network.radio_statistics()["ue"].first_sample
    assert (kept.tags[-1].key, kept.tags[-1].value) == ("network_sample", joined)
    assert 5 * BLOCK <= kept.tags[-1].index < joined


def test_recordings_wait_for_the_first_live_radio_and_end_the_network(stand_ins):
    terminal, sender = ce.Radio("ue", rx_port=free_ports(1)), ce.Radio("a", tx=X[: 10 * BLOCK])
    (network := pair(sender, terminal)).link(sender, radio("monitor"))
    with network:
        until(lambda: "ue rx_port" in (network.statistics().waiting_for or ""))
        assert network.statistics().samples_out == 0
        stand_in = stand_ins.start(terminal)
        assert network.wait(120)
    until(lambda: stand_in.count == 10 * BLOCK)
    np.testing.assert_array_equal(stand_in.heard()[0], X[: 10 * BLOCK])


def test_live_sockets_lose_nothing_and_a_stall_is_named():
    inward, outward = free_ports(2)
    sender = ce.Radio("a", tx=f"zmq-pull://127.0.0.1:{inward}")
    receiver = ce.Radio("b", rx=[f"zmq-push://127.0.0.1:{outward}", kept := ce.ArraySink()])
    x = np.tile(X, 20)
    with (
        zmq.Context() as context,
        context.socket(zmq.PUSH) as push,
        context.socket(zmq.PULL) as pull,
        pair(sender, receiver, "gain:0") as network,
    ):
        push.linger, pull.rcvtimeo = 0, 120_000
        until(lambda: network.statistics().waiting_for == f"a zmq-pull://127.0.0.1:{inward}")
        push.bind(f"tcp://127.0.0.1:{inward}")
        for piece in np.split(x, 100):
            push.send(piece)
        until(lambda: network.statistics().waiting_for == f"b zmq-push://127.0.0.1:{outward}")
        assert len(kept.samples) < len(x) / 4
        pull.connect(f"tcp://127.0.0.1:{outward}")
        received = b""
        while len(received) < x.nbytes:
            received += pull.recv()
    assert received == x.tobytes() == kept.samples.tobytes()
    assert not network.statistics().counters


def test_a_chanemu_upstream_ends_a_network_and_its_end_is_passed_on():
    first, second = (f"://127.0.0.1:{port}?tags=true" for port in free_ports(2))
    network = pair(ce.Radio("a", tx=f"zmq-pull{first}"), ce.Radio("b", rx=f"zmq-push{second}"))
    upstream = ce.ArraySource(X, RATE_HZ, tags=[ce.Tag(5, "k", 1)]) >> ce.sink(f"zmq-push{first}")
    downstream = ce.source(f"zmq-pull{second}") >> (kept := ce.ArraySink())
    with downstream, network, upstream:
        assert downstream.wait(120) and network.wait(120)
    np.testing.assert_array_equal(kept.samples, X)
    assert network.statistics().counters == {"a.tx": {"dropped_tags": 1}}


def test_realtime_paces_a_network_of_files():
    end = pair(ce.Radio("a", tx=X[:4000]), radio("b"), rate_hz=8000).run(realtime=True)
    assert end.samples_out == 4000
    assert end.elapsed_s > 0.48


def test_a_failing_endpoint_is_named_and_leaves_no_thread():
    def full(_):
        raise OSError(28, "No space left on device")

    before = {thread for thread in threading.enumerate() if thread.name == "chanemu-port"}
    sender = ce.Radio("a", tx=X)
    network = pair(sender, ce.Radio("b", rx=[f"zmq-pub://{free_ports(1)[0]}", full]))
    with pytest.raises(ce.StreamError, match=r"^b\.rx#2: No space left"):
        network.run()
    assert {thread for thread in threading.enumerate() if thread.name == "chanemu-port"} <= before


MISTAKES = {
    "a.tx: .*it is at 1 Msps, and the network at 1.92 Msps; .*resample:1920000": (
        {"tx": "slow.sigmf-meta"},
        {"rx": "null:"},
    ),
    "b.rx: .*already exists": ({"tx": "tone:"}, {"rx": "slow.sigmf-meta"}),
    "is also an input": ({"tx": "raw.cf32"}, {"rx": "raw.cf32?force=true"}),
    "is also another output": ({"tx": "tone:"}, {"rx": ["new.cf32", "./new.cf32"]}),
    "b.rx and b.rx#2 both listen": ({"tx": "tone:"}, {"rx": ["zmq-push://2000", "zmq-pub://2000"]}),
    "a tx_port and b.rx both listen": ({"tx_port": 2000}, {"rx": "zmq-push://2000"}),
    "transmits through its port already": ({"tx": "tone:", "tx_port": 2000}, {"rx": "null:"}),
    "a radio has one source": ({"tx": ["tone:", "noise:"]}, {"rx": "null:"}),
    "b has no rx_port or rx": ({"tx": "tone:"}, {"tx": "tone:"}),
    "rx: .*cannot be an output; use zmq-push": ({"tx": "tone:"}, {"rx": "zmq-pull://2000"}),
    "port: 'nowhere://1' is not a port; choose from rfsim": (
        {"port": "nowhere://1"},
        {"rx": "null:"},
    ),
    "gives 2 antennas and b has 1 rx_port": ({"tx": "tone:?antennas=2"}, {"rx_port": 2000}),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_is_found_before_anything_opens(cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record("slow.sigmf-meta", X, 1e6)
    X.tofile("raw.cf32")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ce.InputError, match=cause):
        pair(ce.Radio("a", **MISTAKES[cause][0]), ce.Radio("b", **MISTAKES[cause][1])).run()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


MESH = """version = 1
sample_rate_hz = "1M"
[radios.a]
tx = "tone:?frequency_hz=1k&duration_s=0.01"
rx = "a.cf32"
[radios.b]
tx = { address = "tone:", frequency_hz = "2k", duration_s = 0.01 }
rx = ["b.cf32"]
[radios.c]
tx = "c.cf32"
rx = "c_heard.cf32"
[[links]]
from = ["a", "b", "c"]
to = ["a", "b", "c"]
channel = "gain:-20"
"""


@pytest.fixture
def mesh(tmp_path):
    np.exp(2j * np.pi * 3e-3 * np.arange(10_000)).astype(np.complex64).tofile(tmp_path / "c.cf32")
    (tmp_path / "mesh.toml").write_text(MESH)
    return tmp_path / "mesh.toml"


@pytest.mark.parametrize(("more", "links"), [("", 6), ("reciprocal = true", 3)])
def test_one_table_makes_a_mesh_in_which_nobody_hears_itself(more, links, mesh):
    mesh.write_text(MESH + more)
    assert len(ce.load_network(mesh).links) == links
    assert main(["run", str(mesh)]) == 0
    for own, name in enumerate(["a", "b", "c_heard"]):
        tones = np.fft.fft(np.fromfile(mesh.with_name(f"{name}.cf32"), np.complex64))[[10, 20, 30]]
        np.testing.assert_allclose(np.abs(tones) / 10_000, 0.1 * (np.arange(3) != own), atol=1e-5)
    assert main(["run", str(mesh)]) == 2
    assert main(["run", str(mesh), "--force"]) == 0


def test_a_network_is_swept_and_resumed(mesh, tmp_path):
    def score(run):
        assert run.samples is run.received["c"]
        return {name: float(np.mean(np.abs(y) ** 2)) for name, y in run.received.items()}

    def run():
        vary = {"*.gain_db": [-20, 0], "a.noise_power_db": ["none", 0], "b-c.enabled": [False]}
        return ce.sweep(mesh, tmp_path / "out", vary=vary, score=score, keep=True, workers=1)

    rows = list(run().rows())
    assert len(rows) == 4
    for row in rows:
        gain, noise_power = 10 ** (row["*.gain_db"] / 10), row["a.noise_power_db"] != "none"
        assert row["a"] == pytest.approx(2 * gain + noise_power, rel=5 / 100)
        assert (row["b"], row["c"]) == pytest.approx((2 * gain, gain), rel=1e-4)
        kept = played(tmp_path / "out" / row["recording"]).samples
        assert np.mean(np.abs(kept) ** 2) == pytest.approx(gain, rel=1e-4)
    assert len(list((tmp_path / "out/recordings").glob("*.sigmf-meta"))) == 12
    assert run().resumed == 4
    assert not mesh.with_name("a.cf32").exists()


def test_a_sweep_gives_a_network_the_channel_of_a_run_with_that_seed(tmp_path):
    def network():
        terminal, fading = radio("b", noise_power_db=-20), ce.Tdl("EVA70")
        terminal.set(at_s=0.01, noise_power_db=0)
        fading.set(at_s=0.02, doppler_hz=900)
        return pair(ce.Radio("a", tx=X), terminal, fading)

    result = ce.sweep(network(), tmp_path, seed=7, workers=1)
    (row,) = result.rows()
    expected = heard(network(), 7)["b"]
    np.testing.assert_array_equal(played(tmp_path / row["recording"]).samples, expected)
    assert (tmp_path / "recordings/000000.a-b-tdl.trace").exists()


def test_a_sweep_refuses_a_network_that_is_live_or_endless(tmp_path):
    with pytest.raises(ce.InputError, match="a is another program"):
        ce.sweep(pair(ce.Radio("a", tx_port=2000), radio("b")), tmp_path)
    with pytest.raises(ce.InputError, match="never ends"):
        ce.sweep(pair(ce.Radio("a", tx="tone:"), radio("b")), tmp_path)


def test_a_users_subclass_of_a_channel_is_reciprocal_too():
    class Counted(ce.Fading):
        def reset(self):
            super().reset()
            self.seen = 0

        def process(self, x):
            self.seen += x.shape[-1]
            return super().process(x) * np.float32(self.seen <= len(X))

    network, fading = ce.Network(RATE_HZ), Counted(doppler_hz=50, rx_antennas=2)
    fading.set(at_s=0.01, doppler_hz=500)
    sent = noise(len(X), 2)
    network.link(radio("a", X, RATE_HZ), radio("b", sent, RATE_HZ), fading, reciprocal=True)
    y, gains = heard(network), fading.path_gains(0, len(X))[:, 0, 0]
    assert error_db(y["b"], gains * X) < -60
    assert error_db(y["a"], (gains * sent).sum(axis=0)) < -60
