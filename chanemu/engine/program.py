"""A run of blocks as one compiled call."""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chanemu.core import threads
from chanemu.core.stream import Samples
from chanemu.engine.job import SHARED_NS, Job, Slot
from chanemu.engine.step import Step, scaling
from chanemu.kernels.dsp import linear, tasks
from chanemu.kernels.dsp import program as kernels
from chanemu.kernels.dsp.program import INPUT, OUTPUT, SCRATCH, STALE, address_of, run_program
from chanemu.kernels.jit.compiler import Array
from chanemu.models.paths import FOR_EVER

# Of all antennas together. An input and an output of this size fit the second-level cache.
_TILE_VALUES = 16_384
# A filter copies its memory at the end of each tile, so a tile is several times as long.
_TILE_IN_MEMORIES = 6
_MIN_PIECE_SAMPLES = 2048
_KEPT_BYTES = 2**24
_COMPLEX64 = np.dtype(np.complex64)
_COPY = scaling(1)


class Clock:
    """A block's position in one stream, where compiled code can move it."""

    def __init__(self, position: int = 0) -> None:
        self._array = np.array([position, 0], np.int64)
        self.words = self._array.data
        self.address: int = self._array.ctypes.data

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Clock, (self.words[kernels.POSITION],)


class Plan(NamedTuple):
    """One block's steps, which hold up to the sample `limit` while its clock has this stamp."""

    clock: Clock
    stamp: int
    limit: int
    steps: Sequence[Step]
    inputs: int
    outputs: int
    counters: Counter[str]


class _Section(NamedTuple):
    """Rows that one thread runs on one piece of a buffer."""

    rows: range
    lead: Step | None
    clock: Clock
    cost_ns: float


class _Pieces(NamedTuple):
    """A phase's work for some numbers of pieces, with the tables that count its events."""

    job: Job
    tables: list[tuple[Array, int]]
    spares: list[Step]


# The slots of their jobs. The ends of each section's pieces follow.
_X, _Y, _SCRATCH, _LENGTH, _START, _STOP = map(Slot, range(6))


