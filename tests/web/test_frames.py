"""What the page is sent, against theory and the stream itself."""

import json
import math
import socket
import urllib.request

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

import chanemu as ce
from chanemu.blocks.registry import BUILT_IN_BLOCKS, block_class
from chanemu.core.parameters import parameters_of
from chanemu.runtime.runnable import inside_of
from chanemu.web.display.controls import controls_of
from tests.page import RATE_HZ, Latest, Loop, by_the_wall, client_of, tone, watched
from tests.radios import StandIns, free_ports, until

LIGHT_M_S = 299_792_458


def db(amplitudes):
    return 20 * np.log10(np.abs(amplitudes))


def waterfall_db(frame):
    return frame["peaks_db"][:, None] - frame["steps_down"].reshape(-1, 256) / 4


def at(count):
    return lambda frame: frame["statistics"]["samples_out"] == count and "channel" in frame


def test_a_tone_and_noise_read_their_levels():
    blocks = ce.FrequencyOffset(-300e3) >> ce.Awgn(snr_db=20) >> ce.Gain(-6)
    with watched(Loop(tone(100e3)) >> blocks >> ce.sink("null:")) as client:
        client.frame_when(lambda frame: frame["statistics"]["samples_out"] > 200_000)
        frame = client.frame_when(lambda frame: "after" in frame and "before" in frame)
    assert (frame["before"].argmax(), frame["after"].argmax()) == (512 + 100, 512 - 200)
    assert (frame["before"].max(), frame["after"].max()) == pytest.approx((0, -6), abs=0.2)
    # The window's noise bandwidth is 2.0 bins (Harris 1978, table I).
    floor_db = 10 * np.log10(np.mean(10 ** (frame["after"][400:] / 10)))
    assert floor_db == pytest.approx(-26 + 10 * math.log10(2 / 1024), abs=1)
    expected = {"input_dbfs": 0, "output_dbfs": -5.96, "noise_dbfs": -26, "snr_db": 20}
    assert frame["levels"] == pytest.approx(expected, abs=0.1)


def test_a_real_signal_has_a_one_sided_spectrum():
    with watched(Loop(0.5 * tone(100e3), real=True) >> ce.sink("null:")) as client:
        levels = client.frame_when(lambda frame: "after" in frame)["after"]
    assert (levels.argmax(), levels.max()) == (200, pytest.approx(-6.02, abs=0.01))


def test_there_is_no_snr_where_a_channel_reshapes_the_noise():
    graph = Loop(tone(0)) >> ce.Awgn(snr_db=20) >> ce.Fading(doppler_hz=5) >> ce.sink("null:")
    with watched(graph) as client:
        assert client.frame_when(lambda f: f["levels"]["output_dbfs"])["levels"]["snr_db"] is None


def test_the_plots_of_an_antenna_pair_match_the_stream_across_a_change():
    tdl = ce.Tdl(delays_s=[0, 5 / RATE_HZ], powers_db=[0, 0], doppler_hz=20, tx_antennas=2)
    tdl.set(at_s=0.1005, doppler_hz=40, powers_db=[0, -3])
    # The second antenna sends the carrier, and a tone in the middle of column 160.
    x = np.array([0 * tone(0), tone(0) + tone(130e3)])
    out, count = ce.ArraySink(), 204_800
    with watched(Loop(x, count) >> tdl >> out, realtime=False) as client:
        client.frame_when(at(count), tx=1, span_s=0.2)
        frame = client.frame(tx=1, span_s=0.2)
    y, times = out.samples, (np.arange(1000) * 204.8).astype(int)
    # A quarter of a cycle on, or near it, gives a second equation for the two gains.
    turns = [np.exp(2j * np.pi * 130e3 * (times + lag) / RATE_HZ) for lag in (0, 2)]
    at_tone = (y[times + 2] - y[times]) / (turns[1] - turns[0])
    at_carrier = y[times] - at_tone * turns[0]
    steady = times > 100
    assert np.abs(10 ** (frame["carrier_db"] / 20) - abs(at_carrier))[steady].max() < 0.01
    shown = 10 ** (waterfall_db(frame)[:, 160] / 20)
    assert shown[1:] == pytest.approx(abs(at_tone[4::4]), rel=0.02, abs=0.01)
    assert sorted(frame["delays_s"]) == pytest.approx([0, 5 / RATE_HZ])
    share = 1 / (1 + 10**0.3)
    assert frame["channel"]["spread_s"] == pytest.approx(5 / RATE_HZ * (share - share**2) ** 0.5)


def test_rays_and_delays_follow_the_law_of_reflection():
    with watched(Loop(tone(0)) >> by_the_wall() >> ce.sink("null:")) as client:
        frame = client.frame_when(lambda frame: "channel" in frame)
    bounced, direct = frame["map"]["rays"]
    assert direct == [pytest.approx(db(LIGHT_M_S / 1e9 / (4 * math.pi * 100)), abs=0.1)]
    assert bounced[1:] == pytest.approx([0, 20], abs=0.1)
    assert frame["delays_s"] * LIGHT_M_S == pytest.approx([100, math.hypot(100, 40)])


