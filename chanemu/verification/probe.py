"""The only code that touches the channel under test: prepare, seek, process, latency_samples."""

import itertools
from collections.abc import Iterator

import numpy as np

from chanemu.blocks.base import Block, settings_copy
from chanemu.core.errors import InputError
from chanemu.core.node import assign_seed
from chanemu.core.stream import Samples
from chanemu.models.paths import Indices
from chanemu.verification.specification import Specification

# Uneven, so that a fault at the edges of buffers does not look like part of the channel.
_BUFFERS = 65_536, 30_011, 100_003
_SETTLING_SAMPLES = 64


class BrokenOutputError(Exception):
    """The output cannot be measured at all."""


class Probe:
    """A copy of the channel at one seed and one rate."""

    def __init__(
        self, channel: Block, spec: Specification, seed: int | None, rate_hz: float
    ) -> None:
        self._block, self._spec = settings_copy(channel), spec
        if seed is not None:
            assign_seed(self._block, seed % 2**64)
        self._block.prepare(rate_hz)
        self.latency = self._block.latency_samples
        self.memory = self.latency + 2 * int(spec.delays_s.max() * rate_hz) + _SETTLING_SAMPLES

    def seek(self, sample_index: int) -> None:
        self._block.seek(sample_index)

    def process(self, x: Samples) -> Samples:
        """From (tx, n) to (rx, n)."""
        y = np.atleast_2d(np.array(self._block.process(x if len(x) > 1 else x[0]), np.complex64))
        if y.shape != (self._spec.rx, x.shape[1]):
            raise InputError(
                f"the channel turned samples shaped {x.shape} into {y.shape}, but the expected "
                f"channel gives {(self._spec.rx, x.shape[1])}; match their antennas and lengths"
            )
        return y

    def tone(self, count: int, tx: int = 0, receivers: int | None = None) -> Samples:
        """Return (rx, count): the gains that a constant input meets, once the filter has filled."""
        total = count + self.memory
        gains = np.empty((receivers or self._spec.rx, total), np.complex64)
        for start, stop in _buffers(total):
            x = np.zeros((self._spec.tx, stop - start), np.complex64)
            x[tx] = 1
            gains[:, start:stop] = self.process(x)[:receivers]
        return measurable(gains[:, self.memory :])

    def impulses(self, starts: Indices, window: int, seek: bool) -> Iterator[Samples]:
        """Yield responses shaped (soundings, rx, tx, window). The transmitters take turns."""
        rx, tx = self._spec.rx, self._spec.tx
        span, position = tx * window, 0
        group = 1 if seek else max(_BUFFERS[0] * len(starts) // int(starts[-1] + span), 1)
        for first in range(0, len(starts), group):
            times = starts[first : first + group]
            if seek and times[0]:
                self.seek(position := int(times[0]))
            offsets = (times - position)[:, None]
            x = np.zeros((tx, int(offsets[-1, 0]) + span), np.complex64)
            x[np.arange(tx), offsets + window * np.arange(tx)] = 1
            y = self.process(x)[:, offsets + np.arange(span)]
            position += x.shape[1]
            yield y.reshape(rx, -1, tx, window).swapaxes(0, 1)


def measurable(gains: Samples) -> Samples:
    if not np.isfinite(gains).all():
        raise BrokenOutputError("the output is not finite")
    if not gains.any(axis=-1).all():
        raise BrokenOutputError("an output is silent")
    return gains


def _buffers(total: int) -> Iterator[tuple[int, int]]:
    start, sizes = 0, itertools.cycle(_BUFFERS)
    while start < total:
        stop = min(start + next(sizes), total)
        yield start, stop
        start = stop
