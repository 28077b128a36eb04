"""What applies a block's history of values to one stream."""

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.stream import Samples
from chanemu.engine import channel_history
from chanemu.engine.blending import blend
from chanemu.engine.channel_history import Models
from chanemu.engine.filter import MultipathFilter, check_history
from chanemu.engine.history import History
from chanemu.engine.program import run_steps
from chanemu.engine.segments import delayed, spare_delay, transposed
from chanemu.engine.step import Step, counting
from chanemu.models.paths import ChannelSegment


class Steps(NamedTuple):
    steps: Sequence[Step]
    limit: int
    """The sample from which Python is needed again, if no step's own limit comes first."""


class Processor:
    """The caller keeps the position, and holds the block's lock."""

    compiles = True
    """It takes checked samples, and may offer steps."""

    def steps(self, position: int, count: int, antennas: int) -> Steps | None:
        """Return compiled steps for the next samples, `count` of them if possible, or None."""
        return None

    def process(self, x: Samples, position: int) -> Samples:
        """Return the output where there are no steps."""
        raise NotImplementedError

    def skip(self, position: int, target: int) -> None:
        """Move on over silence."""

    def restart(self, position: int) -> None:
        """Stand here, with silence before."""

    def shorten(self, position: int, wanted_samples: int) -> int:
        """Take up to so much off every path's delay until `restart`, and return how much."""
        return 0

    def reversed(self) -> "Processor":
        """Return one that applies the same history on the way back through a reciprocal link."""
        raise NotImplementedError


class Operation:
    """What a block without memory does to the sample at any index, as a value."""

    def __init__(self, *steps: Step) -> None:
        self._steps = steps

    def steps(self, position: int, antennas: int) -> Sequence[Step] | None:
        """Return those for the samples from `position` on. None means that `apply` is needed."""
        return self._steps

    def apply(self, x: Samples, position: int, counters: Counter[str]) -> Samples:
        """Return the output for contiguous samples."""
        steps = self.steps(position, len(x) if x.ndim == 2 else 1)
        assert steps is not None
        return run_steps(steps, x, position, counters)


class MemorylessProcessor(Processor):
    """It has no state, so one serves any number of streams."""

    def __init__(self, history: Callable[[], History[Operation]], counters: Counter[str]) -> None:
        self._history, self._counters = history, counters

    def steps(self, position: int, count: int, antennas: int) -> Steps | None:
        _, (first, *later), stop = self._history().at(position)
        steps = None if later else first.value.steps(position, antennas)
        return None if steps is None else Steps(steps, stop)

    def process(self, x: Samples, position: int) -> Samples:
        history, done, pieces = self._history(), 0, list[Samples]()
        while not pieces or done < x.shape[-1]:
            _, (first, *later), stop = history.at(now := position + done)
            piece = np.ascontiguousarray(x[..., done : min(stop - position, x.shape[-1])])
            y = first.value.apply(piece, now, self._counters)
            for operation, start, stop, straight in later:
                new = operation.apply(piece, now, self._counters)
                y = blend(y, new, now - start, stop - start, straight)
            pieces.append(y)
            done += piece.shape[-1]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)

    def reversed(self) -> Processor:
        return self


