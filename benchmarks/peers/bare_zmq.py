"""The least that pyzmq can do: `relay IN OUT` or `send OUT SAMPLES MESSAGES`, on loopback ports."""

import sys

import zmq

role, *numbers = sys.argv[1], *map(int, sys.argv[2:])
context = zmq.Context()
push = context.socket(zmq.PUSH)
push.sndhwm = 16
if role == "relay":
    pull = context.socket(zmq.PULL)
    pull.connect(f"tcp://127.0.0.1:{numbers[0]}")
    push.bind(f"tcp://127.0.0.1:{numbers[1]}")
    while True:
        push.send(pull.recv())
else:
    push.bind(f"tcp://127.0.0.1:{numbers[0]}")
    message = zmq.Frame(b"\x00\x00\x80\x3e\x00\x00\x00\xbf" * numbers[1])  # 0.25 - 0.5j
    for _ in range(numbers[2]):
        push.send(message, copy=False)
    context.destroy(linger=60_000)
