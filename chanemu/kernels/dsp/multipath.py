"""The time-varying filter that applies every channel.

The taps are known at *update instants*, SPACING samples apart, and move linearly in the intervals
between them. Paths are grouped into *windows* of neighbouring delays, so the empty span between
windows costs nothing. A *source* is one window of one transmit antenna.
"""

import numpy as np

from chanemu.kernels.dsp.direct_form import convolve, weigh_samples
from chanemu.kernels.dsp.history import MAX_APPEND, PADDING, append
from chanemu.kernels.dsp.overlap_save import (
    emit,
    emit_cross_fade,
    filter_spectra,
    filter_spectra_between,
    transform,
    transform_samples,
)
from chanemu.kernels.dsp.taps import build_taps
from chanemu.kernels.jit.compiler import Array, reads, routine, writes
from chanemu.kernels.jit.records import Layout, step
from chanemu.kernels.jit.vectors import MAX_WIDTH

# The entries of `clock`. ELAPSED counts samples from update 0. HOP, the most that one step
# filters, divides SPACING unless that is one. Within a call, the rings hold the samples before
# REMEMBERED, of which REJECTED were not finite. The last two say which updates `filters` holds.
METHOD, SPACING, HOP, RING_POSITION, ELAPSED, FIRST_UPDATE, REMEMBERED, REJECTED = range(8)
EVEN_UPDATE, ODD_UPDATE = 8, 9
CLOCK_ENTRIES = 10

# The methods. POINTWISE has an update at every sample, and needs fixed delays of whole samples. The
# last two go by FFT, and STEPPED holds the taps still within each hop.
POINTWISE, DIRECT, RAMPED, STEPPED = range(4)

FILTER = Layout(
    *("int64", "int64", "int64"),  # origin, lead_in, first_update
    *(reads("float32", 2), reads("float32")),  # the sinc table, twiddles
    *(reads("complex64", 4), reads("float64", 2)),  # gains, delays
    *(reads("int64", 2), reads("int64")),  # windows, members
    *(writes("int64"), writes("float32", 3), writes("float32", 5)),  # clock, rings, filters
    *(writes("float32", 2), writes("float32", 2)),  # work, taps
)
unpack_filter = FILTER.unpack


@routine
def renew_filters(
    gains: Array,
    delays: Array,
    windows: Array,
    members: Array,
    table: Array,
    twiddles: Array,
    clock: Array,
    filters: Array,
    taps: Array,
) -> None:
    """Make the filters at both ends of the present interval, where they are not there already."""
    interval, longest = clock[ELAPSED] // clock[SPACING], 0
    for window in range(len(windows)):
        longest = max(longest, windows[window, 1])
    for update in range(interval, interval + 2):
        if clock[EVEN_UPDATE + update % 2] == update:
            continue
        clock[EVEN_UPDATE + update % 2] = update
        row = update - clock[FIRST_UPDATE]
        own_delays = delays[min(row, len(delays) - 1)]
        for rx, tx, window in np.ndindex(gains.shape[1], gains.shape[2], len(windows)):
            own_gains, paths = gains[row, rx, tx], members[windows[window, 2] : windows[window, 3]]
            result = filters[update % 2, rx, tx * len(windows) + window]
            if clock[METHOD] >= RAMPED:
                build_taps(own_gains, own_delays, paths, longest, 2 / result.shape[1], table, taps)
                transform(taps, 0, result[0], twiddles)
            else:
                build_taps(own_gains, own_delays, paths, windows[window, 1], 1.0, table, result)


@routine
def transform_stream(x: Array, first: int, windows: Array, inputs: Array, twiddles: Array) -> bool:
    """Return False if the samples must go through the rings, which clean them."""
    for tx in range(len(x)):
        for window in range(len(windows)):
            spectrum = inputs[tx * len(windows) + window]
            if not transform_samples(x[tx], first - windows[window, 0], spectrum, twiddles):
                return False
    return True


@routine
def transform_rings(
    rings: Array, first: int, windows: Array, inputs: Array, twiddles: Array
) -> None:
    for tx in range(len(rings)):
        for window in range(len(windows)):
            oldest = first - windows[window, 0]
            oldest += rings.shape[2] - PADDING if oldest < 0 else 0
            transform(rings[tx], oldest, inputs[tx * len(windows) + window], twiddles)


@routine
def fractions(clock: Array) -> tuple[float, float]:
    """Return how far the taps are towards the next update, and how far they go with each sample."""
    offset = clock[ELAPSED] % clock[SPACING]
    if clock[METHOD] == STEPPED:
        return (offset - offset % clock[HOP] + (clock[HOP] - 1) / 2) / clock[SPACING], 0.0
    return offset / clock[SPACING], 1 / clock[SPACING]