class ChannelProcessor(Processor):
    """Runs the multipath filter, and then any noise of the channel's own.

    `antennas` gives (rx, tx), or None if the same paths apply to each antenna of any stream.
    `on_count` is told the name of a segment's counter before its first count.
    """

    def __init__(
        self,
        models: Callable[[], Models],
        antennas: Callable[[], tuple[int, int] | None],
        noise: MemorylessProcessor,
        counters: Counter[str],
        on_count: Callable[[str], None],
        is_reversed: bool = False,
    ) -> None:
        self._models, self._antennas, self._noise = models, antennas, noise
        self._counters, self._on_count, self._is_reversed = counters, on_count, is_reversed
        self._filters: list[MultipathFilter] = []
        self._planned_for: Models | None = None
        self._shortening = 0

    @property
    def filter_count(self) -> int:
        return len(self._filters)

    def reversed(self) -> Processor:
        given = self._models, self._antennas, self._noise, self._counters, self._on_count
        return ChannelProcessor(*given, not self._is_reversed)

    def restart(self, position: int) -> None:
        """It also plans, so that mistakes show now and the first live sample does not wait."""
        self._filters, self._shortening = [], 0
        self._filter_steps(position, 0, (self._applied_antennas() or (1, 1))[1])

    def skip(self, position: int, target: int) -> None:
        for each in self._filters:
            each.skip(position, target)

    def shorten(self, position: int, wanted_samples: int) -> int:
        models, self._shortening, self._planned_for = self._models(), 0, None
        spare = spare_delay(self._segment(models, position), models.latest.latency_samples)
        self._shortening = min(wanted_samples, spare)
        return self._shortening

    def steps(self, position: int, count: int, antennas: int) -> Steps | None:
        steps = self._filter_steps(position, count, antennas)
        noise = self._noise.steps(position, count, (self._applied_antennas() or (antennas,))[0])
        return noise and Steps([*steps, *noise.steps], noise.limit)

    def process(self, x: Samples, position: int) -> Samples:
        antennas, done, pieces = len(x) if x.ndim == 2 else 1, 0, list[Samples]()
        while not pieces or done < x.shape[-1]:
            steps = self._filter_steps(position + done, x.shape[-1] - done, antennas)
            stop = min(steps[0].limit - position, x.shape[-1])
            piece = np.ascontiguousarray(x[..., done:stop])
            pieces.append(run_steps(steps, piece, position + done, self._counters))
            done = stop
        return self._noise.process(np.concatenate(pieces, axis=-1), position)

    def _applied_antennas(self) -> tuple[int, int] | None:
        antennas = self._antennas()
        return (antennas[1], antennas[0]) if antennas and self._is_reversed else antennas

    def _filter_steps(self, position: int, count: int, antennas: int) -> list[Step]:
        models = self._models()
        self._fit_inputs(models, position, antennas)
        if models is not self._planned_for:
            for each in self._filters:
                each.replan()
            self._planned_for = models
        latency, segment_at = (
            models.latest.latency_samples,
            functools.partial(self._segment, models),
        )
        steps = [each.step_at(segment_at, latency, position, count) for each in self._filters]
        if count and (counter := self._filters[0].counter):
            if not self._counters[counter]:
                self._on_count(counter)
            steps.append(counting(counter))
        return steps

    def _segment(self, models: Models, sample_index: int) -> ChannelSegment:
        read, latency = channel_history.applied_paths, models.latest.latency_samples
        segment = channel_history.segment_at(models, sample_index, read, latency)
        if self._shortening:
            segment = delayed(segment, -min(self._shortening, spare_delay(segment, latency)))
        return transposed(segment) if self._is_reversed else segment

    def _fit_inputs(self, models: Models, position: int, count: int) -> None:
        """Give each input a filter of its own, if the same paths apply to each."""
        antennas = self._applied_antennas()
        if antennas and count != antennas[1]:
            raise InputError(wrong_inputs(count, antennas[1]))
        if (needed := 1 if antennas else count) == len(self._filters):
            return
        if self._filters and position > self._filters[0].first_position:
            raise InputError(
                f"the input had {len(self._filters)} antennas and now has {count}; "
                "call reset() first"
            )
        model, latency, _ = models.latest
        check_history(model.max_delay_samples, count)
        self._filters = [
            MultipathFilter(
                antennas or (1, 1),
                number if needed > 1 else None,
                model.max_delay_samples + latency,
                self._counters,
                position,
            )
            for number in range(needed)
        ]


def wrong_inputs(given: int, expected: int) -> str:
    return f"it has {expected} transmit antenna{'s' * (expected > 1)}, but the input has {given}"
