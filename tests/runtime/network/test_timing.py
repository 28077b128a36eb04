"""A network adds no delay of its own, never deadlocks for that, and can go on without a radio."""

import signal

import numpy as np
import pytest

import chanemu as ce
from tests.networks import heard, radio
from tests.radios import BLOCK, RATE_HZ, StandIns, free_ports, until
from tests.reference import Tones, error_db

N, SIGNAL = np.arange(30_000), Tones()


@pytest.fixture
def stand_ins(tmp_path):
    with StandIns(tmp_path) as started:
        yield started


def with_latency():
    """Next to no delay, which takes a filter with 15 samples of latency."""
    return ce.Delay(1e-5 / RATE_HZ)


def pair(channel=with_latency, **settings):
    """Their reads end at the same samples, as those of a synchronised UE do."""
    ports, network = free_ports(4), ce.Network(RATE_HZ)
    base = ce.Radio("base", tx_port=ports[0], rx_port=ports[1], frame_s=0.001)
    ue = ce.Radio("ue", tx_port=ports[2], rx_port=ports[3], frame_s=0.001, **settings)
    network.link(base, ue, channel(), reciprocal=True)
    return network, base, ue


def delay_between(network, radios, sender, receiver):
    """Return the delay of the last block that a stand-in has heard."""
    y, figures = radios[receiver].heard()[0], network.radio_statistics()
    first = figures[sender].first_sample - figures[receiver].first_sample
    x = radios[sender].sent(len(y), first)[0]
    (delay,) = [d for d in range(99) if np.allclose(y[-BLOCK:], x[-BLOCK - d :][:BLOCK], atol=0.01)]
    return delay


def run(network, stand_ins, blocks=40, **settings):
    with network.start(seed=1):
        radios = {
            name: stand_ins.start(each, **settings.get(name, {}))
            for name, each in network.radios.items()
        }
        until(lambda: all(each.present for each in network.radio_statistics().values()))
        for each in radios.values():
            each.hear(blocks)
    return radios


@pytest.mark.parametrize("keeps", [False, True])
def test_links_of_any_latency_arrive_at_their_modelled_delays(keeps):
    network, receiver = ce.Network(1e6), radio("receiver")
    links = {
        0: None,
        0.4: ce.Delay(0.4e-6),
        7.25: ce.Delay(7e-6) >> with_latency() >> "delay:250ns",
    }
    for number, channel in enumerate(links.values()):
        sender = radio(f"r{number}", SIGNAL.at(N + 1000 * number), 1e6)
        network.link(sender, receiver, channel, keep_latency=keeps)
    y = heard(network)["receiver"]
    delays = np.array([*links]) + keeps * np.array([0, 15, 30])
    assert len(y) == len(N)
    truth = sum(SIGNAL.at(N + 1000 * number - delay) for number, delay in enumerate(delays))
    assert error_db(y[99:-99], truth[99:-99]) < -60
    found = [each.delay_s for each in network.link_statistics().values()]
    assert found == pytest.approx(delays * 1e-6, abs=1e-10)


def test_a_latency_that_a_live_change_brings_is_taken_out_too():
    network, delay = ce.Network(1e6), ce.Delay(2e-6)
    delay.set(at_sample=5000, delay_s=2.5e-6)
    network.link(radio("a", SIGNAL.at(n := np.arange(99_000)), 1e6), radio("b"), delay)
    y = heard(network)["b"]
    assert error_db(y[99:4900], SIGNAL.at(n[99:4900] - 2)) < -60
    assert error_db(y[70_000:-99], SIGNAL.at(n[70_000:-99] - 2.5)) < -60


def test_the_base_stations_lead_is_enough_while_a_ue_is_silent(stand_ins):
    network, _, _ = pair()
    radios = run(network, stand_ins, 90, ue={"quiet": 60 * BLOCK})
    assert delay_between(network, radios, "base", "ue") == 0
    assert delay_between(network, radios, "ue", "base") == 0


@pytest.mark.parametrize("quiet", [0, 20 * BLOCK])
def test_radios_with_no_lead_keep_the_latency_and_are_told(stand_ins, quiet):
    network, _, _ = pair()
    alike = {"lead": BLOCK, "quiet": quiet}
    with pytest.warns(ce.ChanemuWarning, match="15 samples of filter latency stay in the delay"):
        radios = run(network, stand_ins, base=alike, ue=alike)
    assert delay_between(network, radios, "base", "ue") == 15
    assert [each.latency_samples for each in network.link_statistics().values()] == [15, 15]


def test_with_no_lead_the_paths_own_delay_gives_the_room(stand_ins):
    network, _, _ = pair(lambda: ce.Delay(40 / RATE_HZ) >> with_latency())
    radios = run(network, stand_ins, base={"lead": BLOCK}, ue={"lead": BLOCK})
    assert delay_between(network, radios, "base", "ue") == 40
    assert delay_between(network, radios, "ue", "base") == 40


def test_a_hung_radio_is_dropped_and_comes_back_with_its_round_trip(stand_ins):
    network, base, ue = pair(timeout_s=1)
    with network.start(seed=1):
        radios = {"base": stand_ins.start(base), "ue": stand_ins.start(ue)}
        radios["ue"].hear(20)
        radios["base"].hear(20)
        radios["ue"].process.send_signal(signal.SIGSTOP)
        radios["base"].hear(60)
        assert network.radio_statistics()["ue"].is_hung
        assert not network.link_statistics()["base-ue"].active
        assert not radios["base"].heard()[0, -BLOCK:].any()
        radios["ue"].process.send_signal(signal.SIGCONT)
        radios["ue"].hear(60)
        radios["base"].hear(20)
    assert delay_between(network, radios, "base", "ue") == 0
    assert delay_between(network, radios, "ue", "base") == 0
    assert network.statistics().counters["ue"]["timeouts"] >= 1


def test_a_radio_is_not_dropped_for_waiting_on_one_that_has_hung(stand_ins):
    network, base, ue = pair(timeout_s=2)
    with network.start(seed=1):
        stand_ins.start(ue).hear(1)
        (first := stand_ins.start(base)).hear(20)
        first.process.send_signal(signal.SIGSTOP)
        until(lambda: network.statistics().waiting_for)
        before = dict(ue.counters)
        assert not network.wait(3)
        assert network.statistics().waiting_for.startswith("base")
        assert dict(ue.counters) == before


def test_cells_are_frame_aligned_and_those_of_one_process_join_together(stand_ins):
    ports, network = free_ports(4), ce.Network(RATE_HZ)
    listener = ce.Radio("listener", rx="null:")
    for name, port, partner in zip("abcd", ports, [None, None, None, "c"], strict=True):
        network.link(ce.Radio(name, tx_port=port, frame_s="10ms", joins_with=partner), listener)
    with network.start(seed=1):
        for name, each in list(network.radios.items()):
            if each.tx_port:
                stand_ins.start(each, block=1000)
                until(lambda name=name: name == "c" or network.radio_statistics()[name].present)
                assert name != "c" or not network.radio_statistics()["c"].present
    a, b, c, d = (network.radio_statistics()[name].first_sample for name in "abcd")
    assert a < b < c == d
    assert {first % 19_200 for first in (a, b, c)} == {0}
