"""srsEPC, srsENB and srsUE, unchanged and with their stock files, through a network."""

import re
import signal
import sys
from pathlib import Path

import pytest

import chanemu as ce
from benchmarks.peers import stacks
from tests.interop.subcarriers import SNRS_DB, Tap
from tests.peers import require_peer
from tests.radios import until

EXAMPLES = Path(__file__).parents[2] / "flowgraphs"
RATE_HZ = 5.76e6
STEP_S = 16 / 30.72e6  # of timing advance: TS 36.213 4.2.3
ATTACHED = "Network attach successful"
pytestmark = pytest.mark.timeout(1800)


@pytest.fixture
def lte(tmp_path):
    found = stacks.can_run(stacks.LTE_PROGRAMS)
    require_peer(found, "srsRAN 4G (srsepc, srsenb and srsue on PATH, and root)", in_ci=False)
    with stacks.Lte(tmp_path) as stack:
        stack.start_core()
        yield stack


def cell(channel=lambda: None, rate_hz=RATE_HZ, taps=None, antennas=1):
    def radio(name, stack, port, **more):
        ports = [[first + 2 * n for n in range(antennas)] for first in (port, port + 1)]
        rx = taps and taps[name].wire
        return ce.Radio(
            name, stack=stack, tx_port=ports[0], rx_port=ports[1], noise_power_db=-35, rx=rx, **more
        )

    enb, ue = radio("enb", "srsenb", 2000, frame_s=0.01), radio("ue1", "srsue", 2100)
    network = ce.Network(rate_hz)
    for sender, receiver in (enb, ue), (ue, enb):
        network.link(sender, receiver, channel())
        if taps:
            taps[receiver.name].attach(network, sender, receiver)
    return network


def attach(lte, network, base="enb", count=1):
    """Start the UEs first, so that the network's clock does not run while they plan their FFTs."""
    ues = [
        lte.start_ue(network.command_line(network.radios[f"ue{n}"]), n) for n in range(1, count + 1)
    ]
    for ue in ues:
        ue.wait_for("Attaching UE")
    enb = lte.start_enb(network.command_line(network.radios[base]))
    for ue in ues:
        ue.wait_for(ATTACHED)
    return enb, *ues


def test_the_snr_of_a_subcarrier_is_the_setting_idle_or_loaded(lte):
    taps = {"enb": Tap(), "ue1": Tap()}
    with cell(taps=taps).start(seed=1) as network:
        attach(lte, network)
        found = {"idle downlink": taps["ue1"].snrs_db(0.02)}
        found["idle uplink"] = taps["enb"].snrs_db(0.08, offset=0.5)
        lte.run(" ".join([*lte.inside_ue(1), "ping -qf -l 60 -s 1400", stacks.CORE_ADDRESS]))
        until(
            lambda: min(r.duty_cycle for r in list(network.radio_statistics().values())[:2]) > 0.8
        )
        found["loaded downlink"] = taps["ue1"].snrs_db(0.02)
        found["loaded uplink"] = taps["enb"].snrs_db(0.02, offset=0.5)
    print(found)
    assert found == dict.fromkeys(found, pytest.approx(SNRS_DB, abs=0.5))
    assert network.radio_statistics()["enb"].stack_level_origin == "measured"


@pytest.mark.parametrize(("rate_hz", "distance_m"), [(1.92e6, 0), (RATE_HZ, 0), (RATE_HZ, 3000)])
def test_timing_advance_is_that_of_the_modelled_range(lte, rate_hz, distance_m):
    delay_s = distance_m / 299_792_458
    with cell(lambda: ce.Delay(delay_s) >> ce.Tdl("EPA5"), rate_hz).start(seed=1) as network:
        _, ue = attach(lte, network)
    steps = int(ue.said(r"Random Access Complete.*ta=(\d+)")[0])
    print(steps, 2 * delay_s / STEP_S)
    assert abs(steps - 2 * delay_s / STEP_S) <= 1


def test_two_antennas_at_each_end(lte):
    def channel():
        return ce.Tdl("EPA5", tx_antennas=2, rx_antennas=2)

    with cell(channel, antennas=2).start(seed=1) as network:
        _, ue = attach(lte, network)
        assert ue.said("Ports=2")
        assert lte.pings_answered() >= 10
        assert network.link_statistics()["enb-ue1"].snr_db == pytest.approx(35)


def test_three_ues_ping_through_their_channels_and_a_hung_one_stops_nobody(lte):
    with ce.load_network(EXAMPLES / "lte_cell.toml").start(seed=1) as network:
        _, *ues = attach(lte, network, count=3)
        assert all(lte.pings_answered(number) >= 10 for number in (1, 2, 3))
        ues[1].process.send_signal(signal.SIGSTOP)
        until(lambda: network.radio_statistics()["ue2"].is_hung)
        assert lte.pings_answered(1) >= 10
        ues[1].process.send_signal(signal.SIGCONT)
        until(lambda: network.radio_statistics()["ue2"].present)
        until(lambda: lte.pings_answered(2) >= 10, 900)
    assert network.statistics().counters["ue2"]["timeouts"] >= 1


def test_a_ue_hands_over_on_a_timeline(lte):
    text = (EXAMPLES / "lte_handover.toml").read_text("utf-8")
    cells = re.search(r"cell_list = .*?\n#   \);", text, re.DOTALL)[0].replace("\n#", "\n")
    stock = (lte.folder / "rr.conf").read_text()
    edited = re.sub(r"^cell_list.*?^\);", lambda _: cells, stock, count=1, flags=re.M | re.DOTALL)
    (lte.folder / "rr.conf").write_text(edited)
    with ce.load_network(EXAMPLES / "lte_handover.toml").start(seed=1) as network:
        enb, ue = attach(lte, network, "west")
        while not ue.said("HO successful"):  # without traffic the eNB would let it go idle
            assert network.statistics().samples_in < 40 * RATE_HZ
            lte.pings_answered()
        at_s = network.statistics().samples_in / RATE_HZ
        print(at_s)
        assert lte.pings_answered() >= 10
    assert 20 < at_s < 35
    assert enb.said(r"RACH:.*pci=(\d+)")[0] == "1"
    assert enb.said(r"RACH:.*pci=(\d+)")[-1] == "6"
    assert len({network.radio_statistics()[name].first_sample for name in ("west", "east")}) == 1


def test_a_ue_drives_round_a_corner_of_the_city(lte):
    losses_db = []
    with ce.load_network(EXAMPLES / "lte_drive.toml").start() as network:
        attach(lte, network)
        for time_s in 10, 16, 22:
            until(lambda time_s=time_s: network.statistics().samples_in > time_s * RATE_HZ, 900)
            losses_db.append(network.link_statistics()["enb-ue1"].loss_db)
            assert lte.pings_answered() >= 10
    print(losses_db)
    assert losses_db[2] > losses_db[0] + 10


def test_throughput_falls_with_snr(lte):
    flags = f"--netns {lte.add_namespace(1)} --snr 30 18 8 --seconds 1"
    script = lte.run(f"{sys.executable} {EXAMPLES / 'lte_throughput.py'} {flags}")
    lte.start_ue(script.wait_for("srsue .*")[0]).wait_for("Attaching UE")
    lte.start_enb(script.wait_for("srsenb .*")[0])
    script.wait_for("saved")
    white, faded = (
        [float(r) for r in script.said(rf"{name} at .*: (\S+)")] for name in ("AWGN", "EVA70")
    )
    print(white, faded)
    assert white[0] > white[1] > white[2] > 0
    assert faded[0] > faded[1] > faded[2] > 0
    assert white[0] > faded[0]
