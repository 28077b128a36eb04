"""Streams samples through the paths that a model supplies."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from chanemu.core import threads
from chanemu.core.errors import InputError
from chanemu.core.remote_request import is_remote_request
from chanemu.core.stream import Samples
from chanemu.engine.plan import choose_plan
from chanemu.kernels.dsp import fft, history, multipath
from chanemu.kernels.dsp.multipath import ELAPSED, FIRST_NODE, RING_POSITION, apply_paths
from chanemu.kernels.dsp.sharing import GROUP_SIZE, apply_together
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
# Sliding paths are planned anew before they have moved this many samples.
_SLIDE_MARGIN = 3.5
_MIN_PLAN_SAMPLES = 4096
# Asking a model for gains costs tens of microseconds, so nodes are fetched ahead.
_FIRST_BATCH_NODES = 8
_AHEAD_NODES = 512
_MAX_BATCH_GAINS = 2**16
# Work that repays waking a second thread for half of it.
_SHARED_NS = 200_000
_NO_SUMS = np.empty((0, 0, 0), np.float32)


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
    """y[r, n] = Σ_t Σ_p g[r, t, p](n) · x_t(n - latency_samples - delay_p(n))."""

    def __init__(
        self,
        epoch_at: Callable[[int], ChannelSegment],
        antennas: tuple[int, int],
        latency_samples: int,
        max_delay_samples: float,
        counters: Counter[str],
        position: int = 0,
    ) -> None:
        """`antennas` is (rx, tx). Before `position` the input was silent."""
        self.latency_samples = latency_samples
        self.position = self._first_position = position
        self._segment_at = epoch_at
        self._rx, self._tx = antennas
        self._counters = counters
        rings = self._new_rings(math.ceil(max_delay_samples) + latency_samples + SINC_TAPS)
        self._state = _State(np.zeros(multipath.CLOCK_ENTRIES, np.int64), rings, *[np.empty(0)] * 3)
        self._plan()
        self._fetch_nodes(0)

    @staticmethod
    def load_kernels() -> None:
        apply_paths.load()

    @property
    def started(self) -> bool:
        return self.position > self._first_position

    def replan(self) -> None:
        """The model has changed: ask it again before the next sample."""
        self._plan_stop = self._batch_stop = self.position

    def skip_to(self, position: int) -> None:
        """Jump ahead, with silence before. It keeps the plan, so it costs a few microseconds."""
        clock, rings = self._state[:2]
        clock[ELAPSED] += position - self.position
        clock[multipath.EVEN_NODE :] = -1
        rings.fill(0)
        self.position = self._first_position = position

    def process(self, x: Samples) -> Samples:
        """Filter contiguous complex64 samples shaped (tx, n) into (rx, n)."""
        antennas, count = x.shape
        if antennas != self._tx:
            raise ValueError(f"the filter has {self._tx} inputs, not {antennas}")
        y = np.empty((self._rx, count), np.complex64)
        done = 0
        while done < count:
            if self.position >= self._batch_stop:
                if self.position >= self._plan_stop:
                    self._plan()
                self._fetch_nodes(count - done)
            stop = min(count, done + self._batch_stop - self.position)
            if stop - done >= self._shared_samples and threads.is_available():
                rejected = self._apply_in_halves(x, y, done, stop)
            else:
                rejected = apply_paths.unchecked(x, y, done, done, stop, *self._paths, *self._state)
            if rejected:
                self._counters["non_finite_samples"] += rejected
            self.position += stop - done
            done = stop
        return y

    def can_share(self, count: int) -> bool:
        """Fetch what the next samples need, and say whether one call by FFT can filter them."""
        if self.position >= self._plan_stop:
            self._plan()
        if self._batch_stop < self.position + count <= self._plan_stop:
            self._fetch_nodes(count)
        return self.grid is not None and self.position + count <= self._batch_stop

    def _new_rings(self, reach: int) -> Array:
        check_history(reach, self._tx)
        capacity = _round_up(reach + _RING_SPARE)
        return aligned_zeros((self._tx, 2, capacity + history.PADDING))

    def _rings_for(self, reach: int) -> Array:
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
        if (lost := min(reach, self.position - self._first_position) - kept) > 0:
            self._counters["gap_samples"] += lost
        return rings

    def _plan(self) -> None:
        epoch = self._segment_at(self.position)
        start, stop, margin = epoch.start_sample, epoch.stop_sample, 0.0
        if not (start <= self.position < stop and 0 <= epoch.max_delay_rate <= MAX_DELAY_RATE):
            raise ValueError(f"the model gave no usable paths for sample {self.position}")
        if callable(epoch.delays_samples):
            length = max(int(_SLIDE_MARGIN / max(epoch.max_delay_rate, 1e-18)), _MIN_PLAN_SAMPLES)
            start += (self.position - start) // length * length
            stop = min(stop, start + length)
            # Half a sample covers the node that lies past the end.
            margin = epoch.max_delay_rate * (stop - start) + 0.5
            delays = epoch.delays_samples(np.array([start]))[0]
        else:
            delays = epoch.delays_samples
        # A slide turns the band's edge at 0.4, and lacks the correction that gains get (√6 in θ²).
        frequency = epoch.max_frequency + 0.4 * 6**0.25 * epoch.max_delay_rate
        plan = choose_plan(delays + self.latency_samples, margin, frequency, self._rx, self._tx)

        size, windows, members = plan.layout
        sources = self._tx * len(windows)
        response = (1, 2 * size) if size else (2, _round_up(int(windows[:, 1].max())))
        if 8 * self._rx * sources * math.prod(response) > _MAX_FILTER_BYTES:
            raise InputError("these paths and antennas need over 1 GiB of filters; use fewer")
        reach = int((windows[:, 0] + windows[:, 1]).max())
        clock, rings = self._state.clock, self._rings_for(reach)
        self._layout = windows, members
        self._state = _State(
            clock,
            rings,
            aligned_zeros((2, self._rx, sources, *response)),
            aligned_zeros((sources + 3, 2 * size)),
            aligned_zeros((2, size + MAX_WIDTH)),
        )
        self._spare: _State | None = None
        self._sums: Array | None = None
        self._hop, self._reach = plan.hop, reach + size
        shape = size, plan.hop, start % plan.hop, self._rx, self._tx, windows[:, 0].tobytes()
        self.grid = repr(shape) if size else None
        """Filters with the same grid can share their transforms."""
        self._shared_samples = max(_SHARED_NS / plan.cost_ns, 2 * rings.shape[2])
        self._first_taps = np.empty(len(delays))
        self._first_taps[members] = np.repeat(windows[:, 0], windows[:, 3] - windows[:, 2])
        clock[: multipath.HOP + 1] = plan.method, plan.spacing, plan.hop
        clock[ELAPSED] = self.position - start
        clock[multipath.EVEN_NODE :] = -1
        self._epoch, self._spacing, self._ahead = epoch, plan.spacing, _FIRST_BATCH_NODES
        self._plan_start, self._plan_stop, self._batch_stop = start, stop, self.position

    def _fetch_nodes(self, wanted_samples: int) -> None:
        spacing, paths = self._spacing, len(self._first_taps)
        first = (self.position - self._plan_start) // spacing
        segments = min(
            max(wanted_samples // spacing + 2, self._ahead),
            max(_MAX_BATCH_GAINS // (self._rx * self._tx * paths), _FIRST_BATCH_NODES),
            (self._plan_stop - 1 - self._plan_start) // spacing + 1 - first,
        )
        self._ahead = min(4 * self._ahead, _AHEAD_NODES)
        indices = np.arange(-1, segments + 2) * spacing + (self._plan_start + first * spacing)
        exact = self._epoch.gains(indices)
        if exact.shape != (len(indices), self._rx, self._tx, paths):
            raise ValueError(f"the model gave gains shaped {exact.shape}")
        gains = np.ascontiguousarray(exact[1:-1], np.complex64)
        if spacing > 1:
            # A chord lies inside its arc. Moving nodes out by the mean gap cuts the error by √6.
            moved = np.ascontiguousarray(exact[:-2] + exact[2:], np.complex64)
            parts = moved.view(np.float32)
            parts *= 0.5
            moved -= gains
            parts *= -(1 - spacing**-2) / 6
            gains = np.add(moved, gains, out=moved)
        delays = self._epoch.delays_samples
        delays = delays(indices[1:-1]) if callable(delays) else delays[None]
        delays = np.ascontiguousarray(delays + self.latency_samples - self._first_taps, np.float64)
        self._paths = (sinc_table(), fft.TWIDDLES, gains, delays, *self._layout)
        self._state.clock[FIRST_NODE] = first
        self._batch_stop = min(int(indices[-2]), self._plan_stop)

    def _apply_in_halves(self, x: Samples, y: Samples, start: int, stop: int) -> int:
        """A spare state starts early enough to fill its rings, does the later half, and stays."""
        early = self._state
        late = self._spare or _State(*(aligned_zeros(part.shape, part.dtype) for part in early))
        middle = (start + stop) // 2
        middle -= int(early.clock[ELAPSED] + middle - start) % self._hop
        lead_in = middle - self._reach
        late.clock[:] = early.clock
        late.clock[ELAPSED] += lead_in - start
        late.clock[multipath.EVEN_NODE :] = -1
        rejected = threads.run_both(
            lambda: apply_paths(x, y, start, start, middle, *self._paths, *early),
            lambda: apply_paths(x, y, lead_in, middle, stop, *self._paths, *late),
        )
        self._state, self._spare = late, early
        return int(sum(rejected))


def apply_to_one_input(filters: Sequence[MultipathFilter], x: Samples) -> list[Samples]:
    """Return each filter's output, with one transform of the input for all."""
    outputs = [np.empty((each._rx, x.shape[1]), np.complex64) for each in filters]
    _apply_together(filters, [x] * len(filters), outputs, np.empty(0), _NO_SUMS)
    return outputs