class Program:
    """Whoever runs it holds the blocks' locks."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self.plans = plans
        self.inputs, self.outputs = plans[0].inputs, plans[-1].outputs
        self.steps: list[Step | None] = []
        """That of each row."""
        self.cost_ns = 0.0
        """For each sample."""
        self.is_neutral = not any(plan.steps for plan in plans)
        self._counters: list[Counter[str]] = []
        self._rows: list[list[int]] = []
        self.scratch_rows = self._lay_out()
        self.table = np.array(self._rows, np.int64)
        self.words = self.table.ctypes.data, len(self.table)
        """The table's address and rows."""
        self._pieces: dict[tuple[int, ...], _Pieces] = {}
        self._long_samples = SHARED_NS / max(self.cost_ns, 1e-3)
        is_plain = self.inputs == self.outputs == 1 and not self.scratch_rows
        self._short_samples = self._long_samples if is_plain else 0

    @staticmethod
    def load_kernels() -> None:
        _keep_freed_buffers()
        for kernel in (run_program, linear.scale):
            kernel.load()
        if threads.count() > 1:
            for kernel in (tasks.run_tasks, kernels.run_piece, address_of):
                kernel.load()

    def _lay_out(self) -> int:
        """Make the rows, and return how many antennas' worth of scratch they need."""
        # A step that cannot work in place begins a new buffer, and the last buffer is the output.
        steps = [[*plan.steps] for plan in self.plans]
        if self.is_neutral:
            steps[0].append(_COPY)
        flat = [step for own in steps for step in own]
        left = sum(_begins_buffer(step, not n) for n, step in enumerate(flat))
        source = target = INPUT, 0, self.inputs
        scratch_rows = 0
        for plan, own in zip(self.plans, steps, strict=True):
            for number, step in enumerate(own or [None]):
                if step and _begins_buffer(step, target[0] == INPUT):
                    left -= 1
                    antennas = plan.outputs if step.outputs else target[2]
                    place = (SCRATCH, scratch_rows) if left else (OUTPUT, 0)
                    source, target = target, (*place, antennas)
                    scratch_rows += antennas if left else 0
                elif step and not step.antenna:
                    source = target
                self._add_row(plan, step, not number, source, target)
        return scratch_rows

    def _add_row(
        self, plan: Plan, step: Step | None, moves: bool, *sides: tuple[int, int, int]
    ) -> None:
        row = [plan.clock.address, plan.stamp, plan.limit, moves]
        if step is None:
            row += [0] * (kernels.ROW_WORDS - len(row))
        else:
            tile = max(_TILE_VALUES // sides[1][2], _TILE_IN_MEMORIES * step.memory_samples)
            if step.antenna is not None:
                sides = tuple((buffer, first + step.antenna, 1) for buffer, first, _ in sides)
            row += *step.call, 0, tile, step.hop, step.origin, *sides[0], *sides[1]
            self.cost_ns += step.cost_ns * sides[1][2]
        self._rows.append(row)
        self.steps.append(step)
        self._counters.append(plan.counters)

    def holds_for(self, count: int) -> bool:
        for plan in self.plans:
            position, stamp = plan.clock.words
            if stamp != plan.stamp or position + count > plan.limit:
                return False
        return True

    def claims(self, start: int, stop: int) -> list[list[int]]:
        """Return its rows for `kernels.claim`, which passes over the stretch if it is neutral."""
        return [
            [plan.clock.address, plan.stamp, plan.limit, self.is_neutral, start, stop]
            for plan in self.plans
        ]

    def pass_over(self, count: int) -> None:
        """Move the clocks, and do nothing else."""
        for plan in self.plans:
            plan.clock.words[kernels.POSITION] += count

    def process(self, x: Samples) -> Samples | None:
        """Return the output, or None if the steps do not hold for all of these samples."""
        if x.ndim == 1 and (count := len(x)) < self._short_samples:  # where each call counts
            y = np.empty(count, _COMPLEX64)
            if not (events := run_program.unchecked(self.table, x, y, 0, count, 0, 0, count, 1)):
                return y
            if events == STALE:
                return None
            self.count_events()
            return y
        count = x.shape[-1]
        if (len(x) if x.ndim == 2 else 1) != self.inputs or not self.holds_for(count):
            return None
        self.run(x, y := self.output_for(x), 0, count)
        return y

    def output_for(self, x: Samples) -> Samples:
        """One antenna comes out shaped (n,), unless it went in shaped (1, n)."""
        has_rows = self.outputs > 1 or (x.ndim == 2 and self.inputs == 1)
        return np.empty((self.outputs, x.shape[-1]) if has_rows else x.shape[-1], _COMPLEX64)

    def run(self, x: Samples, y: Samples, start: int, stop: int) -> None:
        """Fill a stretch of `y`, for which the caller has found that the steps hold."""
        shape = self.scratch_rows, x.shape[-1]
        scratch = np.empty(shape, _COMPLEX64) if self.scratch_rows else None
        place = 0 if scratch is None else scratch.ctypes.data
        if stop - start >= self._long_samples:
            self._run_in_pieces(x, y, place, start, stop)
        elif _call(self.table, x, y, place, start, start, stop):
            self.count_events()

    def count_events(self) -> None:
        self._count_events(self.table, 0)

    def _count_events(self, table: Array, first_row: int) -> None:
        for row, events in enumerate(table[:, kernels.EVENTS].tolist(), first_row):
            if events and (step := self.steps[row]):
                self._counters[row][step.counter] += events
                table[row - first_row, kernels.EVENTS] = 0

    @functools.cached_property
    def _phases(self) -> list[list[_Section]]:
        """Rows that make one buffer, in sections that can run side by side: one an antenna."""
        starts, phases = [0], list[list[_Section]]()
        for number, (before, step) in enumerate(itertools.pairwise(self.steps), 1):
            if (step and step.outputs) or (before and before.antenna is not None):
                starts.append(number)
        for rows in itertools.starmap(range, itertools.pairwise([*starts, len(self.steps)])):
            steps = [(step, self._rows[n]) for n in rows if (step := self.steps[n])]
            cost_ns = sum(step.cost_ns * row[kernels.TARGET + 2] for step, row in steps)
            lead, row = steps[0] if steps else (None, self._rows[rows.start])
            clock = next(p.clock for p in self.plans if p.clock.address == row[kernels.CLOCK])
            if not (lead and lead.antenna):
                phases.append([])
            phases[-1].append(_Section(rows, lead, clock, cost_ns))
        return phases

    def _run_in_pieces(self, x: Samples, y: Samples, scratch: int, start: int, stop: int) -> None:
        """Every cut falls between hops, so the result is the same however many pieces there are."""
        most, find = threads.count(), address_of.unchecked
        shared = [find(x.reshape(1, -1)), find(y.reshape(1, -1)), scratch, x.shape[-1], start, stop]
        for number, phase in enumerate(self._phases):
            cuts = [_cuts(section, start, stop, -(-most // len(phase))) for section in phase]
            shape = number, (stop - start).bit_length(), *map(len, cuts)
            if (pieces := self._pieces.get(shape)) is None:
                pieces = self._pieces[shape] = self._plan_pieces(phase, cuts)
            if pieces.job.run(most, list(itertools.chain(shared, *cuts))):
                for table, first_row in pieces.tables:
                    self._count_events(table, first_row)
        self.pass_over(stop - start)

    def _plan_pieces(self, phase: list[_Section], cuts: list[list[int]]) -> _Pieces:
        pieces, slot = _Pieces(Job(), [], []), _STOP + 1
        for (rows, _, _, cost_ns), ends in zip(phase, cuts, strict=True):
            for number in reversed(range(len(ends) - 1)):
                table = self.table[rows.start : rows.stop].copy()
                table[:, kernels.MOVES] = 0
                for row, step in zip(table, self.steps[rows.start : rows.stop], strict=True):
                    if number and step and step.spare:
                        pieces.spares.append(step.spare(number))
                        row[kernels.FUNCTION : kernels.RECORD_WORDS + 1] = pieces.spares[-1].call
                pieces.tables.append((table, rows.start))
                words = [table.ctypes.data, len(table), _X, _Y, _SCRATCH, _LENGTH, _START]
                after = []
                if not number and len(ends) > 2:  # its state goes on after the last piece
                    after = [pieces.job.add(kernels.run_piece, [*words, _STOP, _STOP], 0)]
                words += Slot(slot + number), Slot(slot + number + 1)
                count = ends[number + 1] - ends[number]
                pieces.job.add(kernels.run_piece, words, cost_ns * count, after)
            slot += len(ends)
        return pieces


def _cuts(section: _Section, start: int, stop: int, most: int) -> list[int]:
    """Return the ends of a section's pieces."""
    _, lead, clock, cost_ns = section
    if most == 1 or lead is None or (count := stop - start) < lead.memory_samples:
        return [start, stop]
    shortest = max(_MIN_PIECE_SAMPLES, 2 * (lead.reach_samples + lead.hop))
    pieces = min(most, count // shortest, int(2 * count * cost_ns / SHARED_NS))
    elapsed = clock.words[kernels.POSITION] - lead.origin
    inner = [count * number // pieces for number in range(1, pieces)]
    return [start, *[start + n - (elapsed + n) % lead.hop for n in inner], stop]


@functools.cache
def _keep_freed_buffers() -> None:
    """glibc gives back what is freed beyond twice the largest block that it has seen freed.

    Each buffer would then fault its pages in again, which can cost as much as filtering it.
    """
    np.empty(_KEPT_BYTES // 2, np.uint8)


def _call(
    table: Array, x: Samples, y: Samples, scratch: int, first: int, start: int, stop: int
) -> int:
    flat, length = (x.ravel(), y.ravel()), x.shape[-1]
    events: int = run_program.unchecked(table, *flat, scratch, length, first, start, stop, 0)
    return events


def _begins_buffer(step: Step, is_first: bool) -> bool:
    return not step.antenna and (is_first or step.outputs is not None)


def run_steps(steps: Sequence[Step], x: Samples, position: int, counters: Counter[str]) -> Samples:
    """Return the output of steps that hold for all of `x`, which starts at `position`."""
    inputs = len(x) if x.ndim == 2 else 1
    program = Program(
        [Plan(Clock(position), 0, FOR_EVER, steps, inputs, outputs_of(steps, inputs), counters)]
    )
    program.run(x, y := program.output_for(x), 0, x.shape[-1])
    return y


def outputs_of(steps: Sequence[Step], inputs: int) -> int:
    return next((s.outputs for s in steps if s.outputs and s.antenna is None), inputs)
