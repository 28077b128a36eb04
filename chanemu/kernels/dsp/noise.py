"""Complex Gaussian noise as a function of a key and a sample index.

Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) turns counter n // 2 into four words: the radius
and angle of the even sample, then of the odd one. The Box-Muller transform does the rest.
"""

from chanemu.kernels.dsp.elementary import negative_log, phasor
from chanemu.kernels.jit.compiler import Array, kernel, reads, vector_code, writes
from chanemu.kernels.jit.ir import FLOAT, INT32, INT64, Value, constant, loop, select, shuffle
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
        keys = [word + step for word, step in zip(keys, _KEY_STEPS, strict=True)]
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


@kernel(reads("complex64", 2), writes("complex64", 2), "float64", "int64", "uint64", "int64")
def add_noise(x: Array, y: Array, rms: float, start: int, key: int, first_stream: int) -> None:
    """y = x + noise from sample `start` on. Row r is stream `first_stream + r`; x may be y."""
    for row in range(len(y)):
        add_stream_noise(x[row], y[row], rms, start, key, first_stream + row)
