"""The base of every block that streams a channel model through the multipath engine."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from chanemu.blocks.base import driver_of, settings_copy
from chanemu.blocks.compiled import CompiledBlock
from chanemu.blocks.timeline.change import Transition, check_sample_index
from chanemu.blocks.timeline.ramps import RampRule
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.stream import MAX_ANTENNAS, StreamFormat
from chanemu.engine import channel_history
from chanemu.engine.channel_history import REMEMBERED_MODELS, ChannelHistory, Models
from chanemu.engine.filter import check_history
from chanemu.engine.history import History
from chanemu.engine.processors import ChannelProcessor, MemorylessProcessor, Operation, wrong_inputs
from chanemu.kernels.dsp.multipath import apply_paths
from chanemu.kernels.dsp.taps import SINC_LEAD, SINC_TAPS
from chanemu.models.paths import ChannelModel, ChannelSegment, Floats, Gains, Indices

_MAX_TRUTH_BYTES = 2**32
_TRUTH_PIECE_SAMPLES = 2**16
_TRUTH_PIECE_VALUES = 2**21


class Channel(CompiledBlock, parameters=False):
    """A block that applies paths: y[r, n] = Σ_t Σ_p g[r, t, p, n] · x_t(n - latency - delay_p).

    To write one, declare parameters as for any block, and override `build_model`. A live change
    builds another model, and fades to it.
    """

    _ramps_itself: ClassVar[frozenset[str]] = frozenset()
    _models: Models
    _own_noise: History[Operation] = History.of(Operation())

    def build_model(self) -> ChannelModel:
        """Return the model of the present settings, at `sample_rate_hz` and with `seed`."""
        raise InputError(f"{type(self).__name__}: a channel must define build_model(self)")

    def antenna_counts(self) -> tuple[int, int] | None:
        """Return (rx, tx), or None if one pair's paths apply to each antenna of any stream."""
        return None

    @property
    def history(self) -> ChannelHistory:
        """The models that the prepared block has had so far."""
        return ChannelHistory(self._model_history())

    def path_gains(self, start: int, count: int) -> Gains:
        """Return the true gains, shaped (rx, tx, paths, count). The stream does not advance."""
        pieces = (segment.gains(indices) for segment, indices in self._pieces(start, count))
        return _time_last(pieces, count)

    def path_delays_s(self, start: int, count: int) -> Floats:
        """Return the true delays, shaped (paths, count), without `latency_samples`."""
        pieces = (segment.delays_at(indices) for segment, indices in self._pieces(start, count))
        return _time_last((piece / self.sample_rate_hz for piece in pieces), count)

    def level_effect(self) -> LevelEffect:
        return LevelEffect(is_linear=True)

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        if (antennas := self.antenna_counts()) is None:
            return incoming
        if incoming.antennas != antennas[1]:
            fix = f"; set tx_antennas={incoming.antennas}" * ("tx_antennas" in self.settings)
            raise self._named(InputError(wrong_inputs(incoming.antennas, antennas[1]) + fix))
        return dataclasses.replace(incoming, antennas=antennas[0])

    def reset(self) -> None:
        self._require_prepared()
        try:
            super().reset()
        except BaseException:
            vars(self)["sample_rate_hz"] = 0.0  # half a model must not be used
            raise

    # What our own channels override.

    def _change_model(self, names: frozenset[str], transition: Transition) -> None:
        self._append_model(self.build_model(), transition)

    def _warn_of_count(self, counter: str) -> None:
        """A segment's counter is about to count for the first time."""

    def _ramp_rule(self, name: str) -> RampRule:
        # Each step builds the model and plans the filter anew.
        return RampRule(name in self._ramps_itself, False, 0.02, 2e-3, REMEMBERED_MODELS)

    def _load_kernels(self) -> None:
        super()._load_kernels()
        apply_paths.load()

    def _begin_history(self) -> None:
        self._keep_models(channel_history.first_model(self._checked(self.build_model())), 0)

    # What they call.

    def _latest_model(self) -> Any:
        return self._models.latest.model

    def _append_model(
        self, model: ChannelModel, transition: Transition, continues: bool = False
    ) -> None:
        model, start = self._checked(model), transition.sample
        models = channel_history.with_model(self._models, model, start, continues)
        self._keep_models(models, transition.oldest)

    def _alter_models(self, alter: Callable[[Any], ChannelModel], transition: Transition) -> None:
        """Replace every model that is still heard by one that goes on from it."""
        models = self._models.mapped(lambda a: a._replace(model=alter(a.model)), transition.sample)
        self._keep_models(models, transition.oldest)

    def _keep_models(self, models: Models, needed_from: int) -> None:
        model, latency, _ = models.latest
        memory = math.ceil(model.max_delay_samples) + latency + SINC_TAPS - SINC_LEAD - 1
        self._models = channel_history.trimmed(models, needed_from)
        vars(self).update(latency_samples=latency, memory_samples=memory)

    def _checked(self, model: ChannelModel) -> ChannelModel:
        try:
            if not isinstance(model, ChannelModel):
                raise InputError(f"build_model must return a ChannelModel, not {model!r:.60}")
            latency, antennas = model.latency_samples, self.antenna_counts()
            if not (isinstance(latency, int | np.integer) and 0 <= latency <= SINC_TAPS):
                raise InputError(f"a model's latency_samples is a whole number, 0 to {SINC_TAPS}")
            if not model.max_delay_samples >= 0:
                raise InputError("a model's max_delay_samples must be at least 0")
            if antennas and not all(1 <= count <= MAX_ANTENNAS for count in antennas):
                raise InputError(f"a channel has 1 to {MAX_ANTENNAS} antennas at each end")
            processor: Any = driver_of(self).inherited.processor
            inputs = antennas[1] if antennas else max(processor.filter_count, 1)
            check_history(model.max_delay_samples, inputs)
        except InputError as error:
            raise self._named(error) from None
        return model

    def _retune_at(self, names: frozenset[str], transition: Transition) -> None:
        if self.sample_rate_hz:
            self._change_model(names, transition)

    def _new_processor(self) -> ChannelProcessor:
        noise = MemorylessProcessor(self._noise_history, self.counters)
        return ChannelProcessor(
            self._model_history, self.antenna_counts, noise, self.counters, self._warn_of_count
        )

    def _model_history(self) -> Models:
        self._require_prepared()
        return self._models

    def _noise_history(self) -> History[Operation]:
        return self._own_noise

    def _pieces(self, start: int, count: int) -> Iterator[tuple[ChannelSegment, Indices]]:
        self._require_prepared()
        start, count = check_sample_index(start, "start"), check_sample_index(count, "count")
        stop, pairs = start + max(count, 1), math.prod(self.antenna_counts() or ())
        for segment in segments_of(self, start, stop):
            values = segment.delays_at(np.array([start])).size * pairs
            if 8 * count * values > _MAX_TRUTH_BYTES:
                raise InputError(f"{count} samples of these paths need over 4 GiB; ask for fewer")
            end = min(stop, segment.stop_sample)
            step = min(max(_TRUTH_PIECE_VALUES // values, 1), _TRUTH_PIECE_SAMPLES)
            for first in range(start, end, step):
                yield segment, np.arange(first, min(first + step, end))
            start = end


def lookahead(channel: Channel, with_latency: bool = True) -> Callable[[int], ChannelSegment]:
    """Return what gives the true segment at rising samples, the changes to come included.

    `with_latency` counts every delay from the present latency, which a change may raise. A copy of
    the settings makes those changes, and adds their models to a history of its own.
    """
    with (driver := driver_of(channel)).updating():
        planner, latency = settings_copy(channel), channel.history.latency_samples
        ahead = driver_of(planner)
        ahead.schedule.take_waiting_from(driver.schedule)
        ahead.stage.move_to(driver.position)
        ahead.inherited.move_to(max(driver.inherited.position, driver.position))

    def segment_at(sample_index: int) -> ChannelSegment:
        if ahead.schedule.next_due <= sample_index:
            ahead.stage.advance(sample_index)
            ahead.schedule.start_due(sample_index)
        models, read = planner._models, channel_history.true_paths  # noqa: SLF001
        found = channel_history.segment_at(
            models, sample_index, read, latency if with_latency else None
        )
        stop = int(min(found.stop_sample, ahead.schedule.next_due))
        return dataclasses.replace(found, stop_sample=stop)

    return segment_at


def segments_of(
    channel: Channel, start: int, stop: float, with_latency: bool = True
) -> Iterator[ChannelSegment]:
    """Yield the segments that cover a stretch."""
    segment_at = lookahead(channel, with_latency)
    while start < stop:
        yield (segment := segment_at(start))
        start = segment.stop_sample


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
