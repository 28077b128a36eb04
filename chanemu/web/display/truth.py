"""A channel's true paths, read with no lock and with nothing that its stream could notice.

Reading the channel itself would push the stream's fading out of its caches, and queue traces
ahead of the stream's own. So a reader works on a shallow copy that has caches of its own.
"""

import weakref

from chanemu.blocks.base import _STAND_INS
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.fading_channel import FadingChannel
from chanemu.blocks.channels.ray_traced import RayTraced
from chanemu.scene.tracing.interpolation import PathInterpolator
from chanemu.scene.tracing.route import Follower, Route


class Reader:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._joined: weakref.WeakKeyDictionary[Route, dict[int, PathInterpolator]]
        self._joined = weakref.WeakKeyDictionary()

    def copy(self, reach_s: float) -> Channel:
        """Return the channel as it is now, good for this long into the past."""
        twin = self._private(self._channel)
        since = twin._position - reach_s * twin.sample_rate_hz
        twin._handovers = tuple(
            handover._replace(old=self._private(handover.old))
            for handover in twin._handovers
            if handover.stop > since
        )
        return twin

    def _private(self, channel: Channel) -> Channel:
        twin = object.__new__(type(channel))
        state = vars(channel).copy()  # in one step, as the stream may be changing it
        vars(twin).update({k: v for k, v in state.items() if k not in _STAND_INS})
        if isinstance(twin, FadingChannel):
            twin._clock, twin._fader = twin._clock.detached(), twin._fader.detached()
        elif isinstance(twin, RayTraced):
            twin._route = Follower(twin._route, self._joined.setdefault(twin._route, {}))
        return twin
