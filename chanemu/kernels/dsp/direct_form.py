"""Convolution tap by tap, with several output vectors held in registers."""

from chanemu.kernels.dsp.history import PADDING
from chanemu.kernels.jit.compiler import Array, routine, vector_code
from chanemu.kernels.jit.ir import Value, Variable, index, loop, select
from chanemu.kernels.jit.vectors import WIDTH, Accumulator, Buffer, Complex, lane_numbers

# Together these must fit the mirrored end of a ring.
MAX_TAPS = 256
MAX_HOP = 768

_VECTORS_AT_ONCE = 4 if WIDTH == 16 else 2


@vector_code
def convolve(
    rings: Buffer,
    row_length: Value,
    antennas: Value,
    position: Value,
    windows: Buffer,
    before: Buffer,
    after: Buffer,
    tap_room: Value,
    y: Buffer,
    into_interval: Value,
    per_sample: Value,
) -> None:
    """Fill `y` for one receive antenna, moving from the taps `before` to the taps `after`."""

    def outputs(n: Value, vectors: int) -> None:
        sums = [(Accumulator(), Accumulator()) for _ in range(vectors)]
        first_tap = Variable(index(0))
        for antenna in loop(0, antennas):
            for window in loop(0, windows.items, 4):
                last = windows.item(window + 1) - 1
                oldest = position - windows.item(window) - last
                oldest = select(oldest < 0, oldest + row_length - PADDING, oldest)
                newest = oldest + last + n + antenna * 2 * row_length
                for lag in loop(0, last + 1):
                    at = first_tap.value + lag
                    taps = [Complex(h.item(at), h.item(at + tap_room)) for h in (before, after)]
                    for vector, pair in enumerate(sums):
                        x = rings.load_planes(newest - lag + vector * WIDTH, row_length)
                        for total, tap in zip(pair, taps, strict=True):
                            total.add_product(x, tap)
                first_tap.value += 2 * tap_room
        for vector, (early, late) in enumerate(sums):
            at = n + vector * WIDTH
            fraction = (lane_numbers() + (into_interval + at).to_float()) * per_sample
            y.store_samples(at, y.items, early.value.towards(late.value, fraction))

    in_blocks = y.items & -(_VECTORS_AT_ONCE * WIDTH)
    for n in loop(0, in_blocks, _VECTORS_AT_ONCE * WIDTH):
        outputs(n, _VECTORS_AT_ONCE)
    for n in loop(in_blocks, y.items, WIDTH):
        outputs(n, 1)


@routine
def weigh_samples(
    rings: Array, position: int, windows: Array, members: Array, gains: Array, rx: int, y: Array
) -> None:
    """Fill `y` from windows of one tap each, whose paths have a gain for every sample."""
    for n in range(len(y)):
        y[n] = 0
    for tx in range(len(rings)):
        for window in range(len(windows)):
            first = position - windows[window, 0]
            first += rings.shape[2] - PADDING if first < 0 else 0
            re, im = rings[tx, 0, first:], rings[tx, 1, first:]
            for path in members[windows[window, 2] : windows[window, 3]]:
                own = gains[:, rx, tx, path]
                for n in range(len(y)):
                    y[n] += own[n] * complex(re[n], im[n])