def apply_and_add(
    filters: Sequence[MultipathFilter], inputs: Sequence[Samples], weights: Sequence[float]
) -> Samples:
    """Return the weighted sum of the filters' outputs, which is transformed back only once."""
    lead = filters[0]
    y = np.empty((lead._rx, inputs[0].shape[1]), np.complex64)
    if lead._sums is None:
        lead._sums = aligned_zeros((lead._rx, 2, lead._state.work.shape[1]))
    _apply_together(filters, inputs, [y] * len(filters), np.array(weights, np.float64), lead._sums)
    return y


def _apply_together(
    filters: Sequence[MultipathFilter],
    inputs: Sequence[Samples],
    outputs: Sequence[Samples],
    weights: Array,
    sums: Array,
) -> None:
    lead, count = filters[0], inputs[0].shape[1]
    group = []
    for each, x, y in zip(filters, inputs, outputs, strict=True):
        is_ready = each.position + count <= each._batch_stop or each.can_share(count)
        is_alike = each.grid and each.grid == lead.grid and each.position == lead.position
        if not (is_ready and is_alike and x.shape == (lead._tx, count)):
            raise ValueError("these filters cannot share their transforms")
        group.append((x, y, *each._paths[2:], *each._state))
    padded = (*group, *group[:1] * (GROUP_SIZE - len(group)))
    if len(padded) != GROUP_SIZE or len(weights) not in (0, len(group)):
        raise ValueError(f"at most {GROUP_SIZE} filters share, with a weight for each or for none")
    apply_together.unchecked(padded, len(group), weights, sums, *lead._paths[:2])
    for each in filters:
        each.position += count
        if rejected := each._state.clock.item(multipath.REJECTED):
            each._counters["non_finite_samples"] += rejected


def _round_up(count: int) -> int:
    return -(-count // MAX_WIDTH) * MAX_WIDTH
