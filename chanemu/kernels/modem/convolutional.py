"""The rate-1/2 convolutional code of constraint length 7, and its Viterbi decoder.

The register holds the newest bit lowest, so states j and j + 32 both lead to 2 j and 2 j + 1.
A frame starts in state zero, and six zeros bring it back there.
"""

import numpy as np

from chanemu.kernels.jit.compiler import Array, kernel, reads, vector_code, writes
from chanemu.kernels.jit.ir import (
    BUILDER,
    FLOAT,
    INT32,
    Value,
    Variable,
    constant,
    loop,
    select,
    shuffle,
)
from chanemu.kernels.jit.vectors import Buffer

TAIL_BITS = 6
STATES = 1 << TAIL_BITS
_HALF = STATES // 2
# Octal 133 and 171, mirrored to suit the register.
_TAPS = 0b1101101, 0b1001111
OUTPUTS = np.array(
    [[(register & taps).bit_count() & 1 for taps in _TAPS] for register in range(2 * STATES)],
    np.uint8,
)
"""The two coded bits for each content of the register."""
_UNREACHED = -1e30


@kernel(reads("uint8", 2), reads("int32"), writes("uint8", 2))
def encode(bits: Array, places: Array, coded: Array) -> None:
    """Encode each row, with its tail, and put coded bit i at `places[i]`."""
    count = bits.shape[1]
    for frame in range(len(bits)):
        register = 0
        for n in range(count + TAIL_BITS):
            register = (register << 1 | (bits[frame, n] if n < count else 0)) & 2 * STATES - 1
            coded[frame, places[2 * n]] = OUTPUTS[register, 0]
            coded[frame, places[2 * n + 1]] = OUTPUTS[register, 1]


@vector_code
def _add_compare_select(beliefs: Buffer, places: Buffer, choices: Buffer) -> None:
    """All 64 path metrics stay in registers. A step's choices are for even states, then odd."""
    signs = [constant(FLOAT, 2.0 * OUTPUTS[:STATES:2, k] - 1) for k in (0, 1)]
    zipped = [state // 2 + state % 2 * _HALF for state in range(STATES)]
    metrics = Variable(constant(FLOAT, [0] + [_UNREACHED] * (STATES - 1)))
    for n in loop(0, choices.items):
        first, second = (beliefs.item(places.item(2 * n + k).to_int64()) for k in (0, 1))
        # Both generators tap both ends of the register, so a butterfly needs one branch metric.
        branch = signs[0] * first + signs[1] * second
        old = metrics.value
        origin = shuffle(old, old, [0] * _HALF)  # taken off, or the sums would outgrow float32
        low, high = (shuffle(old, old, range(s, s + _HALF)) - origin for s in (0, _HALF))
        rivals = (low + branch, high - branch), (low - branch, high + branch)
        even, odd = (select(a < b, b, a) for a, b in rivals)
        metrics.value = shuffle(even, odd, zipped)
        halves = [(a < b).llvm for a, b in rivals]
        words = [Value(BUILDER.get().bitcast(half, INT32)).to_int64() for half in halves]
        choices.store_item(n, words[0] | words[1] << _HALF)


@kernel(reads("float32", 2), reads("int32"), writes("int64"), writes("uint8", 2))
def decode(beliefs: Array, places: Array, choices: Array, bits: Array) -> None:
    """Find each row's likeliest bits. `choices` is scratch, an item for each bit and tail bit."""
    for frame in range(len(beliefs)):
        _add_compare_select(beliefs[frame], places, choices)
        state = 0
        for n in range(len(choices) - 1, TAIL_BITS - 1, -1):
            oldest = choices[n] >> (state >> 1 | (state & 1) << TAIL_BITS - 1) & 1
            bits[frame, n - TAIL_BITS] = oldest
            state = state >> 1 | oldest << TAIL_BITS - 1
