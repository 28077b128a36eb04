"""A channel's history, read with no lock and with nothing that its stream could notice.

Reading its models as they are would push the stream's fading out of its caches, and queue traces
ahead of the stream's own.
"""

import copy
import dataclasses
import weakref

from chanemu.blocks.base import driver_of
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.ray_model import RayModel
from chanemu.models.fading.fader import Fader
from chanemu.models.fading.model import FadingModel
from chanemu.models.paths import ChannelModel, ChannelSegment
from chanemu.scene.tracing.interpolation import PathInterpolator
from chanemu.scene.tracing.route import Follower, Route


class ChannelReader:
    """Call `catch_up`, and then read the channel as it was at that moment."""

    def __init__(self, channel: Channel, is_reversed: bool) -> None:
        self.channel, self._is_reversed = channel, is_reversed
        self._joined: weakref.WeakKeyDictionary[Route, dict[int, PathInterpolator]]
        self._joined = weakref.WeakKeyDictionary()

    def catch_up(self) -> None:
        # The position first, so that the history reaches at least that far.
        self.position = driver_of(self.channel).position
        self._history, self._faders = self.channel.history, dict[Fader, Fader]()
        self.sample_rate_hz = self.channel.sample_rate_hz
        self.model = self._history.model_at(max(self.position, self._history.first_sample))

    @property
    def antennas(self) -> tuple[int, int] | None:
        """(rx, tx) in the direction that is shown."""
        own = self.channel.antenna_counts()
        return (own[1], own[0]) if own and self._is_reversed else own

    def pair(self, rx: int, tx: int) -> tuple[int, int]:
        """Return the nearest pair that there is, in the model's own order."""
        receivers, senders = self.antennas or (1, 1)
        rx, tx = min(rx, receivers - 1), min(tx, senders - 1)
        return (tx, rx) if self._is_reversed else (rx, tx)

    def segment_at(self, sample_index: int) -> ChannelSegment:
        """Return the paths that the stream applied."""
        return self._history.segment_at(sample_index, self._read)

    def _read(self, model: ChannelModel, sample_index: int) -> ChannelSegment:
        if isinstance(model, RayModel):  # traced paths are applied just as they are
            follower = Follower(model.route, self._joined.setdefault(model.route, {}))
            return dataclasses.replace(model, route=follower).segment_at(sample_index)
        if isinstance(model, FadingModel):
            if model.fader not in self._faders:
                self._faders[model.fader] = copy.copy(model.fader)
            model = dataclasses.replace(model, fader=self._faders[model.fader])
        return model.applied_segment_at(sample_index)
