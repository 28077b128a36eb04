"""What a receiver hears: the sum of its links, and its own noise."""

import numpy as np

from chanemu.kernels.dsp.levels import sum_of_squares
from chanemu.kernels.dsp.program import ROW_WORDS, move_clocks, run_rows
from chanemu.kernels.jit.compiler import Array, routine
from chanemu.kernels.jit.records import samples_at, table_at, task, words_at

# The head: the output, its shape, whether it holds a first term already, a program to run on it
# in place, its rows, and where the energy goes.
_OUTPUT, _ANTENNAS, _LENGTH, _IS_BEGUN, _TABLE, _ROWS, _ENERGY = range(7)
_HEAD_WORDS = 7
# Each term: its address, its length, and where in the output it begins.
_TERM_WORDS = 3


@routine
def _add(term: Array, total: Array) -> None:
    for n in range(len(term)):
        total[n] += term[n]


@task
def combine(words: Array) -> int:
    """Add the terms in their order, run the program, and measure the result."""
    antennas, length = words[_ANTENNAS], words[_LENGTH]
    y = samples_at(words[_OUTPUT], (antennas, length))
    if not words[_IS_BEGUN]:
        y[:] = 0
    for place in range(_HEAD_WORDS, len(words), _TERM_WORDS):
        term, first = samples_at(words[place], (antennas, words[place + 1])), words[place + 2]
        for row in range(antennas):
            _add(term[row].view(np.float32), y[row, first:].view(np.float32))
    table, output = table_at(words[_TABLE], (words[_ROWS], ROW_WORDS)), words[_OUTPUT]
    events = run_rows(table, (output, output, 0), length, 0, 0, length)
    move_clocks(table, length)
    energy = words_at(words[_ENERGY], (1,)).view(np.float64)
    energy[0] = 0
    for row in range(antennas):
        energy[0] += sum_of_squares(y[row])
    return int(events)
