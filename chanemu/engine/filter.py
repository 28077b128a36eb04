"""Plans the compiled filter that streams samples through the paths of a model."""

import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.remote_request import is_remote_request
from chanemu.engine.plan import Windows, choose_plan
from chanemu.engine.step import Step
from chanemu.kernels.dsp import fft, history, multipath
from chanemu.kernels.dsp.multipath import ELAPSED, EVEN_UPDATE, FILTER, RING_POSITION, apply_paths
from chanemu.kernels.dsp.taps import SINC_TAPS, sinc_table
from chanemu.kernels.jit.compiler import Array, aligned_zeros
from chanemu.kernels.jit.vectors import MAX_WIDTH
from chanemu.models.paths import MAX_DELAY_RATE, ChannelSegment

MAX_HISTORY_SAMPLES = 2**27
"""The longest delay times the transmit antennas: one GiB of samples."""

_MAX_REMOTE_HISTORY_SAMPLES = 2**24
_MAX_FILTER_BYTES = 2**30
# A ring also holds a transform's reach before the oldest tap, and the piece being written.
_RING_SPARE = 2 * history.MIRROR + history.SLACK
# Moving delays are planned anew before they have moved this many samples.
_DELAY_MARGIN = 3.5
_MIN_PLAN_SAMPLES = 4096
# Asking a model for gains costs tens of microseconds, so they are fetched ahead.
_FIRST_BATCH_UPDATES = 8
_AHEAD_UPDATES, _AHEAD_BUFFERS = 512, 6
_MAX_BATCH_GAINS = 2**17


class _State(NamedTuple):
    """What the kernel changes as it goes."""

    clock: Array
    rings: Array
    filters: Array
    work: Array
    taps: Array


def check_history(delay_samples: float, antennas: int) -> None:
    limit = _MAX_REMOTE_HISTORY_SAMPLES if is_remote_request() else MAX_HISTORY_SAMPLES
    if delay_samples * antennas > limit:
        raise InputError(
            f"the delay needs {delay_samples * antennas:.10g} samples of memory, and the limit is "
            f"{limit}; delays are in seconds unless written like 300ns"
        )


