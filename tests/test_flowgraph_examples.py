"""Runs every file in flowgraphs/, each in a copy of the folder, and checks what it gives."""

import re
import runpy
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.cli.main import main
from tests.radios import StandIns, free_ports, until

FOLDER = Path(__file__).parents[1] / "flowgraphs"


def power_db(x):
    return 10 * np.log10(np.mean(np.abs(x) ** 2))


def follow_the_comment(path):
    """Run the commands that the file tells its reader to."""
    commands = re.findall(r"^# +chanemu (run .*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
    assert {main(shlex.split(command)) for command in commands} == {0}


def printed_db(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    return float(capsys.readouterr().out.split()[-2])


def fade_recording(path, capsys):
    follow_the_comment(path)
    faded = np.fromfile(path.with_name("faded.sigmf-data"), np.complex64)
    assert len(faded) == 1_920_000
    assert power_db(faded) == pytest.approx(-10, abs=1.5)
    levels_db = [power_db(millisecond) for millisecond in faded.reshape(1000, -1)]
    assert np.ptp(levels_db) > 8


def split_and_sum(path, capsys):
    follow_the_comment(path)
    spectrum = np.fft.fft(np.fromfile(path.with_name("received.sigmf-data"), np.complex64)) / 1e6
    np.testing.assert_allclose(np.abs(spectrum[[100_000, 100_200]]), [1, 0.501], atol=0.003)
    rest = np.sum(np.abs(np.delete(spectrum, [100_000, 100_200])) ** 2)
    assert rest == pytest.approx(0.01 + 0.001, rel=0.3)


def between_gnuradio(path, capsys):
    """Bare complex64 in each message is what GNU Radio's sockets carry without tags."""
    with zmq.Context() as context, context.socket(zmq.PUSH) as tx, context.socket(zmq.PULL) as rx:
        tx.linger = rx.linger = 0
        tx.sndtimeo = rx.rcvtimeo = 60_000
        with socket.create_server(("127.0.0.1", 0)) as probe:
            ports = {"5555": tx.bind_to_random_port("tcp://127.0.0.1")}
            ports["5556"] = probe.getsockname()[1]
        path.write_text(re.sub("555[56]", lambda old: str(ports[old[0]]), path.read_text()))
        with ce.load_flowgraph(path).start(seed=1):
            rx.connect(f"tcp://127.0.0.1:{ports['5556']}")
            tx.send(np.zeros(30_720, np.complex64))
            received = b""
            while len(received) < 8 * 30_720:
                received += rx.recv()
    assert power_db(np.frombuffer(received, np.complex64)) == pytest.approx(-20, abs=0.2)


def fade_array(path, capsys):
    assert printed_db(path, capsys) < -60


def own_block(path, capsys):
    assert printed_db(path, capsys) == pytest.approx(-10 * np.log10(0.75 + 0.25 / 100), abs=0.01)


def printed_numbers(path, capsys):
    """Return the decimals that an example prints, once it has saved its picture."""
    runpy.run_path(str(path), run_name="__main__")
    printed = capsys.readouterr().out
    assert Path(printed.split()[-1]).read_bytes().startswith(b"\x89PNG")
    return [float(number) for number in re.findall(r"\d+\.\d+", printed)]


def compare_generators(path, capsys):
    # One run of 100 sinusoids has its own Doppler spread, with a deviation of up to 5%.
    theory_hz = np.sqrt(2 * np.pi) * 70 / np.e
    assert printed_numbers(path, capsys) == pytest.approx([theory_hz] * 7, rel=0.15)


def compare_interpolation(path, capsys):
    sinc, *others = printed_numbers(path, capsys)
    assert len(others) == 4
    assert sinc < 4 / np.sqrt(2000) < min(others)


def lte_2x2(path, capsys):
    low, medium, high = printed_numbers(path, capsys)
    assert low == pytest.approx(11.3, abs=0.4)  # Telatar's capacity of 2×2 at 20 dB
    assert low > medium > high


def hf_modem(path, capsys):
    # Non-coherent FSK in Rayleigh fading, over some 200 fades.
    eb_n0 = 10 ** (np.arange(-10, 11, 5) / 10) * 3000 / 100
    assert printed_numbers(path, capsys) == pytest.approx(1 / (2 + eb_n0), rel=0.3, abs=0.002)


def error_rates(path, capsys):
    # QPSK at 10 dB with one antenna, two correlated by 0.9, and two independent ones.
    *uncoded, coded = printed_numbers(path, capsys)
    assert uncoded == pytest.approx([0.02327, 0.00529, 0.00160], rel=0.25)
    assert coded < uncoded[0] / 10


def knife_edge(path, capsys):
    assert printed_numbers(path, capsys) == pytest.approx([6.02], abs=0.05)


def car_round_corner_file(path, capsys):
    shutil.copy(FOLDER / "car_round_corner.csv", path.parent)
    follow_the_comment(path)
    received = np.fromfile(path.with_name("drive.sigmf-data"), np.complex64).reshape(16, -1)
    # Friis at 57 m, from 23 dBm to a reference of -30 dBm. The street's echoes add to it.
    assert 0 < power_db(received[0]) - (53 - 75.2) < 6
    assert power_db(received[-1]) < power_db(received[0]) - 25


def car_round_corner(path, capsys):
    printed_numbers(path, capsys)
    assert Path("drive.png").stat().st_size < 400_000


def lamp_post_cells(path, capsys):
    # Nowhere is nearer to a post than 4.5 m, where Friis gives -44.5 dBm.
    (strongest_below_0_dbm,) = printed_numbers(path, capsys)
    assert 43 < strongest_below_0_dbm < 65


def reflection_or_scattering(path, capsys):
    assert printed_numbers(path, capsys) == pytest.approx([20 * np.log10(100**2 / 200)], abs=0.01)


def sweep_receiver(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    rates = [float(rate) for rate in re.findall(r"\d\.\d+", capsys.readouterr().out)]
    snr = 10 ** (np.array([0, 10, 20]) / 10)
    assert rates == pytest.approx(1 / (2 + 2 * snr), rel=0.2)  # DBPSK in Rayleigh fading


def needs_devices(path, capsys):
    """tests/interop runs these on simulated devices."""
    assert ce.load_flowgraph(path).nodes[0].live


def received_in_network(path, sender, receiver):
    """Return the level that one stand-in radio hears from another, less the level that it sends."""
    old_ports = set(re.findall(r"_port = (\d+)", text := path.read_text(encoding="utf-8")))
    ports = dict(zip(old_ports, map(str, free_ports(len(old_ports))), strict=True))
    path.write_text(re.sub(r"(?<=_port = )\d+", lambda old: ports[old[0]], text), encoding="utf-8")
    assert main(["check", str(path)]) == 0
    network = ce.load_network(path)
    network.radios[sender].set(tx_reference_db=60)
    with network.start(seed=1), StandIns(path.parent) as stand_ins:
        stand_ins.start(network.radios[sender], block=19_200, lead=19_200)
        until(lambda: network.radio_statistics()[sender].present)
        stand_ins.start(network.radios[receiver], block=19_200, lead=19_200).hear(300)
    radios = network.radio_statistics()
    return radios[receiver].rx_level_dbfs - radios[sender].tx_level_dbfs


def cell(path, capsys):
    assert -25 < received_in_network(path, "gnb", "ue2") < 0  # -10 dB, and a few fades


def pdsch_cell(path, capsys):
    """tests/interop/test_srsran.py follows its comment with the real programs."""
    assert main(["check", str(path)]) == 0
    radios = ce.load_network(path).radios.values()
    assert [bool(radio.tx_port) + bool(radio.rx_port) for radio in radios] == [1] * 4


def two_cells(path, capsys):
    assert -45 < received_in_network(path, "ue_east", "west") < -20


def snr_staircase(path, capsys):
    follow_the_comment(path)
    steps = np.fromfile(path.with_name("staircase.sigmf-data"), np.complex64).reshape(4, -1)
    assert [-power_db(step - step.mean()) for step in steps] == pytest.approx(
        [30, 20, 10, 0], abs=0.1
    )


def outage(path, capsys):
    follow_the_comment(path)
    tenths = np.fromfile(path.with_name("outage.sigmf-data"), np.complex64).reshape(20, -1)
    levels_db = np.array([power_db(tenth) for tenth in tenths])
    np.testing.assert_allclose(levels_db[6:10], -30, atol=0.1)
    assert min(*levels_db[:5], *levels_db[12:]) > -6


def needs_a_stack(path, capsys):
    """tests/interop/test_lte.py and test_nr.py run it with the real programs."""
    shutil.copy(FOLDER / "lte_drive.csv", path.parent)
    assert main(["check", str(path)]) == 0
    commands = re.findall(
        r"^ +(srsenb|srsue|nr-softmodem|nr-uesoftmodem) ", capsys.readouterr().out, re.M
    )
    assert len(set(commands)) == 2


def lte_throughput(path, capsys):
    """So they do this."""
    done = subprocess.run([sys.executable, path, "--help"], capture_output=True, text=True)
    assert "--snr" in done.stdout


def mesh(path, capsys):
    follow_the_comment(path)
    for own, name in enumerate("abc"):
        y = np.fromfile(path.with_name(f"mesh_{name}.sigmf-data"), np.complex64)
        powers = np.abs(np.fft.fft(y) / len(y)) ** 2
        levels_db = [10 * np.log10(powers[hz - 200 : hz + 200].sum()) for hz in TONES_HZ]
        assert levels_db.pop(own) < -70
        assert levels_db == pytest.approx([-20, -20], abs=2)


TONES_HZ = 100_000, 200_000, 300_000
EXAMPLES = {
    "mesh.toml": mesh,
    "snr_staircase.toml": snr_staircase,
    "outage.toml": outage,
    "lte_cell.toml": needs_a_stack,
    "lte_drive.toml": needs_a_stack,
    "lte_handover.toml": needs_a_stack,
    "lte_throughput.py": lte_throughput,
    "nr_link.toml": needs_a_stack,
    "cell.toml": cell,
    "pdsch_cell.toml": pdsch_cell,
    "two_cells.toml": two_cells,
    "hf_sound_cards.toml": needs_devices,
    "sdr_loop.toml": needs_devices,
    "car_round_corner.py": car_round_corner,
    "car_round_corner.toml": car_round_corner_file,
    "lamp_post_cells.py": lamp_post_cells,
    "reflection_or_scattering.py": reflection_or_scattering,
    "compare_generators.py": compare_generators,
    "compare_interpolation.py": compare_interpolation,
    "error_rates.py": error_rates,
    "hf_modem.py": hf_modem,
    "knife_edge.py": knife_edge,
    "lte_2x2.py": lte_2x2,
    "between_gnuradio.toml": between_gnuradio,
    "fade_array.py": fade_array,
    "fade_recording.toml": fade_recording,
    "own_block.py": own_block,
    "split_and_sum.toml": split_and_sum,
    "sweep_receiver.py": sweep_receiver,
}
# What the examples read or write is not an example.
# tests/interop/test_companion.py runs Companion's.
NAMES = sorted(
    p.name
    for p in FOLDER.glob("[!._]*")
    if not re.search(r"^companion_|\.(cf32|sigmf-|png|wav|csv)|-sweep$", p.name)
)


@pytest.mark.parametrize("name", NAMES)
def test_example(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("flowgraphs").mkdir()
    copy = Path(shutil.copy(FOLDER / name, "flowgraphs"))
    EXAMPLES[name](copy, capsys)  # a new example fails here until it has a check
