"""A program that keeps the rules of srsRAN's ZeroMQ radio, and imports nothing of chanemu.

Its TX is a bound REP that blocks until it is asked. Its RX is a connected REQ, on a thread that
asks again at once until its ring is full. Before each read it pads TX with zeros up to the read's
end, and after it writes `lead` samples ahead. Nothing times out, and nothing is reopened.

    python stand_in_radio.py '{"tx": [2000], "rx": [2001], "record": "heard.cf32"}'
"""

import json
import sys
import threading
import time

import numpy as np
import zmq

RING_SAMPLES = 614_400


def pattern(seed, start, stop, antennas=1):
    """What the radio with this seed sends: small whole numbers, so that sums are exact."""
    words = np.arange(2 * start, 2 * stop).astype(np.uint64)
    words = words + (np.arange(antennas, dtype=np.uint64)[:, None] + 64 * seed << 40)
    for _ in range(2):
        words *= np.uint64(0x9E3779B97F4A7C15)
        words ^= words >> 32
    return (words % 99 + 1).astype(np.float32).view(np.complex64)


class Receiver:
    def __init__(self, context, port):
        self.ring, self.changed = bytearray(), threading.Condition()
        self.socket = context.socket(zmq.REQ)
        self.socket.connect(f"tcp://127.0.0.1:{port}")
        threading.Thread(target=self.fill, daemon=True).start()

    def fill(self):
        while True:
            self.socket.send(b"\xff")
            (reply,) = self.socket.recv_multipart()
            assert len(reply) % 8 == 0
            assert len(reply) <= 8 * 300_000
            with self.changed:
                self.changed.wait_for(lambda: len(self.ring) < 8 * RING_SAMPLES)
                self.ring += reply
                self.changed.notify_all()

    def read(self, count):
        with self.changed:
            self.changed.wait_for(lambda: len(self.ring) >= 8 * count)
            samples = np.frombuffer(self.ring[: 8 * count], np.complex64)
            del self.ring[: 8 * count]
            self.changed.notify_all()
        return samples


def main(
    tx=(), rx=(), record=None, seed=0, block=1920, lead=7680, bursts=False, sleep_s=1e-3, quiet=0
):
    """With `bursts` it is silent in all but every fourth block of its own time.

    It also writes nothing before the sample `quiet`, as a UE does until it has found a cell.
    """
    context, sizes = zmq.Context(), np.random.default_rng(seed)
    senders = [context.socket(zmq.REP) for _ in tx]
    for sender, port in zip(senders, tx, strict=True):
        sender.bind(f"tcp://127.0.0.1:{port}")
    receivers = [Receiver(context, port) for port in rx]
    sent = position = 0

    def write(rows):
        nonlocal sent
        for sender, row in zip(senders, rows, strict=True):  # in turn, each cut in its own way
            for piece in np.split(row, np.sort(sizes.integers(0, len(row) + 1, sizes.integers(3)))):
                assert sender.recv()
                sender.send(np.ascontiguousarray(piece))
        sent += rows.shape[1]

    def pad_to(end):
        if end > sent:
            write(np.zeros((len(tx), end - sent), np.complex64))

    with open(record, "wb", buffering=0) as file:  # noqa: PTH123
        while True:
            time.sleep(sleep_s)
            pad_to(position + block)
            if receivers:
                file.write(np.stack([r.read(block) for r in receivers], axis=1).tobytes())
            start = position + lead
            position += block
            if start >= quiet and (not bursts or start // block % 4 == 0):
                pad_to(start)
                write(pattern(seed, start, start + block, len(tx)))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
