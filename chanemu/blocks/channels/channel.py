"""The base of every block that supplies paths to the multipath engine."""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.timeline.change import Change, check_sample_index
from chanemu.core.errors import InputError
from chanemu.core.stream import Samples, StreamFormat
from chanemu.engine.blending import FADE_SAMPLES
from chanemu.engine.cross_fade import cross_fade, delayed
from chanemu.engine.filter import MultipathFilter, check_history
from chanemu.kernels.dsp.taps import SINC_LEAD, SINC_TAPS
from chanemu.models.paths import ChannelSegment, Floats, Gains, Indices

_MAX_TRUTH_BYTES = 2**32
_TRUTH_PIECE_SAMPLES = 2**16
_TRUTH_PIECE_VALUES = 2**21
_REMEMBERED_MODELS = 16


class Reach(NamedTuple):
    """How far a channel's filter looks, in samples."""

    latency: int
    longest_delay: float


class _Handover(NamedTuple):
    """The model that a live change replaced, fading out between two samples."""

    start: int
    stop: int
    old: "Channel"


class Channel(Block, parameters=False):
    """y[r, n] = Σ_t Σ_p g[r, t, p, n] · x_t(n - latency_samples - delay_p · fs)."""

    _transposed = False
    """The paths are applied from the receive antennas to the transmit antennas."""
    _reach = Reach(0, 0)

    _affordable_step_s = 2e-3  # each plans the filter anew

    def _antennas(self) -> tuple[int, int] | None:
        """Return (rx, tx), or None if the same paths apply to each antenna of any stream."""
        return None

    def _applied_antennas(self) -> tuple[int, int] | None:
        antennas = self._antennas()
        return (antennas[1], antennas[0]) if antennas and self._transposed else antennas

    def _begin(self) -> Reach:
        """Build the model at time zero."""
        raise NotImplementedError

    def _segment_at(self, sample_index: int) -> ChannelSegment:
        raise NotImplementedError

    def _applied_segment_at(self, sample_index: int) -> ChannelSegment:
        """Return the paths that the filter applies, where they differ from the model's."""
        return self._segment_at(sample_index)

    def _stretch_samples(self) -> int | None:
        """Return how much of its time is worth a worker's while, if its segments are costly."""
        return None

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        if (antennas := self._applied_antennas()) is None:
            return incoming
        self._check_inputs(incoming.antennas, antennas[1])
        return dataclasses.replace(incoming, antennas=antennas[0])

    def _check_inputs(self, given: int, expected: int) -> None:
        if given != expected:
            raise InputError(
                f"{type(self).__name__}: it has {expected} transmit "
                f"antenna{'s' * (expected > 1)}, but the input has {given}"
                + (f"; set tx_antennas={given}" if "tx_antennas" in self.settings else "")
            )

    def _load_kernels(self) -> None:
        MultipathFilter.load_kernels()

    def reset(self) -> None:
        self._require_prepared()
        self._filters: list[MultipathFilter] = []
        self._position = self._remembered_from = 0
        self._handovers: tuple[_Handover, ...] = ()
        try:
            self._set_reach(self._begin())
            self._filters = [self._new_filter()]
        except BaseException:
            vars(self)["sample_rate_hz"] = 0.0  # half a model must not be used
            raise

    def seek(self, sample_index: int) -> None:
        position = check_sample_index(sample_index)
        self.reset()
        if position:
            self._position = position
            self._filters = [self._new_filter()]

    def _skip(self, position: int, sample_index: int) -> None:
        self._position = sample_index
        for multipath in self._filters:
            multipath.skip_to(sample_index)

    def _ramp_step_s(self, name: str) -> float:
        return 0.02  # each step builds the model anew

    def _remembered_steps(self, name: str) -> int | None:
        return _REMEMBERED_MODELS

    def _try_settings(self, change: Change) -> None:
        self._set_reach(self._begin())

    def _hand_over(self, before: Self, reach: Reach, seamless: bool = False) -> None:
        """Fade from the paths of `before` to this block's, unless they carry on from those."""
        self._set_reach(Reach(max(reach.latency, before.latency_samples), reach.longest_delay))
        kept, now = self._handovers, self._position
        fading = bool(kept) and kept[-1].stop > now
        seamless = seamless and not fading and self.latency_samples == before.latency_samples
        if now and not (fading and kept[-1].start == now):
            old = before._without_schedule()
            vars(old).update(_handovers=(), _filters=[])
            kept = (*kept, _Handover(now, now + FADE_SAMPLES * (not seamless), old))
            if len(kept) > _REMEMBERED_MODELS and kept[0].stop <= now:
                self._remembered_from, kept = kept[0].stop, kept[1:]
        self._handovers = kept
        self._replan()

    def _past_segment_at(
        self, sample_index: int, applied: bool = False, with_latency: bool = True
    ) -> ChannelSegment:
        """Return the paths as the stream had them, live changes included.

        `with_latency` counts every delay from the present latency, which a change may have raised.
        """
        if sample_index < self._remembered_from:
            raise InputError(
                f"only the last {_REMEMBERED_MODELS} changes of the paths are kept, "
                f"which reach back to sample {self._remembered_from}"
            )

        def own(model: Channel) -> ChannelSegment:
            segment = (model._applied_segment_at if applied else model._segment_at)(sample_index)
            shift = model.latency_samples - self.latency_samples
            return delayed(segment, shift) if shift and with_latency else segment

        if not self._handovers:
            return own(self)
        ahead = [h for h in self._handovers if sample_index < h.stop]
        done = self._handovers[: len(self._handovers) - len(ahead)]
        models = [*(handover.old for handover in ahead), self]
        segment = own(models[0])
        for (start, stop, _), model in zip(ahead, models[1:], strict=True):
            if sample_index < start:
                segment = dataclasses.replace(segment, stop_sample=min(segment.stop_sample, start))
                break
            segment = cross_fade(segment, own(model), start, stop)
        since = done[-1].stop if done else self._remembered_from
        return dataclasses.replace(segment, start_sample=max(segment.start_sample, since))

    def _foresight(self, with_latency: bool = True) -> Callable[[int], ChannelSegment]:
        """Return what gives segments at rising samples. A copy runs ahead to make the changes."""
        channel = self

        def segment_at(sample_index: int) -> ChannelSegment:
            nonlocal channel
            if channel._scheduled().next_due <= sample_index:
                channel = self._scout() if channel is self else channel
                channel._scheduled().make_changes_through(sample_index)
            segment = channel._past_segment_at(sample_index, with_latency=with_latency)
            if with_latency and (shift := channel.latency_samples - self.latency_samples):
                segment = delayed(segment, shift)
            stop = int(min(segment.stop_sample, channel._scheduled().next_due))
            return dataclasses.replace(segment, stop_sample=stop)

        return segment_at

    def _segments(
        self, start: int, stop: float, with_latency: bool = True
    ) -> Iterator[ChannelSegment]:
        """Yield the segments that cover a stretch."""
        segment_at = self._foresight(with_latency)
        while start < stop:
            yield (segment := segment_at(start))
            start = segment.stop_sample

    def _scout(self) -> Self:
        """Return a copy with the model and its waiting changes, but none of the signal."""
        twin = self._without_schedule()
        twin._filters = []
        twin = copy.deepcopy(twin)
        twin._scheduled().take_waiting_from(self._scheduled())
        return twin

    def _filtered_segment_at(self, sample_index: int) -> ChannelSegment:
        segment = self._past_segment_at(sample_index, applied=True)
        if not self._transposed:
            return segment
        return dataclasses.replace(
            segment, gains=lambda indices: segment.gains(indices).swapaxes(1, 2)
        )

    def _set_reach(self, reach: Reach) -> None:
        try:
            inputs = (self._antennas() or (1, len(vars(self).get("_filters", ()))))[1]
            check_history(reach.longest_delay, max(inputs, 1))
        except InputError as error:
            raise InputError(f"{type(self).__name__}: {error}") from None
        memory = math.ceil(reach.longest_delay) + reach.latency + SINC_TAPS - SINC_LEAD - 1
        vars(self).update(_reach=reach, latency_samples=reach.latency, memory_samples=memory)

    def _new_filter(self) -> MultipathFilter:
        antennas = self._applied_antennas() or (1, 1)
        return MultipathFilter(
            self._filtered_segment_at, antennas, *self._reach, self.counters, self._position
        )

    def _replan(self) -> None:
        for multipath in self._filters:
            multipath.latency_samples = self.latency_samples
            multipath.replan()

    def process(self, x: Samples) -> Samples:
        rows = self._rows(x)
        antennas = self._applied_antennas()
        if len(rows) != (antennas[1] if antennas else len(self._filters)):
            self._fit_inputs(len(rows))
        try:
            if len(filters := self._filters) == 1:
                y = filters[0].process(rows)
            else:
                y = np.concatenate([f.process(rows[n : n + 1]) for n, f in enumerate(filters)])
        except BaseException:
            # After Ctrl-C a kernel can be ahead of its filter, and would read past its gains.
            self._skip(self._position, self._position)
            self._replan()
            raise
        vars(self)["_position"] += rows.shape[1]  # past __setattr__, for speed
        if len(y) > 1:
            return y
        return self._shaped_like(x, y) if len(rows) == 1 else y[0]

    def _lone_filter(self) -> MultipathFilter | None:
        """Return the filter, if `process` is nothing but that."""
        is_plain = type(self).process is Channel.process and len(self._filters) == 1
        return self._filters[0] if is_plain else None

    def _fit_inputs(self, count: int) -> None:
        """Give each input a filter of its own, if the same paths apply to each."""
        if antennas := self._applied_antennas():
            self._check_inputs(count, antennas[1])
        if self._filters[0].started:
            raise InputError(
                f"{type(self).__name__}: the input had {len(self._filters)} antennas and now "
                f"has {count}; call reset() first"
            )
        check_history(self._reach.longest_delay, count)
        self._filters = [self._new_filter() for _ in range(count)]

    def __getstate__(self) -> dict[str, Any]:
        """A segment is made of closures, which do not pickle. The copy asks its model again."""
        filters = [copy.copy(multipath) for multipath in vars(self).get("_filters", ())]
        for multipath in filters:
            multipath.replan()
            segments = [
                name for name, value in vars(multipath).items() if type(value) is ChannelSegment
            ]
            vars(multipath).update(dict.fromkeys(segments))
        return super().__getstate__() | ({"_filters": filters} if filters else {})

    def path_gains(self, start: int, count: int) -> Gains:
        """Return the true gains, shaped (rx, tx, paths, count). The stream does not advance."""
        pieces = (segment.gains(indices) for segment, indices in self._pieces(start, count))
        return _time_last(pieces, count)

    def path_delays_s(self, start: int, count: int) -> Floats:
        """Return the true delays, shaped (paths, count), without `latency_samples`."""
        pieces = (segment.delays_at(indices) for segment, indices in self._pieces(start, count))
        return _time_last((piece / self.sample_rate_hz for piece in pieces), count)

    def _pieces(self, start: int, count: int) -> Iterator[tuple[ChannelSegment, Indices]]:
        self._require_prepared()
        start, count = check_sample_index(start, "start"), check_sample_index(count, "count")
        stop = start + max(count, 1)
        for segment in self._segments(start, stop):
            values = segment.delays_at(np.array([start])).size * math.prod(self._antennas() or ())
            if 8 * count * values > _MAX_TRUTH_BYTES:
                raise InputError(f"{count} samples of these paths need over 4 GiB; ask for fewer")
            end = min(stop, segment.stop_sample)
            step = min(max(_TRUTH_PIECE_VALUES // values, 1), _TRUTH_PIECE_SAMPLES)
            for first in range(start, end, step):
                yield segment, np.arange(first, min(first + step, end))
            start = end


def _time_last(pieces: Iterator[np.ndarray], count: int) -> np.ndarray:
    """Join pieces whose first axis is time, without holding more than one of them."""
    first, done = next(pieces), 0
    whole = np.zeros((*first.shape[1:], int(count)), first.dtype)
    for piece in itertools.chain([first], pieces) if count else ():
        if (paths := piece.shape[-1]) > whole.shape[-2]:
            fewer, whole = whole, np.zeros((*piece.shape[1:], int(count)), first.dtype)
            whole[..., : fewer.shape[-2], :done] = fewer[..., :done]
            del fewer
        whole[..., :paths, done : done + len(piece)] = np.moveaxis(piece, 0, -1)
        done += len(piece)
    return whole


def join_in_time(pieces: list[Gains] | list[Floats]) -> np.ndarray:
    """Join along the first axis. Where there were fewer paths, the rest are zero."""
    paths = max(piece.shape[-1] for piece in pieces)
    padded = [
        np.pad(piece, [(0, 0)] * (piece.ndim - 1) + [(0, paths - piece.shape[-1])])
        if piece.shape[-1] < paths
        else piece
        for piece in pieces
    ]
    return padded[0] if len(padded) == 1 else np.concatenate(padded)