@routine
def emit_piece(
    early: Array,
    late: Array,
    fraction: float,
    slope: float,
    piece: Array,
    spare: Array,
    twiddles: Array,
) -> None:
    """Fill `piece` with the newest points. Without a `slope`, `late` alone gives them."""
    first, is_whole = first_point(len(piece), len(late) // 2), len(piece) % MAX_WIDTH == 0
    target = piece if is_whole else spare.view(np.complex64)
    if slope:
        emit_cross_fade(early, late, twiddles, first, target, fraction, slope)
    else:
        emit(late, twiddles, first, target)
    for n in range(0 if is_whole else len(piece)):
        piece[n] = target[n]


@routine
def first_point(count: int, size: int) -> int:
    """The transform ends at the newest sample, so that a short piece waits for nothing."""
    return size - (count + MAX_WIDTH - 1) // MAX_WIDTH * MAX_WIDTH


@routine
def filter_hop(
    y: Array,
    start: int,
    stop: int,
    clock: Array,
    filters: Array,
    work: Array,
    twiddles: Array,
    is_last: bool,
) -> None:
    """Make outputs from the spectra in `work`, which only the last to need them may overwrite."""
    parity, (fraction, slope) = clock[ELAPSED] // clock[SPACING] % 2, fractions(clock)
    inputs, early = work[3:], work[0]
    for rx in range(len(y)):
        before, after = filters[parity, rx], filters[1 - parity, rx]
        # Reusing the input keeps the work within the nearest cache.
        late = inputs[0] if is_last and rx == len(y) - 1 else work[1]
        if slope:
            filter_spectra(inputs, before, early, twiddles)
            filter_spectra(inputs, after, late, twiddles)
        else:
            filter_spectra_between(inputs, before, after, fraction, late, twiddles)
        emit_piece(early, late, fraction, slope, y[rx, start:stop], work[2], twiddles)


@routine
def remember(x: Array, start: int, stop: int, clock: Array, rings: Array) -> int:
    """Bring the rings, which lag while transforms read `x` itself, up to `stop`.

    Return where in them sample `start` is. What they pass over, every window has found finite.
    """
    capacity, position = rings.shape[2] - PADDING, clock[RING_POSITION]
    oldest = max(clock[REMEMBERED], start - capacity)
    for first in range(oldest, stop, MAX_APPEND):
        count = min(stop - first, MAX_APPEND)
        for tx in range(len(x)):
            clock[REJECTED] += append(x[tx, first : first + count], rings[tx], position)
        position += count - (capacity if position + count >= capacity else 0)
    clock[RING_POSITION], clock[REMEMBERED] = position, stop
    return int(position - (stop - start) + (capacity if position < stop - start else 0))


@step
def apply_paths(record: Array, x: Array, y: Array, start: int, stop: int, position: int) -> int:
    """Filter from (tx, n) to (rx, n), and return how many inputs were not finite.

    origin    the stream's sample at update 0
    lead_in   a state that stands elsewhere first remembers this many samples before `start`
    rings     (tx, 2, capacity + PADDING): see history.py
    gains     (updates, rx, tx, paths), from FIRST_UPDATE on
    delays    (updates or 1, paths), in samples after the first tap of the path's window
    windows   (windows, 4): the first tap's delay, the tap count, and a range of `members`
    members   the paths of each window
    filters   (2, rx, sources, 2, room) taps, or (2, rx, sources, 1, 2 · size) spectra
    work      (sources + 3, 2 · size), and `taps` (2, size + MAX_WIDTH) zeros: for the FFT only

    By FFT, HOP rounded up to MAX_WIDTH, plus the longest window, is at most the FFT's size + 1.
    """
    arguments = unpack_filter(record)
    origin, lead_in, first_update, table, twiddles = arguments[:5]
    gains, delays, windows, members, clock, rings, filters, work, taps = arguments[5:]
    clock[FIRST_UPDATE], clock[REMEMBERED] = first_update, start
    if clock[ELAPSED] != position - origin:
        clock[ELAPSED], clock[REMEMBERED] = position - origin, max(start - lead_in, 0)
        clock[EVEN_UPDATE] = clock[ODD_UPDATE] = -1
        remember(x, start, start, clock, rings)
    clock[REJECTED] = 0
    size, readable_from = work.shape[1] // 2, start + windows[-1, 0]
    while start < stop:
        interval, offset = divmod(clock[ELAPSED], clock[SPACING])
        if clock[EVEN_UPDATE + (interval + 1) % 2] != interval + 1 and clock[METHOD] != POINTWISE:
            renew_filters(gains, delays, windows, members, table, twiddles, clock, filters, taps)
        end = min(stop, start + clock[HOP] - offset % clock[HOP])
        if clock[METHOD] >= RAMPED:
            first = first_point(end - start, size)
            is_inside = readable_from <= start - first <= stop - size
            if not (is_inside and transform_stream(x, start - first, windows, work[3:], twiddles)):
                position = remember(x, start, end, clock, rings)
                transform_rings(rings, position - first, windows, work[3:], twiddles)
            filter_hop(y, start, end, clock, filters, work, twiddles, True)
        elif clock[METHOD] == POINTWISE:
            position = remember(x, start, end, clock, rings)
            own_gains = gains[interval - clock[FIRST_UPDATE] :]
            for rx in range(len(y)):
                weigh_samples(rings, position, windows, members, own_gains, rx, y[rx, start:end])
        else:
            position = remember(x, start, end, clock, rings)
            before, after = filters[interval % 2], filters[1 - interval % 2]
            for rx in range(len(y)):
                convolve(
                    rings, rings.shape[2], len(x), position, windows, before[rx], after[rx],
                    filters.shape[4], y[rx, start:end], offset, 1 / clock[SPACING],
                )  # fmt: skip
        clock[ELAPSED] += end - start
        start = end
    remember(x, stop, stop, clock, rings)
    return int(clock[REJECTED])
