"""One turn of a network: all that some receivers hear next.

Python plans a turn, and one compiled job then does all of its steady links and all of its sums.
The plan serves later turns of the same shape, for as long as no block needs Python.
"""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chanemu.blocks.series import Locks
from chanemu.core import threads
from chanemu.core.stream import Samples
from chanemu.engine.job import SHARED_NS, Job, Slot
from chanemu.engine.program import Program
from chanemu.engine.shared_ffts import split_evenly
from chanemu.kernels.dsp.combining import combine
from chanemu.kernels.dsp.program import address_of, claim, run_piece
from chanemu.kernels.dsp.sharing import run_group
from chanemu.kernels.dsp.tasks import run_tasks
from chanemu.kernels.jit.compiler import Array, Kernel
from chanemu.runtime.lock_step.combiner import Combiner, RxRequest
from chanemu.runtime.lock_step.directed_link import DirectedLink, Pieces

_COMPLEX64 = np.dtype(np.complex64)
# Samples times links that repay a second thread for links that need Python.
_SHARED_SAMPLES = 60_000
_TERM_NS = 0.2
_KEPT_PLANS = 64

_Inputs = Sequence[Samples | None]
"""What each link of each request is sent, unless it has pauses or the link needs Python."""


def load_kernels() -> None:
    for kernel in (address_of, claim, run_piece, run_tasks, run_group, combine):
        kernel.load()


class Turns:
    def __init__(self, most_threads: int) -> None:
        self._most_threads = most_threads
        self._plans: dict[Hashable, _Plan] = {}

    def run(self, requests: Sequence[RxRequest]) -> list[Samples]:
        """Return the samples of each request. They do not depend on the number of threads."""
        origin = requests[0].start
        links = [
            (link, start + link.advance, stop + link.advance)
            for combiner, start, stop in requests
            for link in combiner.links
        ]
        inputs = [link.sent.unbroken(*span) if link.series else None for link, *span in links]
        spans = [(combiner, start - origin, stop - origin) for combiner, start, stop in requests]
        shape = *spans, *[x is None for x in inputs], *[each[1] - origin for each in links]
        if (plan := self._plans.get(shape)) and (heard := plan.repeat(origin, inputs)):
            return heard
        plan = _Plan([_Sum(*span) for span in spans], self._most_threads)
        heard = plan.make_and_run(origin, inputs)
        for link, _, _ in links:
            link.follow_latency()
        if plan.repeats:
            if len(self._plans) == _KEPT_PLANS:
                self._plans.clear()
            self._plans[shape] = plan
        return heard


@dataclasses.dataclass(eq=False, slots=True)
class _Sum:
    """One request, counted from the turn's origin."""

    combiner: Combiner
    start: int
    stop: int
    output: Slot | None = None
    terms: list[int] = dataclasses.field(default_factory=list)
    groups: int = 0
    place: int = 0
    has_noise: bool = False
    has_level: bool = False

    @property
    def count(self) -> int:
        return self.stop - self.start


class _Steady(NamedTuple):
    """A link's share of a sum, which one program makes."""

    link: DirectedLink
    total: _Sum
    x: Slot
    program: Program


