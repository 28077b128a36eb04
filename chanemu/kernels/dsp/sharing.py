"""Several filters of multipath.py at once, sharing the transforms of an input or of an output.

They go by FFT, with the same size, hops, antennas and first taps. Each keeps its own state, so it
can go on alone at the next call.
"""

from chanemu.kernels.dsp.multipath import (
    ELAPSED,
    EVEN_UPDATE,
    FIRST_UPDATE,
    HOP,
    REJECTED,
    REMEMBERED,
    SPACING,
    emit_piece,
    filter_hop,
    first_point,
    fractions,
    remember,
    renew_filters,
    transform_rings,
    transform_stream,
    unpack_filter,
)
from chanemu.kernels.dsp.overlap_save import add_products, invert
from chanemu.kernels.dsp.program import (
    EVENTS,
    ROW_WORDS,
    SOURCE,
    TARGET,
    buffer_of,
    move_clocks,
    record_of,
    run_rows,
)
from chanemu.kernels.jit.compiler import Array, inlined, routine
from chanemu.kernels.jit.records import floats_at, samples_at, table_at, task, word_as_float

GROUP_SIZE = 4
"""More would save little, and leave too few groups to keep several cores busy."""

# A group's head: the buffers' length, and for a shared output its address and room for its spectra.
_LENGTH, _SUM, _SPECTRA = range(3)
_HEAD_WORDS = 3
# Each member: a program, the row of its filter, its three buffers, and its weight in the sum.
_TABLE, _ROWS, _FILTER, _INPUT, _OUTPUT, _SCRATCH, _WEIGHT = range(7)
_MEMBER_WORDS = 7


@inlined
def _member(words: Array, number: int) -> tuple[Array, int, tuple[int, int, int], float]:
    own = words[_HEAD_WORDS + number * _MEMBER_WORDS :]
    table = table_at(own[_TABLE], (own[_ROWS], ROW_WORDS))
    buffers = own[_INPUT], own[_OUTPUT], own[_SCRATCH]
    return table, own[_FILTER], buffers, word_as_float(own[_WEIGHT])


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


@task
def run_group(words: Array) -> int:
    """Run the members' programs over whole buffers.

    Without a shared output their filters come first, and read one input. With it, the weights
    stand for the steps after the filters.
    """
    stop, is_summed = words[_LENGTH], words[_SUM] != 0
    count, events, start = (len(words) - _HEAD_WORDS) // _MEMBER_WORDS, 0, 0
    for number in range(count):
        program, place, buffers, _ = _member(words, number)
        events += run_rows(program[:place], buffers, stop, 0, 0, stop)
        own = unpack_filter(record_of(program[place]))
        own[9][FIRST_UPDATE], own[9][REMEMBERED], own[9][REJECTED] = own[2], 0, 0

    program, place, _, _ = _member(words, 0)
    lead = unpack_filter(record_of(program[place]))
    table, twiddles, _, _, lead_windows, _, lead_clock, _, _, work, taps = lead[3:]
    size, antennas = work.shape[1] // 2, program[place, TARGET + 2]
    total = samples_at(words[_SUM], (antennas * is_summed, stop))
    sums = floats_at(words[_SPECTRA], (antennas * is_summed, 2, 2 * size))
    while start < stop:
        end = min(stop, start + lead_clock[HOP] - lead_clock[ELAPSED] % lead_clock[HOP])
        first, is_transformed = first_point(end - start, size), False
        is_inside = lead_windows[-1, 0] <= start - first <= stop - size
        for number in range(count):
            program, place, buffers, weight = _member(words, number)
            row = program[place]
            x = buffer_of(row, SOURCE, buffers, stop)
            gains, delays, windows, members, clock, rings, filters = unpack_filter(record_of(row))[
                5:12
            ]
            update = clock[ELAPSED] // clock[SPACING] + 1
            if clock[EVEN_UPDATE + update % 2] != update:
                renew_filters(
                    gains, delays, windows, members, table, twiddles, clock, filters, taps
                )
            if is_inside and (is_summed or not number):
                is_transformed = transform_stream(x, start - first, windows, work[3:], twiddles)
            if not is_transformed:
                position = remember(x, start, end, clock, rings)
                transform_rings(rings, position - first, windows, work[3:], twiddles)
            if is_summed:
                _add_spectra(weight, clock, filters, work, sums, number == 0)
            else:
                y = buffer_of(row, TARGET, buffers, stop)
                filter_hop(y, start, end, clock, filters, work, twiddles, number == count - 1)
            clock[ELAPSED] += end - start
        for rx in range(len(total)):
            early, late, piece = sums[rx, 0], sums[rx, 1], total[rx, start:end]
            invert(early, twiddles)
            invert(late, twiddles)
            emit_piece(early, late, 0.0, 1 / lead_clock[HOP], piece, work[2], twiddles)
        start = end

    for number in range(count):
        program, place, buffers, _ = _member(words, number)
        clock, rings = unpack_filter(record_of(program[place]))[9:11]
        remember(buffer_of(program[place], SOURCE, buffers, stop), stop, stop, clock, rings)
        program[place, EVENTS] += clock[REJECTED]
        events += clock[REJECTED]
        if not is_summed:
            events += run_rows(program[place + 1 :], buffers, stop, 0, 0, stop)
        move_clocks(program, stop)
    return int(events)
