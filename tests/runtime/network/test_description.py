"""Networks as users write them, in Python and in files, and their mistakes."""

import socket
from pathlib import Path

import pytest

import chanemu as ce
from chanemu.cli.main import main

SAMPLE = Path(__file__).with_name("samples") / "version_1.toml"


def test_a_version_1_file_still_opens():
    network = ce.load_network(SAMPLE)
    formats = network.check()
    base, link = network.radios["base"], network.links["base-far"]
    assert [network.name_of(node) for node in network.nodes] == [
        *("base", "near", "far", "monitor"),
        *("base-near", "base-near.Tdl", "base-near.Gain"),
        *("base-far", "base-far.Tdl", "base-far.Gain", "near-monitor"),
    ]
    assert (base.tx_reference_db, base.rx_reference_db, base.rx_clip_amplitude) == (80, -12.5, 1)
    assert (base.noise_power_db, base.seed) == (-40, 3)
    assert (link.sender, link.reciprocal, link.blocks[1].gain_db) == (base, True, -6.5)
    assert not network.links["near-monitor"].enabled
    assert (formats[base], formats[link]) == (ce.StreamFormat(1.92e6, 2), ce.StreamFormat(1.92e6))


def test_check_prints_each_stack_s_device_arguments(capsys):
    assert main(["check", str(SAMPLE)]) == 0
    printed = capsys.readouterr().out.replace("tcp://127.0.0.1", "")
    ports = "tx_port0=:2000,tx_port1=:2002,rx_port0=:2001,rx_port1=:2003"
    for expected in (
        f"--rf.device_name=zmq --rf.device_args={ports},id=base,base_srate=1.92e6\n",
        f"ru_sdr --device_driver zmq --device_args {ports} --srate 1.92\n",
        "'--zmq.[0].tx_channels' :2000,:2002 '--zmq.[0].rx_channels' :2001,:2003\n",
        "=tx_port=:2101,rx_port=:2100,id=near,",
        "=rx_port=:2300,id=monitor,",
    ):
        assert expected in printed


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rx_port = 2200", "rx_port = 2003", "base rx_port and far rx_port both listen on"),
        ("tx_port = 2201", 'tx_port = "localhost:2100"', "near rx_port and far tx_port both"),
        ("rx_port = 2200", "rx_port = 70000", "far: rx_port: a port is from 1 to 65535"),
        ("rx_port = 2200", "", "base-far: far has no rx_port"),
        ("rx_port = 2200", "rxport = 2200", "did you mean rx_port?"),
        ('to = "monitor"', 'to = "monitr"', "links, entry 2: to: no radio 'monitr'; did you"),
        ('to = "monitor"', 'to = "base"', "reciprocal link that leads from near to base already"),
        ('to = "monitor"', 'to = "far"', "[radios.monitor] has no link"),
        ('to = "monitor"', 'to = "near"', "two radios with different names"),
        ("enabled", "enable", "did you mean enabled?"),
        ("enabled = false", 'channel = "clock:5"', "a network has one sample clock"),
        ("enabled = false", 'channel = "tdl:EPA5,rx_antennas=2"', "monitor has 1 rx_port"),
        ("tx_antennas = 2", "tx_antennas = 1", "set tx_antennas=2"),
        ('"gain:-6.5"', '"awgn:snr_db=3"', "base-near: Awgn is more than paths and gains"),
        ('sample_rate_hz = "1.92M"', "", "it has no sample rate"),
        ("[radios.far]", '[radios."f-r"]', "letters, digits and underscores"),
        ("version = 1", "version = 2", "upgrade chanemu"),
    ],
)
def test_a_mistake_names_its_place(old, new, message, tmp_path, capsys):
    path = tmp_path / "cell.toml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    assert main(["check", str(path)]) == 2
    said = " ".join(capsys.readouterr().err.split())
    assert message in said
    assert "cell.toml" in said


def test_the_two_loaders_point_to_each_other(tmp_path):
    with pytest.raises(ce.InputError, match="load_network"):
        ce.load_flowgraph(SAMPLE)
    (path := tmp_path / "chain.toml").write_text('version = 1\ninput = "a"\noutput = "b"')
    with pytest.raises(ce.InputError, match="load_flowgraph"):
        ce.load_network(path)


def test_seeds_follow_names_and_not_the_order_of_links(radio):
    def seeds(names, seed):
        base, network = radio("base"), ce.Network(1.92e6)
        for name in names:
            network.link(base, radio(name), ce.Fading(doppler_hz=5))
        network.check(seed)
        return {network.name_of(n): n.seed for n in network.nodes if "seed" in n.settings}

    few, more, other = seeds("b", 1), seeds("ab", 1), seeds("b", 2)
    assert few.items() < more.items()
    assert len({*more.values(), *other.values()}) == len(more) + len(other)


def test_a_block_serves_one_link_and_one_run(radio):
    a, b, gain, network = radio("a"), radio("b"), ce.Gain(), ce.Network(1e6)
    link = network.link(a, b, gain)
    with pytest.raises(ce.InputError, match=r"b-a: its block is also a-b\.Gain"):
        network.link(b, a, gain)
    with network:
        with pytest.raises(ce.InputError, match="running"):
            (ce.ArraySource([1], 1e6) >> gain >> ce.ArraySink()).run()
        with pytest.raises(ce.InputError, match="running"):
            network.link(b, a)
        with pytest.raises(ce.InputError, match="a-b: reciprocal cannot change"):
            link.set(enabled=False, reciprocal=True)
        assert link.enabled


def test_a_port_in_use_is_refused_and_leaves_nothing_open(radio):
    a, b, network = radio("a"), radio("b"), ce.Network(1e6)
    network.link(a, b, ce.Gain(), reciprocal=True)
    with (
        socket.create_server(("127.0.0.1", b.rx_port[0].port)),
        pytest.raises(ce.InputError, match=f"b: {b.rx_port} is already in use"),
    ):
        network.start()
    with network:
        assert not network.wait(0)
