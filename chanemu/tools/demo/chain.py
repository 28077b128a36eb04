"""The demo's three flowgraphs, joined only by TCP sockets as three programs would be."""

import contextlib
import dataclasses
import socket
from collections.abc import Callable

from chanemu.blocks.channels.tdl import Tdl
from chanemu.blocks.impairments.awgn import Awgn
from chanemu.io.address import sink, source
from chanemu.models.profiles.standard import standard_profile
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.statistics import Statistics
from chanemu.tools.demo import ofdm
from chanemu.tools.demo.measurement import DOPPLER_HZ, SNR_DB

FRAMES = 400
"""Four seconds, or 280 Doppler periods: enough to measure each path's mean power."""

_SEED = 1
_LOOPBACK = "127.0.0.1"
_PROGRESS_PERIOD_S = 0.1


def run_chain(on_progress: Callable[[Statistics], None]) -> tuple[ofdm.OfdmReceiver, Statistics]:
    """Stream to the end, and return the receiver and the channel's statistics."""
    before, after = _free_places()
    tdl = Tdl(profile=standard_profile("EVA"), doppler_hz=DOPPLER_HZ)
    # Tags carry the end of the stream, so that each flowgraph finishes by itself.
    rate_hz = ofdm.SAMPLE_RATE_HZ
    channel = Flowgraph().connect(
        source(f"zmq-pull://{before}", tags=True, sample_rate_hz=rate_hz),
        tdl,
        Awgn(snr_db=SNR_DB),
        sink(f"zmq-push://{after}", tags=True),
    )
    channel.check(_SEED)  # which tells the latency
    transmitter = ofdm.OfdmTransmitter(FRAMES)
    receiver = ofdm.OfdmReceiver(FRAMES, tdl.latency_samples)
    sending = Flowgraph().connect(transmitter, sink(f"zmq-push://{before}", tags=True))
    receiving = Flowgraph().connect(source(f"zmq-pull://{after}", tags=True), receiver)
    with contextlib.ExitStack() as running:
        graphs = [running.enter_context(g.start(_SEED)) for g in (sending, channel, receiving)]
        for graph in reversed(graphs):  # the sender stops first, so nothing waits to drain
            running.callback(graph.stop)
        # Ask each every time, as one that has failed leaves the others waiting.
        while sum(not graph.wait(_PROGRESS_PERIOD_S / len(graphs)) for graph in graphs):
            now = channel.statistics()
            on_progress(dataclasses.replace(now, total_samples=transmitter.total_samples))
    return receiver, channel.statistics()


def _free_places() -> list[str]:
    with socket.socket() as first, socket.socket() as second:
        for probe in (first, second):
            probe.bind((_LOOPBACK, 0))
        return [f"{_LOOPBACK}:{probe.getsockname()[1]}" for probe in (first, second)]
