"""Radios that do nothing but keep srsRAN's lock step, so that a broker sets the pace.

python lock_step_radios.py RATE_HZ SECONDS TX_PORT RX_PORT [TX_PORT RX_PORT ...]

Each sends 1 ms at a time, up to 4 ms ahead of what it has received. It prints how many seconds of
signal the slowest received in each second.
"""

import sys
import time

import numpy as np
import zmq

LEAD_MS = 4
WARM_UP_MS = 200

rate_hz, seconds = map(float, sys.argv[1:3])
ports = sys.argv[3:]
message = np.random.default_rng(0).standard_normal(2 * round(rate_hz / 1000), np.float32).tobytes()
context = zmq.Context()
senders = [context.socket(zmq.REP) for _ in ports[::2]]
receivers = [context.socket(zmq.REQ) for _ in ports[1::2]]
for sender, receiver, tx_port, rx_port in zip(
    senders, receivers, ports[::2], ports[1::2], strict=True
):
    sender.bind(f"tcp://127.0.0.1:{tx_port}")
    receiver.connect(f"tcp://127.0.0.1:{rx_port}")
    receiver.send(b"\xff")

number = {socket: n for group in (senders, receivers) for n, socket in enumerate(group)}
sent_ms, received_ms = [0] * len(senders), [0.0] * len(senders)
timed_from = None
while not timed_from or time.perf_counter() - timed_from[0] < seconds:
    due = [s for n, s in enumerate(senders) if sent_ms[n] <= received_ms[n] + LEAD_MS]
    if not (ready := zmq.zmq_poll([(socket, 1) for socket in due + receivers], 30_000)):
        sys.exit("the broker has stalled")
    for socket, _ in ready:
        size_bytes = len(socket.recv(copy=False))
        if socket in due:
            socket.send(message)
            sent_ms[number[socket]] += 1
        else:
            socket.send(b"\xff")
            received_ms[number[socket]] += size_bytes / len(message)
    if not timed_from and min(received_ms) > WARM_UP_MS:
        timed_from = time.perf_counter(), min(received_ms)
print((min(received_ms) - timed_from[1]) / 1000 / (time.perf_counter() - timed_from[0]))
context.destroy(linger=0)
