"""Measuring a curve: each point takes batches in order until its interval is narrow enough."""

import contextlib
import copy
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, Any

from chanemu.blocks.base import Block, FunctionBlock
from chanemu.blocks.users_errors import users_block_context
from chanemu.core.errors import InputError
from chanemu.core.parameters import Configurable, Param, convert_settings
from chanemu.core.stream import Samples
from chanemu.graph.seeds import settle_seed
from chanemu.tools.ber import planning
from chanemu.tools.ber.channel import as_block, as_list
from chanemu.tools.ber.intervals import Tally
from chanemu.tools.ber.link import PointConfig
from chanemu.tools.ber.modem import Modem
from chanemu.tools.ber.results import ErrorRateCurve, ErrorRatePoint
from chanemu.tools.ber.theory import theory_of
from chanemu.workers.pool import Pool, open_workers

Stage = Block | str | Callable[[Samples], Any]

MAX_POINTS = 10_000
PRECISION, CONFIDENCE, MAX_BITS = 0.1, 0.95, 10**8
_BATCH_SAMPLES = 2**21


class Goal(Configurable):
    """Where to measure, and when a point is done."""

    eb_n0_db: Annotated[tuple[float, ...], Param(minimum=-200, maximum=250)]
    precision: Annotated[float, Param(minimum=1e-4, maximum=1)]
    confidence: Annotated[float, Param(minimum=0.5, maximum=0.999999)]
    max_bits: Annotated[int, Param(minimum=1, maximum=1e15)]
    duration_s: Annotated[float, Param(minimum=0, maximum=1e7)]

    def __init__(self, **settings: Any) -> None:
        # Users never name this class, so its errors must not.
        vars(self).update(convert_settings(Goal, settings))
        if not 1 <= len(self.eb_n0_db) <= MAX_POINTS:
            raise InputError(f"give from 1 to {MAX_POINTS} values of eb_n0_db, such as [0, 5, 10]")


class Measurement:
    """A curve whose settings have all been checked."""

    def __init__(
        self, modem: Modem, channel: Stage | Sequence[Stage] | None, goal: Goal, seed: int
    ) -> None:
        if not isinstance(modem, Modem):
            raise InputError(f"give a modem first, such as Modem('16qam'), not {modem!r:.60}")
        stages = as_list(channel)
        self.modem, self._goal, self._seed = copy.copy(modem), goal, seed
        self.channel = " ".join(map(_name, stages)) or "AWGN"
        self._blocks = [as_block(stage) for stage in stages]
        self._link = planning.plan_link(modem, self._blocks, goal.max_bits, goal.duration_s)
        self._theory = theory_of(self._link)

    def points(
        self, pool: Pool, watch: Callable[[float, Tally], None] | None = None
    ) -> Iterator[ErrorRatePoint]:
        """`watch` is told the Eb/N0 and the count so far, after each batch."""
        for eb_n0_db in self._goal.eb_n0_db:
            yield self._point(eb_n0_db + 0.0, pool, watch)  # -0.0 is the same point as 0.0

    def _point(
        self, eb_n0_db: float, pool: Pool, watch: Callable[[float, Tally], None] | None
    ) -> ErrorRatePoint:
        link, goal = self._link, self._goal
        trials, step = goal.max_bits // link.trial_bits, _BATCH_SAMPLES // link.trial_samples
        step = min(max(step, 1), planning.MAX_BATCH_TRIALS)
        batches = (range(first, min(first + step, trials)) for first in range(0, trials, step))
        config = PointConfig(self.modem, self._blocks, link.layout, self._seed, eb_n0_db)
        tally = Tally(link.trial_bits, planning.burst_bits(link, eb_n0_db))
        with contextlib.closing(pool.map(functools.partial(_run, config), batches)) as results:
            for counts in results:
                tally.add(counts)
                if watch:
                    watch(eb_n0_db, tally)
                if tally.is_precise(goal.precision, goal.confidence):
                    break
        low, high = tally.interval(goal.confidence)
        return ErrorRatePoint(
            eb_n0_db=eb_n0_db,
            bits=tally.bits,
            errors=tally.errors,
            ber=tally.errors / tally.bits,
            ber_low=low,
            ber_high=high,
            converged=tally.is_precise(goal.precision, goal.confidence),
            theory=self._theory.ber(eb_n0_db) if self._theory else None,
        )

    def curve(self, points: Iterable[ErrorRatePoint]) -> ErrorRateCurve:
        return ErrorRateCurve(
            modem=self.modem,
            channel=self.channel,
            seed=self._seed,
            confidence=self._goal.confidence,
            theory_kind=self._theory.kind if self._theory else None,
            points=tuple(points),
        )


def measure_error_rates(
    modem: Modem,
    channel: Stage | Sequence[Stage] | None = None,
    *,
    eb_n0_db: float | Iterable[float],
    precision: float = PRECISION,
    confidence: float = CONFIDENCE,
    max_bits: float = MAX_BITS,
    duration_s: float = 0.0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> ErrorRateCurve:
    """Send random bits through a block or a list of them, add noise, and count the errors.

    A point ends when half its interval's width is `precision` of its rate, or at `max_bits`.
    A channel that follows a course, such as a train's, is averaged over its first `duration_s`.
    The blocks are copied, and each trial gives the copies new seeds.
    """
    goal = Goal(
        eb_n0_db=eb_n0_db,
        precision=precision,
        confidence=confidence,
        max_bits=max_bits,
        duration_s=duration_s,
    )
    measurement = Measurement(modem, channel, goal, settle_seed(seed))
    with open_workers(scheduler, workers) as pool:
        return measurement.curve(measurement.points(pool))


def _run(config: PointConfig, trials: range) -> list[int]:
    with users_block_context():  # here, as a traceback does not travel from a worker
        return config.run(trials)


def _name(stage: Stage) -> str:
    block = stage if isinstance(stage, str) else as_block(stage)
    return block.name if isinstance(block, FunctionBlock) else str(block)
