"""A channel's true paths, read with no lock and with nothing that its stream could notice.

Reading the channel itself would push the stream's fading out of its caches, and queue traces
ahead of the stream's own. So a reader works on a shallow copy that has caches of its own.
"""

import copy
import weakref

from chanemu.blocks.base import _STAND_INS
from chanemu.blocks.fading_channel import FadingChannel
from chanemu.blocks.path_channel import PathChannel
from chanemu.blocks.ray_traced import RayTraced
from chanemu.core.errors import InputError
from chanemu.scene.tracing.route import Route
from chanemu.scene.tracing.stride import Snapshot, Stride


class _Follower(Route):
    """Uses what the stream has had traced, and asks the tracing thread for nothing."""

    joined: dict[int, Stride]

    def _snapshots(self, step: int) -> tuple[Snapshot, Snapshot]:
        if not self.top_speed_m_s:
            return (only := self._trace(0)), only
        first, second = self._traced.get(step), self._traced.get(step + 1)
        if not (first and second and first.done() and second.done()):
            raise InputError("the stream keeps no paths for this time")
        return first.result(), second.result()

    def stride(self, step: int) -> Stride:
        if (stride := self.joined.get(step)) is None:
            stride = super().stride(step)
            self.joined.clear()
            self.joined[step] = stride
        return stride


class Reader:
    def __init__(self, channel: PathChannel) -> None:
        self._channel = channel
        self._joined: weakref.WeakKeyDictionary[Route, dict[int, Stride]]
        self._joined = weakref.WeakKeyDictionary()

    def copy(self, reach_s: float) -> PathChannel:
        """Return the channel as it is now, good for this long into the past."""
        twin = self._private(self._channel)
        since = twin._position - reach_s * twin.sample_rate_hz
        twin._handovers = tuple(
            handover._replace(old=self._private(handover.old))
            for handover in twin._handovers
            if handover.stop > since
        )
        return twin

    def _private(self, channel: PathChannel) -> PathChannel:
        twin = object.__new__(type(channel))
        state = vars(channel).copy()  # in one step, as the stream may be changing it
        vars(twin).update({k: v for k, v in state.items() if k not in _STAND_INS})
        if isinstance(twin, FadingChannel):
            _separate_fading(twin)
        elif isinstance(twin, RayTraced):
            follower = object.__new__(_Follower)
            vars(follower).update(vars(twin._route))
            follower.joined = self._joined.setdefault(twin._route, {})
            twin._route = follower
        return twin


def _separate_fading(twin: FadingChannel) -> None:
    """Their caches are replaced and never altered, so each copy starts with the stream's."""
    twin._clock = copy.copy(twin._clock)
    twin._clock._legs = twin._clock._legs.copy()
    twin._fader = copy.copy(twin._fader)
    twin._fader._groups = [(paths, copy.copy(scatter)) for paths, scatter in twin._fader._groups]
    for _, scatter in twin._fader._groups:
        scatter._generator = copy.copy(scatter._generator)
