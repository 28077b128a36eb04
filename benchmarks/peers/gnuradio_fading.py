"""Prints the Msps of GNU Radio's flat or EVA fading, at 70 Hz, 30.72 Msps and its usual 8 terms."""

import sys
import time

from gnuradio import blocks, channels, gr

RATE_HZ = 30.72e6
DELAYS_NS = [0, 30, 150, 310, 370, 710, 1090, 1730, 2510]
POWERS_DB = [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]

if sys.argv[1] == "flat":
    count, model = 2_000_000, channels.fading_model(8, 70 / RATE_HZ, False, 4, 1)
else:
    delays = [8 + delay_ns * 1e-9 * RATE_HZ for delay_ns in DELAYS_NS]
    amplitudes = [10 ** (power_db / 20) for power_db in POWERS_DB]
    model = channels.selective_fading_model(8, 70 / RATE_HZ, False, 4, 1, delays, amplitudes, 96)
    count = 80_000

graph = gr.top_block()
source = blocks.vector_source_c([1 + 1j] * 8192, True)
head, sink = blocks.head(gr.sizeof_gr_complex, count), blocks.null_sink(gr.sizeof_gr_complex)
graph.connect(source, head, model, sink)
start_s = time.perf_counter()
graph.run()
print(count / (time.perf_counter() - start_s) / 1e6)
