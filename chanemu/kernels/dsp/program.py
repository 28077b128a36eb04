"""Takes a buffer through a run of blocks in one call, in tiles that stay in cache.

A program is a table with a row for each step. Its steps read and write three buffers of one
length: the input, the output and a scratch buffer.
"""

import numpy as np

from chanemu.kernels.jit.compiler import Array, inlined, kernel, reads, routine, writes
from chanemu.kernels.jit.records import call_step, samples_at, table_at, task, words_at

# A block's clock. The stamp changes whenever its steps may no longer hold.
POSITION, STAMP = range(2)
CLOCK_WORDS = 2

# A row. The steps hold while the clock has the stamp PLANNED, and up to the sample LIMIT. One row
# of each block MOVES its clock. A block that does nothing has a row with no FUNCTION.
CLOCK, PLANNED, LIMIT, MOVES, FUNCTION, RECORD, RECORD_WORDS, EVENTS = range(8)
# The step wants tiles of TILE samples or more, which end a multiple of HOP after ORIGIN.
TILE, HOP, ORIGIN = range(8, 11)
# Three words each: which buffer, the first antenna in it, and how many.
SOURCE, TARGET = 11, 14
ROW_WORDS = 17
INPUT, OUTPUT, SCRATCH = range(3)

STALE = -1
SAMPLE_BYTES = 8
MIN_TILE_SAMPLES = 2048


@inlined
def clock_of(row: Array) -> Array:
    clock: Array = words_at(row[CLOCK], (CLOCK_WORDS,))
    return clock


@inlined
def record_of(row: Array) -> Array:
    record: Array = words_at(row[RECORD], (row[RECORD_WORDS],))
    return record


@inlined
def buffer_of(row: Array, side: int, buffers: tuple[int, int, int], length: int) -> Array:
    address = buffers[row[side]] + SAMPLE_BYTES * length * row[side + 1]
    samples: Array = samples_at(address, (row[side + 2], length))
    return samples


@routine
def _tile_end(table: Array, first: int, start: int, stop: int) -> int:
    tile = MIN_TILE_SAMPLES
    for row in table:
        tile = max(tile, row[TILE])
    if stop - start < 2 * tile:
        return stop
    end = start + tile
    for row in table:
        if row[HOP] > 1:
            return int(end - (clock_of(row)[POSITION] + end - first - row[ORIGIN]) % row[HOP])
    return end


@routine
def run_rows(
    table: Array, buffers: tuple[int, int, int], length: int, first: int, start: int, stop: int
) -> int:
    """Run the steps from `start` to `stop`. The clocks stand at the buffers' index `first`."""
    total = 0
    while True:
        end = _tile_end(table, first, start, stop)
        for row in table:
            if row[FUNCTION]:
                x = buffer_of(row, SOURCE, buffers, length)
                y = buffer_of(row, TARGET, buffers, length)
                position = clock_of(row)[POSITION] + start - first
                events = call_step(row[FUNCTION], (record_of(row), x, y, start, end, position))
                row[EVENTS] += events
                total += events
        if end == stop:
            return total
        start = end


@routine
def move_clocks(table: Array, count: int) -> None:
    for row in table:
        if row[MOVES]:
            clock_of(row)[POSITION] += count


@kernel(writes("int64", 2), reads("complex64"), writes("complex64"), *["int64"] * 6)
def run_program(
    table: Array,
    x: Array,
    y: Array,
    scratch: int,
    length: int,
    first: int,
    start: int,
    stop: int,
    checks: int,
) -> int:
    """Do as `run_rows` and move the clocks. Return how many events the steps counted.

    With `checks`, do nothing and return STALE unless all the steps hold that long.
    """
    for row in table[: len(table) * checks]:
        clock = clock_of(row)
        if clock[STAMP] != row[PLANNED] or clock[POSITION] + stop - start > row[LIMIT]:
            return STALE
    buffers = np.int64(x.ctypes.data), np.int64(y.ctypes.data), scratch
    events: int = run_rows(table, buffers, length, first, start, stop)
    move_clocks(table, stop - start)
    return events


@kernel(reads("int64", 2), "int64")
def claim(table: Array, origin: int) -> bool:
    """Say whether each clock stands at a start after `origin`, and its steps hold up to a stop.

    A row is CLOCK, PLANNED, LIMIT, MOVES, the start and the stop. If all hold, those that MOVE do.
    """
    for row in table:
        clock, start, stop = clock_of(row), origin + row[MOVES + 1], origin + row[MOVES + 2]
        if clock[STAMP] != row[PLANNED] or clock[POSITION] != start or stop > row[LIMIT]:
            return False
    for row in table:
        if row[MOVES]:
            clock_of(row)[POSITION] = origin + row[MOVES + 2]
    return True


@task
def run_piece(words: Array) -> int:
    """The words: a table and its rows, three buffers, their length, first, start and stop."""
    table, buffers = table_at(words[0], (words[1], ROW_WORDS)), (words[2], words[3], words[4])
    events: int = run_rows(table, buffers, words[5], words[6], words[7], words[8])
    move_clocks(table, words[8] - words[7])
    return events


@kernel(reads("complex64", 2))
def address_of(x: Array) -> int:
    """Several times faster than asking numpy."""
    return int(x.ctypes.data)
