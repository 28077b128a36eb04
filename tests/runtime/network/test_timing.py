"""A network adds no delay of its own, never deadlocks for that, and can go on without a radio."""

import signal
from collections import deque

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
    network.link(radio("a", SIGNAL.at(n := np.arange(40_000)), 1e6), radio("b"), delay)
    y = heard(network)["b"]
    assert error_db(y[99:4900], SIGNAL.at(n[99:4900] - 2)) < -60
    assert error_db(y[5300:-99], SIGNAL.at(n[5300:-99] - 2.5)) < -60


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


def test_the_statistics_follow_a_shortened_delay_that_is_lowered(stand_ins):
    network, base, ue = pair(lambda: ce.Delay(40 / RATE_HZ) >> with_latency())
    with network.start(seed=1):
        radios = {each.name: stand_ins.start(each, lead=BLOCK) for each in (base, ue)}
        until(lambda: network.links["base-ue"].counters["gap_samples"] == 30)
        network.links["base-ue"].blocks[0].set(delay_s=4 / RATE_HZ)
        radios["ue"].hear(20)
    assert delay_between(network, radios, "base", "ue") == 15
    assert network.link_statistics()["base-ue"].delay_s * RATE_HZ == pytest.approx(15, abs=1e-3)


class Scripted(ce.Port):
    """A radio whose test says what it has sent, and how far it has asked to read."""

    tx_antennas = rx_antennas = 1

    def __post_init__(self):
        self.unsent, self.sent, self.asked, self.given = deque(), 0, 0, 0

    def send(self, count):
        self.unsent.append(np.arange(self.sent + 1, self.sent + count + 1).astype(np.complex64))
        self.sent += count

    def watch(self):
        return ce.PortState.READY if self.sent else ce.PortState.ABSENT

    def join(self, sample_index):
        self.index = sample_index

    def read(self):
        if not self.unsent:
            return None
        index, self.index = self.index, self.index + len(self.unsent[0])
        return index, self.unsent.popleft()

    def room(self):
        return self.asked - self.given

    def write(self, sample_index, samples):
        self.given += len(samples)


def beside_a_beacon(port, channel=None, **settings):
    """Return a network that a beacon keeps running, and what the beacon hears."""
    pieces, network = [], ce.Network(1e6)
    beacon = ce.Radio("beacon", tx="tone:", rx=pieces.append)
    network.link(beacon, scripted := ce.Radio("scripted", port=port, **settings))
    network.link(scripted, beacon, channel)
    return network, lambda: np.concatenate([np.zeros(1), *pieces[:]]).real.round()


@pytest.mark.parametrize("asked", [20_000, 25_000], ids=["before its read", "fed past its end"])
def test_a_radio_that_wakes_is_fed_again_and_loses_nothing_that_it_sends(asked):
    network, arrived = beside_a_beacon(port := Scripted(), with_latency(), timeout_s=0.1)
    port.asked = asked
    port.send(21_000)
    with network.start(realtime=True):
        until(lambda: network.radio_statistics()["scripted"].is_hung)
        port.asked = 30_000
        if asked < port.sent:
            until(lambda: port.given > asked)
        port.send(9000)
        until(lambda: arrived().max() == 30_000)
    np.testing.assert_array_equal(arrived()[arrived() != 0], np.arange(1, 30_001))


def test_a_hung_sender_is_dropped_though_its_listener_has_sent_less():
    sender, listener, network = Scripted(), Scripted(), ce.Network(1e6)
    radios = ce.Radio("sender", port=sender, timeout_s=0.1), ce.Radio("listener", port=listener)
    network.link(*radios, with_latency())
    sender.asked, listener.asked = 30_000, 19_995
    sender.send(20_000)
    listener.send(19_995)
    with network:
        until(lambda: listener.given == 19_995)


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