class MultipathFilter:
    """y[r, n] = Σ_t Σ_p g[r, t, p](n) · x_t(n - latency_samples - delay_p(n)).

    `antennas` is (rx, tx). With `antenna`, it serves that one of a stream's several. Before
    `position` the input was silent.
    """

    def __init__(
        self,
        antennas: tuple[int, int],
        antenna: int | None,
        longest_samples: float,
        counters: Counter[str],
        position: int,
    ) -> None:
        self.first_position = position
        """Where the latest silence ended."""
        self._rx, self._tx = antennas
        self._antenna, self._counters = antenna, counters
        rings = self._new_rings(math.ceil(longest_samples) + SINC_TAPS)
        self._state = _State(np.zeros(multipath.CLOCK_ENTRIES, np.int64), rings, *[np.empty(0)] * 3)
        self._origin = 0
        self._key: object = None
        self._latest_steps: dict[int, Step] = {}
        self.replan()

    def replan(self) -> None:
        """The model has changed: ask it again before the next sample."""
        self._plan_stop = -1
        self._step: Step | None = None
        self._segment: ChannelSegment | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A segment is made of closures, which do not pickle. The copy asks its model again."""
        unplanned = {"_plan_stop": -1, "_step": None, "_segment": None, "_key": None}
        return vars(self) | unplanned | {"_spares": {}, "_latest_steps": {}}

    @property
    def counter(self) -> str:
        """That of the present segment."""
        return self._segment.counter if self._segment else ""

    def skip(self, position: int, target: int) -> None:
        """Jump ahead over silence. It keeps the plan, so it costs a few microseconds."""
        clock, rings = self._state[:2]
        clock[ELAPSED], clock[EVEN_UPDATE:] = target - self._origin, -1
        if position > self.first_position:
            rings.fill(0)
        self.first_position = target

    def step_at(
        self,
        segment_at: Callable[[int], ChannelSegment],
        latency_samples: int,
        position: int,
        count: int,
    ) -> Step:
        """Return a step for the samples from `position` on: `count` of them, if one step can."""
        if position >= self._plan_stop:
            self.replan()
            self._plan(segment_at(position), latency_samples, position)
        step, interval = self._step, (position - self._origin) // self._spacing
        wanted = min(position + max(count, 1), self._plan_stop)
        if step is None or (step.limit < wanted and interval > self._first_update):
            step = self._step = self._fetch_gains(interval, count)
        return step

    def _new_rings(self, reach: int) -> Array:
        check_history(reach, self._tx)
        capacity = _round_up(reach + _RING_SPARE)
        return aligned_zeros((self._tx, 2, capacity + history.PADDING))

    def _rings_for(self, reach: int, position: int) -> Array:
        """Return rings with room for this delay. What they never held is counted silence."""
        clock, old = self._state[:2]
        capacity = old.shape[2] - history.PADDING
        if reach + _RING_SPARE <= capacity:
            return old
        rings = self._new_rings(max(reach, min(2 * capacity, MAX_HISTORY_SAMPLES // self._tx)))
        planes = np.roll(old[:, :, :capacity], -clock[RING_POSITION], axis=2)
        kept = capacity - history.SLACK
        rings[:, :, :kept] = planes[:, :, history.SLACK :]
        rings[:, :, -history.PADDING :] = rings[:, :, : history.PADDING]
        clock[RING_POSITION] = kept
        if (lost := min(reach, position - self.first_position) - kept) > 0:
            self._counters["gap_samples"] += lost
        return rings

    def _plan(self, segment: ChannelSegment, latency_samples: int, position: int) -> None:
        start, stop, margin = segment.start_sample, segment.stop_sample, 0.0
        rate, frequency = segment.max_delay_rate, segment.max_frequency
        if not (start <= position < stop and 0 <= rate <= MAX_DELAY_RATE and frequency >= 0):
            raise InputError(
                f"the model's segment must hold sample {position}, with max_frequency at least 0 "
                f"and max_delay_rate from 0 to {MAX_DELAY_RATE}"
            )
        if callable(segment.delays_samples):
            length = max(int(_DELAY_MARGIN / max(rate, 1e-18)), _MIN_PLAN_SAMPLES)
            start += (position - start) // length * length
            stop = min(stop, start + length)
            margin = rate * (stop - start) + 0.5  # half a sample covers the update past the end
        delays = segment.delays_at(np.array([start]))[0] + latency_samples
        if delays.ndim != 1 or not (
            delays.size and np.isfinite(delays).all() and delays.min() > -1
        ):
            raise InputError("the model must give one delay of 0 or more for each of its paths")
        # A moving delay turns the band's edge at 0.4, and lacks the gains' correction (√6 in θ²).
        plan = choose_plan(delays, margin, frequency + 0.4 * 6**0.25 * rate, self._rx, self._tx)
        size, windows, members = plan.layout
        # A new Doppler shift mostly keeps the layout, and so the arrays.
        if (key := (size, windows.tobytes(), members.tobytes(), latency_samples)) != self._key:
            self._lay_out(plan.layout, latency_samples, position)
            self._key = key
        self._spares: dict[int, _State] = {}
        self._chosen, self._spacing, clock = plan, plan.spacing, self._state.clock
        shape = size, plan.hop, start % plan.hop, self._rx, self._tx, windows[:, 0].tobytes()
        self._grid = shape if size and self._antenna is None else None
        clock[: multipath.HOP + 1] = plan.method, plan.spacing, plan.hop
        clock[ELAPSED], clock[EVEN_UPDATE:] = position - start, -1
        self._segment, self._origin, self._ahead = segment, start, _FIRST_BATCH_UPDATES
        self._plan_stop = stop

    def _lay_out(self, layout: Windows, latency_samples: int, position: int) -> None:
        size, windows, members = layout
        sources = self._tx * len(windows)
        response = (1, 2 * size) if size else (2, _round_up(int(windows[:, 1].max())))
        if 8 * self._rx * sources * math.prod(response) > _MAX_FILTER_BYTES:
            raise InputError("these paths and antennas need over 1 GiB of filters; use fewer")
        reach = int((windows[:, 0] + windows[:, 1]).max())
        self._state = _State(
            self._state.clock,
            self._rings_for(reach, position),
            aligned_zeros((2, self._rx, sources, *response)),
            aligned_zeros((sources + 3, 2 * size)),
            aligned_zeros((2, size + MAX_WIDTH)),
        )
        self._layout, self._reach = layout, reach + size
        self._delay_shifts = np.empty(len(members))
        self._delay_shifts[members] = latency_samples - np.repeat(
            windows[:, 0], windows[:, 3] - windows[:, 2]
        )

    def _fetch_gains(self, first: int, wanted_samples: int) -> Step:
        assert self._segment
        spacing, paths = self._spacing, len(self._delay_shifts)
        wanted = wanted_samples // spacing + 2
        intervals = min(
            max(self._ahead // wanted, 1) * wanted,  # whole buffers, as a remainder goes unused
            max(_MAX_BATCH_GAINS // (self._rx * self._tx * paths), _FIRST_BATCH_UPDATES),
            (self._plan_stop - 1 - self._origin) // spacing + 1 - first,
        )
        self._ahead = min(4 * self._ahead, max(_AHEAD_UPDATES, _AHEAD_BUFFERS * wanted))
        indices = np.arange(-1, intervals + 2) * spacing + (self._origin + first * spacing)
        exact = self._segment.gains(indices)
        if exact.shape != (shape := (len(indices), self._rx, self._tx, paths)):
            raise InputError(f"the model gave gains shaped {exact.shape}, in place of {shape}")
        gains = np.ascontiguousarray(exact[1:-1], np.complex64)
        if spacing > 1:
            # A chord lies inside its arc. Moving its ends out by the mean gap cuts the error by √6.
            moved = np.ascontiguousarray(exact[:-2] + exact[2:], np.complex64)
            parts = moved.view(np.float32)
            parts *= 0.5
            moved -= gains
            parts *= -(1 - spacing**-2) / 6
            gains = np.add(moved, gains, out=moved)
        delays = self._segment.delays_samples
        delays = delays(indices[1:-1]) if callable(delays) else np.asarray(delays)[None]
        if delays.shape[1:] != (paths,):
            raise InputError(f"the model gave delays shaped {delays.shape}, for {paths} paths")
        delays = np.ascontiguousarray(delays + self._delay_shifts, np.float64)
        self._first_update = first
        known = first, sinc_table(), fft.TWIDDLES, gains, delays, *self._layout[1:]
        return self._new_step(known, min(int(indices[-2]), self._plan_stop), 0)

    def _new_step(self, known: tuple[Any, ...], limit: int, piece: int) -> Step:
        """Each piece of a buffer but the first has a spare state, which needs only its reach."""
        state, capacity = self._state, self._state.rings.shape[2] - history.PADDING
        if piece:
            if piece not in self._spares:
                spare = _State(*(aligned_zeros(part.shape, part.dtype) for part in state))
                spare.clock[: multipath.HOP + 1] = state.clock[: multipath.HOP + 1]
                spare.clock[ELAPSED] = -1
                self._spares[piece] = spare
            state = self._spares[piece]
        self._latest_steps[piece] = Step(
            apply_paths,
            FILTER,
            (self._origin, self._reach if piece else capacity, *known, *state),
            cost_ns=self._chosen.cost_ns / self._rx,
            limit=limit,
            counter="non_finite_samples",
            outputs=self._rx,
            antenna=self._antenna,
            hop=self._chosen.hop,
            origin=self._origin,
            memory_samples=capacity,
            reach_samples=self._reach,
            spare=functools.partial(self._new_step, known, limit),
            grid=self._grid,
            like=self._latest_steps.get(piece),
        )
        return self._latest_steps[piece]


def _round_up(count: int) -> int:
    return -(-count // MAX_WIDTH) * MAX_WIDTH
