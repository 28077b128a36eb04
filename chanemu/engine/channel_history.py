"""A channel's models over time."""

import bisect
import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from chanemu.core.errors import InputError
from chanemu.core.node import is_built_in
from chanemu.engine.blending import FADE_SAMPLES
from chanemu.engine.history import History
from chanemu.engine.segments import cross_fade, delayed, in_our_types
from chanemu.models.paths import ChannelModel, ChannelSegment

REMEMBERED_MODELS = 16
REMEMBERED_CHANGES = 4096
"""Of the Doppler shift, which keep the paths and so cost little memory."""


class Applied(NamedTuple):
    """A model as a block took it up."""

    model: ChannelModel
    latency_samples: int
    """No less than that of the models before, as a latency that fell would skip samples."""
    number: int
    """How many sets of paths came before."""


Models = History[Applied]


def first_model(model: ChannelModel) -> Models:
    return History.of(Applied(model, model.latency_samples, 0))


def with_model(models: Models, model: ChannelModel, start: int, continues: bool) -> Models:
    """Fade to a model from `start` on, unless it `continues` the paths that are there."""
    last, layers = models.latest, models.at(start).layers
    latency = max(model.latency_samples, last.latency_samples)
    is_seamless = continues and len(layers) == 1 and latency == last.latency_samples
    is_unheard = not start or (len(layers) > 1 and layers[-1].start == start)
    applied = Applied(model, latency, last.number + (not is_unheard))
    return models.fading_to(applied, start, 0 if is_seamless or not start else FADE_SAMPLES)


def trimmed(models: Models, needed_from: int) -> Models:
    """Forget what is too old to keep, unless a stream has yet to reach it."""
    changes, oldest = models.changes, models.latest.number - REMEMBERED_MODELS
    start = changes[-REMEMBERED_CHANGES].start if len(changes) > REMEMBERED_CHANGES else 0
    if oldest > 0:
        kept = changes[bisect.bisect_left(changes, oldest, key=lambda c: c.layers[-1].value.number)]
        start = max(start, kept.start, kept.layers[-1].stop)
    return models.since(min(start, needed_from))


def _check_remembered(models: Models, sample_index: int) -> None:
    if sample_index < models.first_sample:
        raise InputError(
            f"only the last {REMEMBERED_MODELS} changes of the paths and {REMEMBERED_CHANGES} "
            f"changes of Doppler are kept, which reach back to sample {models.first_sample}"
        )


def segment_at(
    models: Models,
    sample_index: int,
    read: Callable[[ChannelModel, int], ChannelSegment],
    latency_samples: int | None,
) -> ChannelSegment:
    """Return the paths there. Their delays count from `latency_samples`, or each from its own."""
    _check_remembered(models, sample_index)

    def own(applied: Applied) -> ChannelSegment:
        segment = read(applied.model, sample_index)
        segment = segment if is_built_in(type(applied.model)) else in_our_types(segment)
        shift = 0 if latency_samples is None else applied.latency_samples - latency_samples
        return delayed(segment, shift) if shift else segment

    start, (first, *later), stop = models.at(sample_index)
    segment = own(first.value)
    for layer in later:
        segment = cross_fade(segment, own(layer.value), layer.start, layer.stop)
    start, stop = max(segment.start_sample, start), min(segment.stop_sample, stop)
    return dataclasses.replace(segment, start_sample=start, stop_sample=stop)


def true_paths(model: ChannelModel, sample_index: int) -> ChannelSegment:
    return model.segment_at(sample_index)


def applied_paths(model: ChannelModel, sample_index: int) -> ChannelSegment:
    return model.applied_segment_at(sample_index)


class ChannelHistory:
    """The models that a channel has had, up to its latest live change. `Channel.history` gives it.

    It never changes, so any thread may read it. A change fades over 256 samples, in which a
    segment holds the paths of both models.
    """

    def __init__(self, _models: Models) -> None:
        self._models = _models

    @property
    def first_sample(self) -> int:
        """How far back it reaches."""
        return self._models.first_sample

    @property
    def latency_samples(self) -> int:
        """The latency after the latest change, from which all delays count."""
        return self._models.latest.latency_samples

    def model_at(self, sample_index: int) -> ChannelModel:
        """Return the latest model to have begun by this sample."""
        _check_remembered(self._models, sample_index)
        return self._models.at(sample_index).layers[-1].value.model

    def segment_at(
        self, sample_index: int, read: Callable[[ChannelModel, int], ChannelSegment] = true_paths
    ) -> ChannelSegment:
        """Return the true paths at this sample, or what `read(model, sample_index)` gives."""
        return segment_at(self._models, sample_index, read, self.latency_samples)

    def applied_segment_at(self, sample_index: int) -> ChannelSegment:
        """Return the paths that the filter applies, where they differ from the true ones."""
        return self.segment_at(sample_index, applied_paths)
