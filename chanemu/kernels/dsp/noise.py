"""Complex Gaussian noise as a function of a key and a sample index.

Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) turns counter n // 2 into four words: the radius
and angle of the even sample, then of the odd one. The Box-Muller transform does the rest.
"""

import numpy as np

from chanemu.kernels.dsp.elementary import negative_log, phasor
from chanemu.kernels.jit.compiler import Array, vector_code
from chanemu.kernels.jit.ir import FLOAT, INT32, INT64, Value, constant, loop, select, shuffle
from chanemu.kernels.jit.records import Layout, step
from chanemu.kernels.jit.vectors import WIDTH, Buffer, Scratch

_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85
_ROUNDS = 10
_LOW_WORD = 2**32 - 1
# Each round waits for a multiply, so several independent vectors go through together.
_VECTORS_AT_ONCE = 4 if WIDTH == 16 else 2
_TILE_VECTORS = 32


def _philox(counters: list[Value], key: Value, stream: Value) -> list[list[Value]]:
    """Each word sits in the low half of a 64-bit lane, where one instruction multiplies it."""
    fixed = [word.spread(WIDTH // 2) for word in (stream, stream >> 32)]
    states = [[counter, counter >> 32, *fixed] for counter in counters]
    keys = [key, key >> 32]
    for _ in range(_ROUNDS):
        for state in states:
            first = (state[0] & _LOW_WORD) * _MULTIPLIERS[0]
            second = (state[2] & _LOW_WORD) * _MULTIPLIERS[1]
            mixed = (second >> 32) ^ (state[1] ^ keys[0]), (first >> 32) ^ (state[3] ^ keys[1])
            state[:] = mixed[0], second, mixed[1], first
        keys = [word + more for word, more in zip(keys, _KEY_STEPS, strict=True)]
    return states


def _in_sample_order(even: Value, odd: Value) -> Value:
    lanes = [lane - lane % 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
    return shuffle(even.view(INT32, WIDTH), odd.view(INT32, WIDTH), lanes)


@vector_code
def add_stream_noise(
    x: Buffer, y: Buffer, rms: Value, start: Value, key: Value, stream: Value
) -> None:
    """Each step is one long chain of results, so it gets a loop short enough to overlap itself."""
    pairs = constant(INT64, range(WIDTH // 2))
    radii, angles = Scratch(_TILE_VECTORS), Scratch(_TILE_VECTORS)
    for first in loop(-(start & 1), y.items, WIDTH * _TILE_VECTORS):
        needed = (y.items - first + (WIDTH - 1)) >> (WIDTH.bit_length() - 1)
        vectors = select(needed < _TILE_VECTORS, needed, _TILE_VECTORS)
        for group in loop(0, vectors, _VECTORS_AT_ONCE):
            places = [group + n for n in range(_VECTORS_AT_ONCE)]
            counters = [pairs + ((start + first + place * WIDTH) >> 1) for place in places]
            for place, words in zip(places, _philox(counters, key, stream), strict=True):
                uniform = _in_sample_order(words[0], words[2]).to_float(signed=False)
                radii[place] = uniform * 2.0**-32 + 2.0**-33
                angles[place] = _in_sample_order(words[1], words[3]).view(FLOAT)
        for place in loop(0, vectors):
            radii[place] = negative_log(radii[place])
        for place in loop(0, vectors):
            noise = phasor(angles[place].view(INT32)) * (radii[place].sqrt() * rms)
            n = first + place * WIDTH
            y.store_samples(n, y.items, x.load_samples(n, x.items) + noise)


NOISE = Layout("float64", "int64", "int64")
_unpack = NOISE.unpack


@step
def noise(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """y = x + noise, given its rms, its key and the stream of the first row."""
    rms, key, first_stream = _unpack(record)
    for row in range(len(y)):
        own_x, own_y = x[row, start:stop], y[row, start:stop]
        add_stream_noise(own_x, own_y, rms, position, key, first_stream + row)
    return 0


def add_noise(x: Array, y: Array, rms: float, start: int, key: int, first_stream: int) -> None:
    """y = x + noise from sample `start` on. Row r is stream `first_stream + r`; x may be y."""
    noise(np.array(NOISE.pack(rms, key, first_stream)), x, y, 0, y.shape[1], start)
