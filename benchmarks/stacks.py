"""Whole stacks through fading and noise both ways, against a direct link, on the same two cores."""

import contextlib
import functools
import itertools
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import chanemu as ce
from benchmarks.harness import Row, medians
from benchmarks.peers import stacks

TIMED_S = 5


@contextlib.contextmanager
def network_of(rate_hz: float, profile: str, *radios: ce.Radio) -> Iterator[list[str]]:
    """Run it, and give the radios' commands."""
    network = ce.Network(rate_hz)
    for sender, receiver in radios, radios[::-1]:
        network.link(sender, receiver, ce.Tdl(profile))
    with network.start(seed=1):
        yield [network.command_line(radio) for radio in radios]


def pace(signal_s: Callable[[], float]) -> float:
    """Time a program's own clock, from one of its ticks to another."""

    def next_tick() -> tuple[float, float]:
        before = signal_s()
        stacks.wait_until(lambda: signal_s() != before)
        return signal_s(), time.perf_counter()

    first_s, start_s = next_tick()
    time.sleep(TIMED_S)
    last_s, stop_s = next_tick()
    return (last_s - first_s) / (stop_s - start_s)


def lte_pace(is_direct: bool) -> float | None:
    """The UE pings, so that it stays connected. The eNB's log numbers the subframes."""
    if not stacks.can_run(stacks.LTE_PROGRAMS):
        return None
    enb = ce.Radio("enb", stack="srsenb", tx_port=2000, rx_port=2001, noise_power_db=-30)
    ue = ce.Radio("ue1", stack="srsue", tx_port=2101, rx_port=2100, noise_power_db=-30)
    with (
        tempfile.TemporaryDirectory() as folder,
        stacks.Lte(Path(folder)) as lte,
        contextlib.ExitStack() as held,
    ):
        for_enb, for_ue = held.enter_context(network_of(5.76e6, "EVA70", enb, ue))
        if is_direct:
            held.close()
            for_ue = for_ue.replace(":2101", ":2001").replace(":2100", ":2000")
        lte.start_core()
        (running := lte.start_ue(for_ue)).wait_for("Attaching UE")
        lte.start_enb(f"{for_enb} --log.mac_level=info --log.filename=stdout")
        running.wait_for("Network attach successful")
        lte.run(" ".join([*lte.inside_ue(1), "ping -q -i 0.05", stacks.CORE_ADDRESS]))
        log = max(Path(folder).glob("*-srsenb.log"))
        return pace(_unwrapped(log, r"\[MAC *\] \[I\] \[ *(\d+)\]", 10_240, 1e-3))


def nr_pace(is_direct: bool, cell: str) -> float | None:
    """The UE prints its frame number every 128 frames."""
    if not stacks.can_run(stacks.NR_PROGRAMS):
        return None
    gnb = ce.Radio("gnb", stack="oai-gnb", port="rfsim://4043", noise_power_db=-30)
    ue = ce.Radio("ue", stack="oai-ue", port="rfsim-server://4044", noise_power_db=-30)
    with (
        tempfile.TemporaryDirectory() as folder,
        stacks.Nr(Path(folder)) as nr,
        contextlib.ExitStack() as held,
    ):
        rate_hz = stacks.NR_CELLS[cell][1]
        for_gnb, for_ue = held.enter_context(network_of(rate_hz, "TDLA30-10", gnb, ue))
        if is_direct:
            held.close()
            for_ue = for_ue.replace("4044", "4043")
        nr.start_gnb(for_gnb, cell, "--phy-test")
        (running := nr.start_ue(for_ue, cell, "--phy-test")).wait_for("DL harq")
        return pace(_unwrapped(running.log, r"stats sfn: (\d+)", 1024, 0.01))


def _unwrapped(log: Path, pattern: str, period: int, tick_s: float) -> Callable[[], float]:
    def signal_s() -> float:
        ticks = list(map(int, re.findall(pattern, log.read_text(errors="replace"))))
        steps = ((b - a + period // 2) % period - period // 2 for a, b in itertools.pairwise(ticks))
        return sum(steps) * tick_s

    return signal_s


def run() -> Iterator[Row]:
    works = {
        "srsENB and srsUE at 5.76 Msps, EVA70": lte_pace,
        "OpenAirInterface in FDD at 7.68 Msps, TDLA30": functools.partial(nr_pace, cell="fdd"),
        "OpenAirInterface in TDD at 15.36 Msps, TDLA30": functools.partial(nr_pace, cell="tdd"),
    }
    for work, measure in works.items():
        ours, direct = medians(
            *(functools.partial(measure, way) for way in (False, True)), rounds=3
        )
        yield Row(work, ours or 0, "× real time", "a direct link", direct, at_least=0.8)
