"""What each part of a live network costs at 23.04 Msps, as CPU time over signal time."""

import time
from collections.abc import Callable, Iterator

import chanemu as ce
from benchmarks import cells
from benchmarks.harness import CHANEMU, Row, free_ports, medians, noise, one_core, running

RATE_HZ = 23.04e6
RADIOS = 4


def block_cores(block: ce.Block, antennas: int = 1) -> Callable[[], float]:
    block.prepare(RATE_HZ)
    x = noise(round(RATE_HZ / 1000), antennas)

    def measure(buffers: int = 500) -> float:
        start_s = time.process_time()
        for _ in range(buffers):
            block.process(x)
        return (time.process_time() - start_s) / (buffers / 1000)

    return measure


def cores_while(graph: ce.Flowgraph | ce.Network, wait: Callable[[], object]) -> float:
    """Count every thread of this process, ZeroMQ's own included, with its time in the kernel."""
    with graph.start(seed=1):
        start_s = time.process_time()
        wait()
        return (time.process_time() - start_s) / (graph.statistics().samples_in / RATE_HZ)


def radio_cores() -> float:
    """The radios are in another process, and the links are wires."""
    ports, network = free_ports(2 * RADIOS), ce.Network(RATE_HZ)
    base, *terminals = (
        ce.Radio(f"radio{n}", tx_port=ports[2 * n], rx_port=ports[2 * n + 1]) for n in range(RADIOS)
    )
    for terminal in terminals:
        network.link(base, terminal, reciprocal=True)
    return cores_while(network, lambda: cells.real_time_factor(ports, RATE_HZ)) / RADIOS


def relay_cores() -> float:
    """Other processes make the stream, and take it."""
    first, second = (f"://127.0.0.1:{port}?tags=true" for port in free_ports(2))
    tone = ["-i", "tone:?duration_s=5", "--rate", str(RATE_HZ)]
    relay = ce.source(f"zmq-pull{first}") >> ce.sink(f"zmq-push{second}")
    with (
        running([*CHANEMU, "run", *tone, "-o", f"zmq-push{first}"]),
        running([*CHANEMU, "run", "-i", f"zmq-pull{second}", "-o", "null:"]),
    ):
        return cores_while(relay, lambda: relay.wait(120))


def run() -> Iterator[Row]:
    blocks = {
        "A link: TDL-A at 100 Hz": block_cores(ce.Tdl("TDLA30", doppler_hz=100)),
        "A link: ETU300": block_cores(ce.Tdl("ETU300")),
        "A link: 2×2 TDL-A at 100 Hz": block_cores(
            ce.Tdl("TDLA30", doppler_hz=100, tx_antennas=2, rx_antennas=2), antennas=2
        ),
        "A receiver's noise": block_cores(ce.Awgn(30)),
    }
    with one_core():
        costs = medians(*blocks.values())
    for work, cores in zip(blocks, costs, strict=True):
        yield Row(work, cores, "cores")
    radio, relay = medians(radio_cores, relay_cores, rounds=3)
    yield Row("A radio's two ports", radio, "cores")
    yield Row("A ZeroMQ hop, both ends", relay, "cores")
