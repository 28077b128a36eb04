"""Several filters of multipath.py at once, sharing the transforms of an input or of an output.

They go by FFT, with the same size, hops, antennas and first taps. Each keeps its own state, so it
can go on alone at the next call.
"""

from numba import types

from chanemu.kernels.dsp.multipath import (
    ELAPSED,
    EVEN_NODE,
    HOP,
    PATH_TYPES,
    REJECTED,
    REMEMBERED,
    SPACING,
    STATE_TYPES,
    emit_piece,
    filter_hop,
    first_point,
    fractions,
    remember,
    renew_nodes,
    transform_rings,
    transform_stream,
)
from chanemu.kernels.dsp.overlap_save import add_products, invert
from chanemu.kernels.jit.compiler import Array, kernel, reads, routine, writes

GROUP_SIZE = 4
"""More would save little, and leave too few groups to keep two cores busy."""

_MEMBER = types.Tuple((reads("complex64", 2), writes("complex64", 2), *PATH_TYPES, *STATE_TYPES))


@routine
def _add_spectra(
    gain: float, clock: Array, filters: Array, work: Array, sums: Array, is_first: bool
) -> None:
    """Add to the spectra of the output with the taps at the hop's start, and one hop later."""
    parity, (fraction, step) = clock[ELAPSED] // clock[SPACING] % 2, fractions(clock)
    weights = work[2]
    for end in range(2):
        weights[2 * end + 1] = gain * (fraction + end * step * clock[HOP])
        weights[2 * end] = gain - weights[2 * end + 1]
    for rx in range(len(sums)):
        before, after = filters[parity, rx], filters[1 - parity, rx]
        add_products(work[3:], before, after, sums[rx], weights, int(is_first))


@kernel(
    *(types.UniTuple(_MEMBER, GROUP_SIZE), "int64", reads("float64"), writes("float32", 3)),
    *(reads("float32", 2), reads("float32")),
)
def apply_together(
    group: tuple[tuple[Array, ...], ...],
    count: int,
    weights: Array,
    sums: Array,
    table: Array,
    twiddles: Array,
) -> None:
    """Filter with the first `count` of `group`, each the arrays of `apply_paths` from x to taps.

    Without `weights` they share x, and each fills its y. With them they share y, which becomes the
    weighted sum, and `sums` is room shaped (rx, 2, 2 · size).
    """
    x, y, _, _, windows, _, lead_clock, _, _, work, taps = group[0]
    size, start, stop = work.shape[1] // 2, 0, x.shape[1]
    for member in range(count):
        group[member][6][REMEMBERED] = group[member][6][REJECTED] = 0
    while start < stop:
        end = min(stop, start + lead_clock[HOP] - lead_clock[ELAPSED] % lead_clock[HOP])
        first, is_transformed = first_point(end - start, size), False
        is_inside = windows[-1, 0] <= start - first <= stop - size
        for member in range(count):
            x, y, gains, delays, windows, members, clock, rings, filters, _, _ = group[member]
            node = clock[ELAPSED] // clock[SPACING] + 1
            if clock[EVEN_NODE + node % 2] != node:
                renew_nodes(gains, delays, windows, members, table, twiddles, clock, filters, taps)
            if is_inside and (len(weights) or not member):
                is_transformed = transform_stream(x, start - first, windows, work[3:], twiddles)
            if not is_transformed:
                position = remember(x, start, end, clock, rings)
                transform_rings(rings, position - first, windows, work[3:], twiddles)
            if len(weights):
                _add_spectra(weights[member], clock, filters, work, sums, member == 0)
            else:
                filter_hop(y, start, end, clock, filters, work, twiddles, member == count - 1)
            clock[ELAPSED] += end - start
        for rx in range(len(y) if len(weights) else 0):
            early, late = sums[rx, 0], sums[rx, 1]
            invert(early, twiddles)
            invert(late, twiddles)
            emit_piece(early, late, 0.0, 1 / lead_clock[HOP], y[rx, start:end], work[2], twiddles)
        start = end
    for member in range(count):
        remember(group[member][0], stop, stop, group[member][6], group[member][7])
