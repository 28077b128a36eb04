"""One direction of a link at work."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chanemu.blocks.base import driver_of, level_effect_of
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.series import Series
from chanemu.core.errors import error_context
from chanemu.core.stream import MAX_SAMPLE_INDEX, Samples
from chanemu.engine.program import Program
from chanemu.engine.shared_ffts import Sharing, sharing_of
from chanemu.graph.network import Direction
from chanemu.kernels.dsp.taps import SINC_LEAD
from chanemu.runtime.lock_step.tx_buffer import TxBuffer

Pieces = list[tuple[int, Samples]]
"""Samples, each with the index at which they begin."""


class DirectedLink:
    """Keeps its blocks on the network's clock, and spends nothing on silence.

    It reads its sender `advance` samples ahead of its receiver, which takes its latency out. Its
    own position, and that of its blocks, is the sender's.
    """

    def __init__(self, direction: Direction, sent: TxBuffer) -> None:
        self.name, self.sent = direction.link.name, sent
        self.sender, self.receiver = direction.sender, direction.receiver
        self._switch, self._pipeline = direction.switch, (pipeline := direction.pipeline)
        self._drivers = [driver_of(block) for block in pipeline.blocks]
        antennas = pipeline.entering.antennas
        self._rows = (antennas,) if antennas > 1 else ()
        self.series: Series | None = None
        """The switch and the blocks, if they can run in one call."""
        if not pipeline.blocks or (pipeline.series and pipeline.series.compiles):
            stages = [self._switch, *(pipeline.series.stages if pipeline.series else ())]
            names = [self.name, *(pipeline.topology.names[block] for block in pipeline.blocks)]
            self.series = Series(stages, names)
        self.sharing = Sharing()
        self._program: Program | None = None
        self._position = 0
        self._last_heard: int | None = None
        self._linearity = -1, False
        self.direction, self.advance = direction, 0
        self.latency_samples = 0
        """What is left in its delay."""
        self.may_gain_latency = False
        self._has_room, self._changes = True, -1
        self.follow_latency()

    def follow_latency(self) -> None:
        """A live change may have raised it, or changed what the paths can spare."""
        if (changes := sum(driver.changes for driver in self._drivers)) == self._changes:
            return
        pipeline, self._changes = self._pipeline, changes
        left = pipeline.longest_delay("latency_samples") if self._drivers else 0
        reads_ahead = self._has_room and not self.direction.link.keep_latency
        self.advance = left * reads_ahead
        for stage in pipeline.series.stages if pipeline.series and not self._has_room else ():
            left -= stage.shorten(left)
        self.latency_samples = left - self.advance
        self.may_gain_latency = reads_ahead and any(
            isinstance(block, Channel) and block.latency_samples < SINC_LEAD
            for block in pipeline.blocks
        )

    @property
    def next_change(self) -> int:
        return int(min(MAX_SAMPLE_INDEX, *(driver.schedule.next_due for driver in self._drivers)))

    def give_up_advance(self) -> None:
        """The radios leave no room for it. What was read ahead becomes a gap."""
        self.direction.link.counters["gap_samples"] += self.advance
        self._has_room, self._changes = False, -1
        self.follow_latency()

    def program_for(self, x: Samples, start: int) -> Program | None:
        """Return what takes all of `x` through, which the caller then does, holding the locks."""
        assert self.series
        if self._position != start:
            if self.advance or self._position > start:
                return None
            self.idle_until(start)
        antennas, count = x.shape
        program = self._program
        if not (program and program.holds_for(count)):
            with error_context(self.name):
                program = self._program = self.series.program_for(count, antennas)
            if program is None or program.plans[0].steps:  # the switch is not wide open
                self._program = None
                return None
            self.sharing = sharing_of(program)
        self.note_signal_until(start + count)
        return program

    def note_signal_until(self, sample_index: int) -> None:
        """Its program has taken samples up to there."""
        self._position = self._last_heard = sample_index

    def is_idle(self, start: int, stop: int) -> bool:
        """Say whether nothing arrives, as the sender is silent and its echoes have died."""
        start = max(start, min(self._position, start + self.advance))
        is_silent = self.sent.is_silent(start, stop + self.advance)
        return is_silent and self._is_linear and self._echoes_end <= start

    def process(self, start: int, stop: int) -> Pieces:
        """Return what arrives from `start` to `stop`, whatever changes or pauses there are."""
        first, end = max(start, self._position), stop + self.advance
        with error_context(self.name):
            pieces = self._arrivals(first, end) if first < end else []
        self.idle_until(end)
        arrivals = []
        for index, y in pieces:  # what comes out before `start` only filled the filters
            early = max(start + self.advance - index, 0)
            if early < y.shape[-1]:
                arrivals.append((index + early - self.advance, y[..., early:]))
        return arrivals

    def idle_until(self, sample_index: int) -> None:
        """Nothing passes, but the blocks' changes still fall due."""
        self._skip_to(sample_index)
        if self._switch.position < sample_index:
            self._switch.advance(sample_index)

    @property
    def _is_linear(self) -> bool:
        changes = sum(driver.changes for driver in self._drivers)
        if changes != self._linearity[0]:
            effects = map(level_effect_of, self._pipeline.blocks)
            self._linearity = changes, all(effect.is_linear for effect in effects)
        return self._linearity[1]

    @property
    def _echoes_end(self) -> int:
        if self._last_heard is None:
            return 0
        return self._last_heard + sum(block.memory_samples for block in self._pipeline.blocks)

    def _arrivals(self, start: int, stop: int) -> Pieces:
        """The switch acts on the input, so that a late echo starts and ends smoothly too."""
        gate = self._gate(start, stop)
        if isinstance(gate, float):
            if not (gate or self._is_linear):
                return []
            pieces = self._inputs(self.sent if gate else TxBuffer(), start, stop)
            return [(first, self._process(first, x)) for first, x in pieces]
        # What a link adds of its own, such as noise, must go too: each side takes half.
        before, after = (gate, np.ones_like(gate))
        if not self._is_linear:
            before = after = np.sqrt(np.maximum(gate, 0))
        arrivals = []
        for first, x in self._inputs(self.sent, start, stop):
            span = slice(first - start, first - start + x.shape[-1])
            arrivals.append((first, self._process(first, x * before[span]) * after[span]))
        return arrivals

    def _gate(self, start: int, stop: int) -> Any:
        """Move the switch over a stretch, and return its amplitudes: one, unless they differ."""
        if self._switch.position < start:
            self._switch.advance(start)
        if self._switch.passes_unchanged(stop - start, 1):
            return 1.0
        amplitudes = self._switch.process(np.ones(stop - start, np.complex64)).real
        return amplitudes if amplitudes.any() else 0.0

    def _inputs(self, sent: TxBuffer, start: int, stop: int) -> Iterator[tuple[int, Samples]]:
        for first, last, samples in sent.between(start, stop):
            if samples is not None:
                self._last_heard = last
                yield first, np.ascontiguousarray(samples)
                continue
            if self._is_linear:  # only the echoes are left to come out
                last = min(last, self._echoes_end)
            if last > first:
                yield first, np.zeros((*self._rows, last - first), np.complex64)

    def _process(self, start: int, x: Samples) -> Samples:
        self._skip_to(start)
        self._position += x.shape[-1]
        return self._pipeline.outputs(x)[0]

    def _skip_to(self, sample_index: int) -> None:
        if sample_index > self._position:
            self._position = sample_index
            self._pipeline.advance(sample_index)
