"""The usual GNU Radio broker: a gain for each direction of each terminal, and an adder.

python gnuradio_broker.py BASE_TX_PORT BASE_RX_PORT TX_PORT RX_PORT [TX_PORT RX_PORT ...]

It has no throttle, so that it runs as fast as it can.
"""

import sys

from gnuradio import blocks, gr, zeromq


def source(port):
    return zeromq.req_source(gr.sizeof_gr_complex, 1, f"tcp://127.0.0.1:{port}", 100, False, -1)


def sink(port):
    return zeromq.rep_sink(gr.sizeof_gr_complex, 1, f"tcp://127.0.0.1:{port}", 100, False, -1)


base_tx, base_rx, *ports = sys.argv[1:]
graph, downlink, adder = gr.top_block(), source(base_tx), blocks.add_cc()
graph.connect(adder, sink(base_rx))
for number, (tx_port, rx_port) in enumerate(zip(ports[::2], ports[1::2], strict=True)):
    graph.connect(downlink, blocks.multiply_const_cc(0.5), sink(rx_port))
    graph.connect(source(tx_port), blocks.multiply_const_cc(0.5), (adder, number))
graph.run()
