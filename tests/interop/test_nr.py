"""OpenAirInterface's gNB and UE, unchanged and with their stock files, through a network."""

import sys
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from benchmarks.peers import stacks
from tests.interop.subcarriers import SNRS_DB, Tap
from tests.peers import require_peer
from tests.radios import until

# The stock preamble, format A1, has a prefix for 1.4 km. This is A3: TS 38.211 6.3.3.
LARGE_CELL = "".join(
    f" --gNBs.[0].servingCellConfigCommon.[0].{setting}"
    for setting in ("prach_ConfigurationIndex 157", "zeroCorrelationZoneConfig 15")
)
pytestmark = pytest.mark.timeout(1800)


@pytest.fixture
def nr(tmp_path):
    found = stacks.can_run(stacks.NR_PROGRAMS)
    name = "OpenAirInterface (nr-softmodem and nr-uesoftmodem on PATH, and root)"
    require_peer(found, name, in_ci=False)
    with stacks.Nr(tmp_path) as stack:
        yield stack


def link(cell, channel=lambda: None, taps=None, antennas=1):
    def radio(name, port, **more):
        rx = taps and taps[name].wire
        return ce.Radio(
            name,
            stack=f"oai-{name}",
            port=f"{port}?antennas={antennas}",
            noise_power_db=-40,
            rx=rx,
            **more,
        )

    gnb, ue = radio("gnb", "rfsim://127.0.0.1", frame_s=0.01), radio("ue", "rfsim-server://:4044")
    network = ce.Network(stacks.NR_CELLS[cell][1])
    for sender, receiver in (gnb, ue), (ue, gnb):
        network.link(sender, receiver, channel())
        if taps:
            taps[receiver.name].attach(network, sender, receiver)
    return network


def synchronise(nr, network, cell, mode, options=""):
    gnb = nr.start_gnb(network.command_line(network.radios["gnb"]) + options, cell, mode)
    ue = nr.start_ue(network.command_line(network.radios["ue"]), cell, mode)
    ue.wait_for("Initial sync successful")
    return gnb, ue


def tdla30():
    return ce.Tdl("TDLA30", doppler_hz=10)


@pytest.mark.parametrize("mode", ["--do-ra", "--phy-test"], ids=["idle", "loaded"])
def test_the_snr_of_a_subcarrier_is_the_setting(nr, mode):
    taps = {"gnb": Tap(np.median), "ue": Tap(np.median)}  # of QPSK, without the pilots' boost
    with link("fdd", taps=taps).start(seed=1) as network:
        _, ue = synchronise(nr, network, "fdd", mode)
        ue.wait_for("UL harq: [1-9]")
        found = {"uplink": taps["gnb"].snrs_db(0.12), "downlink": taps["ue"].snrs_db(0.04)}
    print(found)
    assert found == dict.fromkeys(found, pytest.approx(SNRS_DB, abs=0.5))


@pytest.mark.parametrize(("cell", "distance_m"), [("fdd", 0), ("tdd", 0), ("fdd", 3000)])
def test_random_access_through_fading_finds_the_modelled_range(nr, cell, distance_m):
    delay_s = distance_m / 299_792_458
    with link(cell, lambda: ce.Delay(delay_s) >> tdla30()).start(seed=1) as network:
        gnb, _ = synchronise(nr, network, cell, "--do-ra", LARGE_CELL * bool(distance_m))
        gnb.wait_for("CFRA procedure succeeded")
    steps = int(gnb.said(r"timing_offset = (\d+)")[-1])
    step_s = 16 / (30.72e6 if cell == "fdd" else 61.44e6)  # TS 38.213 4.2
    print(steps, 2 * delay_s / step_s)
    assert abs(steps - 2 * delay_s / step_s) <= 1
    assert "clipped_samples" not in str(network.statistics().counters)


@pytest.mark.parametrize("cell", ["fdd", "tdd"])
def test_under_one_block_in_a_hundred_is_sent_again_at_40_db(nr, cell):
    with link(cell, tdla30).start(seed=1) as network:
        _, ue = synchronise(nr, network, cell, "--phy-test")
        until(lambda: any(int(first) > 1500 for first in ue.said(r"UL harq: (\d+)/")), 900)
    counts = [tuple(map(int, ue.said(rf"{way} harq: (\d+)/(\d+)")[-1])) for way in ("DL", "UL")]
    print(counts)
    assert all(first > 1000 and second < first / 100 for first, second in counts)


def test_the_example_runs_from_the_command_line_with_the_commands_that_check_prints(nr):
    example = Path(__file__).parents[2] / "flowgraphs/nr_link.toml"
    check, run = (
        nr.run(f"{sys.executable} -m chanemu {verb} {example}") for verb in ("check", "run")
    )
    run.wait_for("Running")
    gnb = nr.start_gnb(check.wait_for("nr-softmodem .*")[0], "fdd", "--do-ra")
    nr.start_ue(check.wait_for("nr-uesoftmodem .*")[0], "fdd", "--do-ra")
    gnb.wait_for("CFRA procedure succeeded")
    run.wait_for("gnb: measured stack_level_db = -39")


def test_two_layers_through_two_antennas_at_each_end(nr):
    ports = "--gNBs.[0].pdsch_AntennaPorts_XP 2 --gNBs.[0].pusch_AntennaPorts 2"
    options = f" --RUs.[0].nb_tx 2 --RUs.[0].nb_rx 2 {ports} -l 2"
    with link("fdd", lambda: ce.Delay(1e-7), antennas=2).start(seed=1) as network:
        _, ue = synchronise(nr, network, "fdd", "--phy-test", options)
        until(lambda: any(int(first) > 500 for first in ue.said(r"DL harq: (\d+)/")), 900)
    first, second = map(int, ue.said(r"DL harq: (\d+)/(\d+)")[-1])
    print(first, second)
    assert second < first / 100
