"""Cells on two cores. Each link is TDL-A at 100 Hz, and every radio transmits all the time."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import chanemu as ce
from benchmarks import release
from benchmarks.harness import Row, free_ports, medians, noise, one_core, running
from benchmarks.peers.programs import gnuradio_python
from chanemu.core import threads
from chanemu.runtime.lock_step import turn
from chanemu.runtime.lock_step.combiner import RxRequest
from chanemu.runtime.lock_step.scheduler import sessions_of
from chanemu.runtime.runnable import graph_of

PEERS = Path(__file__).with_name("peers")
SOCKET_RATE_HZ = 11.52e6


def cell(rate_hz: float, ports: list[int], noise_power_db: float | None = -30) -> ce.Network:
    base, *terminals = (
        ce.Radio(f"radio{n}", tx_port=ports[n], rx_port=ports[n + 1], noise_power_db=noise_power_db)
        for n in range(0, len(ports), 2)
    )
    network = ce.Network(rate_hz)
    for terminal in terminals:
        network.link(base, terminal, ce.Tdl("TDLA30", doppler_hz=100))
        network.link(terminal, base, ce.Tdl("TDLA30", doppler_hz=100))
    return network


def channels_ms(noise_power_db: float | None, talkers: int = 9) -> Callable[[], float]:
    """Return a measure of all that a network of 8 terminals does with 1 ms between its sockets."""
    network = cell(23.04e6, list(range(2000, 2018)), noise_power_db)
    network.check(seed=1)
    turn.load_kernels()
    runner = turn.Turns(threads.count())
    sessions = sessions_of(graph_of(network))
    sent = {session.radio: session.sent for session in sessions}
    advance = sessions[0].outgoing[0].advance
    signals = [noise(23_040) * (n < talkers) for n in range(len(sent))]

    def measure(turns: int = 300) -> float:
        start_s = time.perf_counter()
        for _ in range(turns):
            for buffer, x in zip(sent.values(), signals, strict=True):
                start = buffer.end
                buffer.forget_before(start)
                buffer.append(x)
            span = max(start - advance, 0), start + 23_040 - advance  # as the scheduler asks
            requests = [RxRequest(each.combiner, *span) for each in sessions]
            runner.run(requests)
        return (time.perf_counter() - start_s) / turns * 1e3

    measure(20)
    return measure


def real_time_factor(ports: list[int], rate_hz: float = SOCKET_RATE_HZ) -> float:
    radios = [sys.executable, str(PEERS / "lock_step_radios.py"), str(rate_hz), "2"]
    return float(subprocess.check_output([*radios, *map(str, ports)], timeout=120))


def through_chanemu() -> float:
    with cell(SOCKET_RATE_HZ, ports := free_ports(8)):
        return real_time_factor(ports)


def through_gnuradio() -> float | None:
    if not (python := gnuradio_python()):
        return None
    ports = free_ports(8)
    with running([python, str(PEERS / "gnuradio_broker.py"), *map(str, ports)]):
        return real_time_factor(ports)


def run() -> Iterator[Row]:
    work = "8 terminals at 23.04 Msps, 1 ms of signal:"
    plain, noisy, idle = channels_ms(None), channels_ms(-30), channels_ms(-30, talkers=1)
    plain_ms, noisy_ms, idle_ms = medians(plain, noisy, idle)
    with one_core():
        (alone_ms,) = medians(channels_ms(-30), rounds=3)
    yield Row(f"{work} 16 links", plain_ms, "ms", "real time", 1, at_most=2)
    yield Row(f"{work} 16 links and 9 receivers' noise", noisy_ms, "ms", "real time", 1, at_most=2)
    yield Row(f"{work} the same on one core", alone_ms, "ms")
    yield Row(f"{work} on two cores, with the terminals silent", idle_ms, "ms")
    with release.measuring("cells", "channels_ms(-30)") as released:
        ours, peer = medians(noisy, released, rounds=21)
    work = "16 links and 9 receivers' noise"
    yield Row(work, 1 / ours, "× real time", release.COMMIT, peer and 1 / peer, at_least=1.4)
    ours, peer = medians(through_chanemu, through_gnuradio, rounds=7)
    work = "3 terminals at 11.52 Msps, with noise, sockets and the radios' own process"
    yield Row(work, ours, "× real time", "real time", 1, at_least=1)
    yield Row("The same", ours, "× real time", "GNU Radio broker, gains only", peer, at_least=1.3)
