"""A pure delay."""

from typing import Annotated

from chanemu.blocks.engine.plan import lookahead_samples
from chanemu.blocks.path_channel import PathChannel, Reach
from chanemu.core.parameters import Param
from chanemu.models.paths import Epoch, constant_gains, delays_in_samples


class Delay(PathChannel):
    """Delays every antenna by any time, between samples too.

    y[n] = x(n - latency_samples - delay_s · fs). A whole number of samples is exact. The latency
    is zero unless the delay lies between samples and is under 15 of them.
    """

    delay_s: Annotated[float, Param("The delay.", minimum=0, live=True)] = 0.0
    max_delay_s: Annotated[
        float,
        Param(
            "Keep this much input, so that a live change to a longer delay has no gap.", minimum=0
        ),
    ] = 0.0

    def _reach_with(self, least_latency: int) -> Reach:
        delays = delays_in_samples([self.delay_s], self.sample_rate_hz)
        longest = max(delays[0], self.max_delay_s * self.sample_rate_hz)
        return Reach(max(lookahead_samples(delays), least_latency), longest)

    def _begin(self) -> Reach:
        return self._reach_with(0)

    def retune(self) -> None:
        self._set_reach(self._reach_with(self.latency_samples))
        self._replan()

    def _epoch_at(self, sample_index: int) -> Epoch:
        return Epoch(constant_gains(1), delays_in_samples([self.delay_s], self.sample_rate_hz))