class _Plan:
    """Its buffers are numbered: first the inputs, and then those that each run makes."""

    def __init__(self, sums: list[_Sum], most_threads: int) -> None:
        self.repeats = True
        self._sums, self._most_threads = sums, most_threads
        self._steady: list[_Steady] = []
        self._idle: list[tuple[DirectedLink, _Sum]] = []
        self._programs: list[tuple[Program, int, int]] = []
        self._input_count = 0
        self._shapes: list[tuple[int, int]] = []
        self._pieces: list[Samples] = []
        """The job has only the addresses of these."""
        self._tasks: list[tuple[Kernel, list[int], float, list[_Sum]]] = []
        self._long: list[tuple[_Steady, Slot]] = []
        self._job = Job()

    def make_and_run(self, origin: int, inputs: _Inputs) -> list[Samples]:
        self._input_count, unbroken = len(inputs), self._sort_links(origin, inputs)
        series = [link.series for link, *_ in unbroken if link.series]
        series += [s for total in self._sums for s in (total.combiner.noise, total.combiner.level)]
        self._locks = Locks(series)
        with self._locks:
            for link, total, slot, x in unbroken:
                if program := link.program_for(x, origin + total.start + link.advance):
                    self._steady.append(_Steady(link, total, slot, program))
                    self._take_up(program, total, link.advance)
                else:
                    self._add_pieces(total, origin, _process(link, total, origin))
            self._plan_links()
            self._plan_sums()
            buffers = self._run(inputs)
        return self._finish(buffers)

    def repeat(self, origin: int, inputs: _Inputs) -> list[Samples] | None:
        """Return None, and do nothing, if the plan no longer holds."""
        for link, total in self._idle:
            if not link.is_idle(origin + total.start, origin + total.stop):
                return None
        with self._locks:
            if not claim.unchecked(self._claims, origin):
                return None
            buffers = self._run(inputs)
        for link, total, _, _ in self._steady:
            link.note_signal_until(origin + total.stop + link.advance)
        for link, total in self._idle:
            link.idle_until(origin + total.stop + link.advance)
        return self._finish(buffers)

    @functools.cached_property
    def _claims(self) -> Array:
        rows = (program.claims(start, stop) for program, start, stop in self._programs)
        return np.array([row for own in rows for row in own], np.int64)

    def _run(self, inputs: _Inputs) -> list[Any]:
        buffers: list[Any] = [*inputs, *[np.empty(shape, _COMPLEX64) for shape in self._shapes]]
        for each, output in self._long:
            each.program.run(buffers[each.x], buffers[output], 0, each.total.count)
        find = address_of.unchecked
        if self._job.run(self._most_threads, [0 if x is None else find(x) for x in buffers]):
            for each in self._steady:
                each.program.count_events()
        return buffers

    def _finish(self, buffers: list[Any]) -> list[Samples]:
        return [
            total.combiner.finish(buffers[total.output or 0], total.has_noise, total.has_level)
            for total in self._sums
        ]

    def _sort_links(
        self, origin: int, inputs: _Inputs
    ) -> list[tuple[DirectedLink, _Sum, Slot, Samples]]:
        """Run the links that need Python, and return the others with their input."""
        for total in self._sums:
            total.combiner.catch_up(origin + total.start)
        unbroken, irregular = [], list[tuple[DirectedLink, _Sum]]()
        links = ((link, total) for total in self._sums for link in total.combiner.links)
        for number, ((link, total), x) in enumerate(zip(links, inputs, strict=True)):
            if x is not None:
                unbroken.append((link, total, Slot(number), x))
            elif link.is_idle(origin + total.start, origin + total.stop):
                link.idle_until(origin + total.stop + link.advance)
                self._idle.append((link, total))
            else:
                irregular.append((link, total))
        if irregular:
            calls = [functools.partial(_process, *each, origin) for each in irregular]
            is_long = sum(total.count for _, total in irregular) >= _SHARED_SAMPLES
            arrivals = threads.run_all(calls, self._most_threads if is_long else 1)
            for (_, total), pieces in zip(irregular, arrivals, strict=True):
                self._add_pieces(total, origin, pieces)
        return unbroken

    def _take_up(self, program: Program, total: _Sum, advance: int = 0) -> None:
        self._programs.append((program, total.start + advance, total.stop + advance))
        if program.is_neutral:
            program.pass_over(total.count)

    def _add_pieces(self, total: _Sum, origin: int, pieces: Pieces) -> None:
        self.repeats = False
        for first, samples in pieces:
            self._pieces.append(rows := np.ascontiguousarray(np.atleast_2d(samples), _COMPLEX64))
            total.terms += address_of.unchecked(rows), rows.shape[1], first - origin - total.start

    def _new_buffer(self, rows: int, total: _Sum) -> Slot:
        self._shapes.append((rows, total.count))
        return Slot(self._input_count + len(self._shapes) - 1)

    def _new_term(self, total: _Sum) -> Slot:
        """Return room for a whole term. The sum is made in the first."""
        slot = self._new_buffer(total.combiner.antennas, total)
        if total.output is None:
            total.output = slot
        else:
            total.terms += slot, total.count, 0
        return slot

    def _buffers(self, each: _Steady, output: int) -> tuple[int, int, int]:
        rows = each.program.scratch_rows
        return each.x, output, self._new_buffer(rows, each.total) if rows else 0

    def _plan_links(self) -> None:
        """Gather by receiver, which saves more, and what is left by sender."""
        by_receiver: dict[Hashable, list[_Steady]] = defaultdict(list)
        by_sender: dict[Hashable, list[_Steady]] = defaultdict(list)
        for each in self._steady:
            grid, _, _, weight = each.link.sharing
            by_receiver[
                each.link if weight is None else (grid, each.total, each.link.advance)
            ].append(each)
        for group in by_receiver.values():
            link, total, _, _ = group[0]
            if len(group) > 1:
                for members in split_evenly(len(group)):
                    self._plan_group(group[members], total)
            else:
                source = link.sharing.grid, link.sent, total.start, total.stop, link.advance
                by_sender[source if link.sharing.shares_input else link] += group
        for group in by_sender.values():
            if len(group) > 1:
                for members in split_evenly(len(group)):
                    self._plan_group(group[members], None)
            else:
                self._plan_alone(group[0])

    def _plan_group(self, group: list[_Steady], shared: _Sum | None) -> None:
        count, cost_ns = group[0].total.count, 0.0
        words = [count, 0, 0]
        if shared:
            words[1:] = self._new_term(shared), shared.combiner.spectra_address(shared.groups)
            shared.groups += 1
        for each in group:
            _, row, _, weight = each.link.sharing
            buffers = self._buffers(each, 0 if shared else self._new_term(each.total))
            words += *each.program.words, row, *buffers, weight or 0
            cost_ns += each.program.cost_ns * count
        totals = [shared] if shared else [each.total for each in group]
        self._tasks.append((run_group, words, cost_ns, totals))

    def _plan_alone(self, each: _Steady) -> None:
        program, total, count = each.program, each.total, each.total.count
        if program.is_neutral:
            total.terms += each.x, count, 0
            return
        output, cost_ns = self._new_term(total), program.cost_ns * count
        if len(self._steady) < self._most_threads and cost_ns >= SHARED_NS:
            self._long.append((each, output))  # its pieces keep more threads busy
        else:
            words = [*program.words, *self._buffers(each, output), count, 0, 0, count]
            self._tasks.append((run_piece, words, cost_ns, [total]))

    def _plan_sums(self) -> None:
        for total in self._sums:
            combiner, count, is_begun = total.combiner, total.count, total.output is not None
            output = self._new_term(total) if total.output is None else total.output
            table, cost_ns = (0, 0), _TERM_NS * combiner.antennas * (len(total.terms) / 3 + 1)
            if noise := combiner.noise.program_for(count, combiner.antennas):
                self._take_up(noise, total)
                total.has_noise = True
                if not noise.is_neutral:
                    table, cost_ns = noise.words, cost_ns + noise.cost_ns
            self.repeats &= total.has_noise
            if (level := combiner.level.program_for(count, combiner.antennas)) and level.is_neutral:
                self._take_up(level, total)
                total.has_level = True
            head = output, combiner.antennas, count, is_begun, *table, combiner.energy_address
            total.place = self._job.add(combine, [*head, *total.terms], cost_ns * count)
        for kernel, words, cost_ns, totals in self._tasks:
            self._job.add(kernel, words, cost_ns, [total.place for total in totals])


def _process(link: DirectedLink, total: _Sum, origin: int) -> Pieces:
    return link.process(origin + total.start, origin + total.stop)
