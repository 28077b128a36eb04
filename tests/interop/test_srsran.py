"""srsRAN 4G's own LTE transmitter and receiver, with their ZeroMQ radio, through chanemu."""

import contextlib
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import chanemu as ce
from tests.peers import require_peer
from tests.radios import free_ports, until

RATE_HZ = 1.92e6
# The transmitter's default gain of 60 dB, and its own level with six resource blocks.
LEVEL_DB = 60 - 21.5
TRANSMITTER = "pdsch_enodeb -I zmq -p 6 -m 9 -c 7 -a"
RECEIVER = "pdsch_ue -I zmq -f 2400000000 -g 0 -r 1234 -n 1000 -a"


@pytest.fixture(autouse=True)
def srsran():
    found = shutil.which("pdsch_enodeb") and shutil.which("pdsch_ue")
    require_peer(found, "srsRAN 4G (pdsch_enodeb and pdsch_ue on PATH)", in_ci=False)


@contextlib.contextmanager
def running(command, device_arguments, output=subprocess.DEVNULL):
    # Both read commands from standard input, and spin once it ends.
    arguments = [*command.split(), device_arguments]
    with subprocess.Popen(
        arguments, stdin=subprocess.PIPE, stdout=output, stderr=output
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def lost_share(device_arguments, log, command=RECEIVER):
    """Run a receiver, and return the share of subframes whose grant or data it did not decode."""
    with log.open("w") as output, running(command, device_arguments, output) as receiver:
        receiver.wait(600)
    text = log.read_text()
    assert re.search(r"PCI:\s+7\b", text), text
    missed, wrong = (
        float(re.findall(rf"{name}:\s*([\d.]+)%", text)[-1]) / 100
        for name in ("PDCCH-Miss", "PDSCH-BLER")
    )
    return 1 - (1 - missed) / 0.8 * (1 - wrong)  # subframes 0 and 5 carry no data


def test_a_flowgraph_carries_lte_through_epa5(tmp_path):
    tx_port, rx_port = free_ports(2)
    graph = (
        ce.source(f"srsran://{tx_port}", sample_rate_hz=RATE_HZ, reference_db=LEVEL_DB)
        >> ce.Tdl("EPA5", seed=1)
        >> ce.Awgn(snr_db=40)
        >> ce.sink(f"srsran://{rx_port}")
    )
    with running(TRANSMITTER, f"tx_port=tcp://127.0.0.1:{tx_port},base_srate=1.92e6"), graph:
        lost = lost_share(f"rx_port=tcp://127.0.0.1:{rx_port},base_srate=1.92e6", tmp_path / "log")
    assert lost < 0.05


def test_block_errors_rise_as_snr_falls_for_receivers_that_come_and_go(tmp_path):
    tx_port, rx_port, uplink_port = free_ports(3)
    base = ce.Radio("enb", tx_port=tx_port, tx_reference_db=LEVEL_DB)
    terminal = ce.Radio("ue", tx_port=uplink_port, rx_port=rx_port)  # it sends zeros, in lock step
    network = ce.Network(RATE_HZ)
    network.link(base, terminal, ce.Tdl("EPA5"))
    for_base, for_terminal = (
        network.device_arguments(radio)["srsRAN 4G"].partition("device_args=")[2]
        for radio in (base, terminal)
    )
    lost = []
    with network.start(seed=1), running(TRANSMITTER, for_base):
        for snr_db in (40, 15, 5):
            terminal.set(noise_power_db=-snr_db)
            lost.append(lost_share(for_terminal, tmp_path / f"log{snr_db}"))
            until(lambda: not network.radio_statistics()["ue"].present)
    assert lost[0] < 0.05
    assert lost[0] < lost[1] < lost[2]
    assert lost[2] > 0.2


def test_the_example_cell_decodes_with_the_commands_in_its_comment(tmp_path):
    text = (Path(__file__).parents[2] / "flowgraphs/pdsch_cell.toml").read_text("utf-8")
    ports = dict(zip(("2000", "2100", "2200", "2300"), map(str, free_ports(4)), strict=True))
    text = re.sub(r"\b2[0-3]00\b", lambda old: ports[old[0]], text)
    (tmp_path / "cell.toml").write_text(text, "utf-8")
    (base, for_base, base_flags), (terminal, for_terminal, terminal_flags) = re.findall(
        r"^# +(pdsch_.*) -a (\S+) (.*)$", text, re.MULTILINE
    )
    network = ce.load_network(tmp_path / "cell.toml")
    with network.start(seed=1), running(f"{base} {base_flags} -c 7 -a", for_base):
        lost = lost_share(for_terminal, tmp_path / "log", f"{terminal} {terminal_flags} -n 1000 -a")
    assert lost < 0.1
    assert network.radio_statistics()["enb"].tx_level_dbfs == pytest.approx(0, abs=1)
