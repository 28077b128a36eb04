"""rfsim:// and rfsim-server:// against stand-ins. interop/test_nr.py has the real programs."""

import contextlib
import socket

import numpy as np
import pytest

import chanemu as ce
from tests.radios import free_ports, until
from tests.stand_in_rfsim import HEADER, SLOT, Rfsim, pattern

RATE_HZ, CLOCK = 7.68e6, 1722 * SLOT


@pytest.fixture
def start():
    def started(*given, **named):
        radios.append(stack.enter_context(contextlib.closing(Rfsim(*given, **named))))
        return radios[-1]

    radios = []
    with contextlib.ExitStack() as stack:
        yield started
    assert [radio.error for radio in radios if radio.error] == []


def cell(ports, options="", channel=lambda: None, **base_settings):
    network = ce.Network(RATE_HZ)
    gnb = ce.Radio("gnb", port=f"rfsim://127.0.0.1:{ports[0]}{options}", **base_settings)
    for number, port in enumerate(ports[1:], 1):
        ue = ce.Radio(f"ue{number}", port=f"rfsim-server://{port}{options}")
        network.link(gnb, ue, channel(), reciprocal=True)
    return network


def hear(radio, slots):
    goal = len(radio.slots) + slots
    until(lambda: len(radio.slots) >= goal or radio.error)


def origin_of(network, name, radio):
    """Return the network's sample at which a stand-in's timestamps are 0."""
    return network.radio_statistics()[name].first_sample - radio.first - (radio.clock is None)


def last_slot(radio, origin):
    """Return what it heard last, and when on the network's clock."""
    number = len(radio.slots) - 1
    return radio.slots[number], origin + radio.first + number * SLOT + np.arange(SLOT)


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize(
    ("layout", "early"), [("A", True), ("B", True), *((each, False) for each in "BCDE")]
)
def test_each_layout_is_recognised_and_each_antenna_hears_its_own(start, layout, early, antennas):
    ports = free_ports(2)
    with cell(ports, f"?antennas={antennas}") as network:
        ue = start(ports[1], layout, antennas, early=early, seed=1)  # it waits for the layout
        gnb = start(ports[0], layout, antennas, CLOCK, early)
        hear(ue, 20)
        hear(gnb, 20)
    origins = {gnb: origin_of(network, "gnb", gnb), ue: origin_of(network, "ue1", ue)}
    for sender, receiver in (gnb, ue), (ue, gnb):
        heard, now = last_slot(receiver, origins[receiver])
        sent = pattern(sender.seed, now - origins[sender], antennas)
        assert np.abs(heard - sent).max() <= 1.1 * (antennas > 1)  # rounding
    assert set(network.statistics().counters) == set()


def test_the_uplink_is_the_sum_of_ues_that_come_and_go_with_no_delay_of_ours(start):
    ports = free_ports(3)
    gnb = start(ports[0], clock=CLOCK)
    # A fixed path, with a filter's latency all the same.
    with cell(ports, channel=lambda: ce.Delay(max_delay_s=1e-5), frame_s=0.01) as network:
        hear(gnb, 10)
        first = start(ports[1], seed=1)
        hear(first, 10)
        first.close()
        until(lambda: not network.radio_statistics()["ue1"].present)
        ues = {"ue1": start(ports[1], seed=3), "ue2": start(ports[2], seed=2)}
        for ue in ues.values():
            hear(ue, 20)
        hear(gnb, 20)
    assert network.nodes[-1].latency_samples == 15
    heard, now = last_slot(gnb, origin := origin_of(network, "gnb", gnb))
    sent = sum(pattern(ue.seed, now - origin_of(network, n, ue), 1) for n, ue in ues.items())
    np.testing.assert_array_equal(heard, sent)
    assert origin % 76_800 == 0
    assert network.statistics().counters == {"ue1": {"departures": 1}}


def test_what_is_too_strong_for_16_bits_is_clipped_and_counted(start):
    ports = free_ports(2)
    with cell(ports, channel=lambda: ce.Gain(45)) as network:
        start(ports[0], clock=CLOCK)
        hear(ue := start(ports[1]), 10)
    heard, now = last_slot(ue, origin_of(network, "ue1", ue))
    sent = pattern(0, now - network.radio_statistics()["gnb"].first_sample + CLOCK, 1)
    np.testing.assert_allclose(heard.real, np.clip(sent.real * 10**2.25, -32768, 32767), atol=1)
    assert network.statistics().counters["ue1.port"]["clipped_samples"] > SLOT


@pytest.mark.parametrize(
    ("greeting", "cause"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "does not greet as rfsimulator"),
        (HEADER.pack(1, 2, 9, 0, 0) + bytes(8), "2 antennas, not 1; add .antennas=2"),
        (HEADER.pack(1, 1, 9, 0, 0) + b"\xff" * 99, "none of the five known layouts"),
        (
            (HEADER.pack(1, 1, 9, 0, 0) + bytes(4)) * 3 + HEADER.pack(2**31, 1, 9, 0, 0),
            "header that makes no sense",
        ),
    ],
)
def test_a_wrong_peer_is_named_and_left_out(greeting, cause):
    ports = free_ports(2)
    with (
        socket.create_server(("127.0.0.1", ports[0])) as listener,
        pytest.warns(ce.ChanemuWarning, match=cause),
        cell(ports) as network,
        listener.accept()[0] as peer,
    ):
        peer.sendall(greeting)
        until(lambda: "bad_messages" in network.statistics().counters.get("gnb.port", {}))
        until(lambda: not network.radio_statistics()["gnb"].present)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: cell([4043, 4043]).check(), "both listen on"),
        (lambda: cell([4043], "?layout=F"), "layout"),
        (lambda: cell([99999]), "from 1 to 65535"),
        (lambda: ce.source("rfsim://127.0.0.1:4043"), "both directions; in a network file"),
    ],
)
def test_mistakes(make, cause):
    with pytest.raises(ce.InputError, match=cause):
        make()
