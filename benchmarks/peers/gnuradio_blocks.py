"""Prints, as JSON, the Msps of chanemu's blocks and GNU Radio's own in one kind of flowgraph.

The argument is the folder in which the blocks are installed.
"""

import json
import statistics
import sys
import time

from gnuradio import blocks, channels, gr

sys.path.append(sys.argv[1])
from chanemu_gnuradio import Block

RATE_HZ = 30.72e6
DELAYS_NS = [0, 30, 150, 310, 370, 710, 1090, 1730, 2510]
POWERS_DB = [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]


def msps(count, *chain):
    graph = gr.top_block()
    source = blocks.vector_source_c([1 + 1j] * 8192, True)
    head, sink = blocks.head(gr.sizeof_gr_complex, int(count)), blocks.null_sink(8)
    graph.connect(source, head, *chain, sink)
    results = []
    for _ in range(3):
        head.reset()
        start_s = time.perf_counter()
        graph.run()
        results.append(count / (time.perf_counter() - start_s) / 1e6)
    return statistics.median(results)


def ours(name, **settings):
    return Block(name, RATE_HZ, **settings)


delays = [8 + delay_ns * 1e-9 * RATE_HZ for delay_ns in DELAYS_NS]
amplitudes = [10 ** (power_db / 20) for power_db in POWERS_DB]
fading = 8, 70 / RATE_HZ, False, 4, 1
eva = {"profile": "EVA70", "seed": 1}
noise = {"snr_db": 20, "seed": 1}
results = {
    "EVA70": [
        msps(2e7, ours("tdl", **eva)),
        "selective_fading_model",
        msps(4e4, channels.selective_fading_model(*fading, delays, amplitudes, 96)),
    ],
    "Flat fading": [
        msps(4e7, ours("fading", doppler_hz=70, seed=1)),
        "fading_model",
        msps(1e6, channels.fading_model(*fading)),
    ],
    "Noise": [
        msps(4e7, ours("awgn", **noise)),
        "channel_model",
        msps(3e6, channels.channel_model(0.1)),
    ],
    "Clock offset": [
        msps(1e7, ours("clock", offset_ppm=20)),
        "sro_model",
        msps(3e6, channels.sro_model(RATE_HZ, 0.01, 600)),
    ],
    "Gain": [
        msps(4e7, ours("gain", gain_db=-6)),
        "multiply_const_cc",
        msps(4e7, blocks.multiply_const_cc(0.5)),
    ],
    "EVA70 and noise": [msps(2e7, ours("tdl", **eva), ours("awgn", **noise)), "", None],
}
print(json.dumps(results))