def test_a_moving_end_is_where_its_route_says():
    car = ce.Trajectory(positions_m=[(0, 0, 10), (100, 0, 10)], speed_m_s=20)
    with watched(Loop(tone(0), 512_000) >> by_the_wall(car) >> ce.sink("null:"), False) as client:
        client.frame_when(at(512_000))
        frame = client.frame()
    assert frame["map"]["ends_m"][1] == pytest.approx([10, 0, 10], abs=0.05)
    assert frame["channel"]["doppler_hz"] == pytest.approx(20e9 / LIGHT_M_S, rel=1e-3)
    assert min(frame["delays_s"]) * LIGHT_M_S == pytest.approx(60, abs=0.05)


def test_watching_alters_no_sample_and_leaves_no_tap():
    def stream(frames):
        source, out = Loop(tone(0), 409_600), ce.ArraySink()
        car = ce.Trajectory(positions_m=[(0, 0, 10), (100, 0, 10)], speed_m_s=50)
        graph = source >> ce.Tdl("EVA", doppler_hz=5000) >> by_the_wall(car) >> out
        with ce.serve(graph, 0, page=True) as server, graph.start(1, realtime=True):
            with client_of(server) as client:
                for n in range(frames):
                    client.frame(view=n // 2 % 2, span_s=1.0)
            until(lambda: graph.statistics().samples_out == source.count)
            until(lambda: inside_of(graph).scheduler.input_meters[source].tap is None)
        return out.samples

    assert np.array_equal(stream(frames=6), stream(frames=0))


def test_a_client_that_asks_and_never_reads_holds_up_nobody():
    out = Latest()
    graph = Loop(tone(0)) >> ce.Fading(doppler_hz=5) >> out
    with (
        ce.serve(graph, 0, page=True) as server,
        graph.start(realtime=True),
        socket.socket() as deaf,
    ):
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect(("127.0.0.1", int(server.url.rpartition(":")[2])))
        deaf.sendall(
            b"GET /_page/frames HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\n"
            b"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
            b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        )
        assert b" 101 " in deaf.recv(100)
        deaf.sendall(b"\x81\x82\0\0\0\0{}" * 1000)
        with client_of(server) as client:
            counts = [client.frame()["statistics"]["samples_out"] for _ in range(8)]
        assert counts[-1] > counts[0]
        out.fresh()


def test_bad_choices_close_the_socket_and_the_page_allows_no_inline_code():
    bad = [{"view": -1}, {"rx": 0.5}, {"span_s": 1e9}, {"span_s": []}, {"other": 1}, [], None]
    with ce.serve(Loop(tone(0)) >> ce.sink("null:"), 0, page=True) as server:
        for message in [*map(json.dumps, bad), "[" * 5000, b"{}"]:
            with client_of(server) as client, pytest.raises(ConnectionClosed, match="1008"):
                client.socket.send(message)
                client.socket.recv(30)
        with client_of(server) as client:
            assert not client.frame(view=99, rx=99)["running"]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(server.url) as reply:
            policy = reply.headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_the_way_back_of_a_link_shows_the_transposed_channel(tmp_path):
    ports = free_ports(6)
    base = ce.Radio("base", tx_port=ports[:2], rx_port=ports[2:4])
    terminal = ce.Radio("terminal", tx_port=ports[4], rx_port=ports[5], noise_power_db=-30)
    network, fading = ce.Network(1.92e6), ce.Fading(doppler_hz=0, tx_antennas=2)
    network.link(base, terminal, fading, reciprocal=True)
    with watched(network) as client, StandIns(tmp_path) as stand_ins:
        for radio in (base, terminal):
            stand_ins.start(radio).hear(10)
        down = client.frame_when(lambda f: "after" in f and "channel" in f, view=0, tx=1)
        up = client.frame_when(lambda f: "after" in f and "channel" in f, view=1, rx=1)
        assert client.news["layout"]["antennas"] == [2, 1]
    truth_db = db(fading.path_gains(0, 1)[0, 1, 0, 0])
    assert [*down["paths_db"], *up["paths_db"]] == pytest.approx([truth_db] * 2, abs=1e-3)
    assert (down["levels"]["noise_dbfs"], up["levels"]["noise_dbfs"]) == (-30, None)


@pytest.mark.parametrize("rate_hz", [8e3, 30.72e6])
def test_every_slider_lies_within_its_declared_range(rate_hz):
    for kind in map(block_class, BUILT_IN_BLOCKS):
        for knob in controls_of(object.__new__(kind), rate_hz):
            if knob.get("range"):
                spec = parameters_of(kind)[knob["name"]].spec
                assert spec.minimum <= knob["range"][0] < knob["range"][1] <= spec.maximum, knob


def test_a_radio_has_no_controls_for_a_port_that_it_lacks():
    def names(**ports):
        return {knob["name"] for knob in controls_of(ce.Radio("a", **ports), 1e6)}

    assert names(tx_port=2000) == {"tx_reference_db"}
    assert names(rx_port=2000) == {"noise_power_db", "rx_reference_db"}
