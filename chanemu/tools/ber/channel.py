"""The user's chain of blocks as a modem meets it, and what an ideal receiver knows of it."""

import copy
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from chanemu.blocks.base import Block, FunctionBlock, is_foreign, unprepared_copy
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.fading_channel import FadingChannel
from chanemu.blocks.impairments.correlation_mixer import CorrelationMixer
from chanemu.blocks.impairments.gain import Gain
from chanemu.blocks.specs import block_from_spec
from chanemu.core.errors import InputError, StreamError
from chanemu.core.node import Node, assign_seed, note
from chanemu.core.parameters import parameters_of
from chanemu.core.stream import Samples, StreamFormat, as_samples
from chanemu.graph.pipeline import Pipeline
from chanemu.graph.topology import Topology, kind_of
from chanemu.models.paths import Floats, Gains, Indices
from chanemu.models.randomness import derive_key

# The true channel is made of these. Any other block is an impairment that nothing undoes.
KNOWN_KINDS = Channel, Gain, CorrelationMixer
_MAX_MEMORY_SAMPLES = 2**20
# Four Gauss-Legendre nodes average a gain that turns half a cycle to within 1e-5.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def as_list(channel: Any) -> list[Any]:
    if channel is None:
        return []
    return list(channel) if isinstance(channel, list | tuple) else [channel]


def as_block(item: Any) -> Block:
    if isinstance(item, str):
        return block_from_spec(item)
    if isinstance(item, Block):
        return item
    if callable(item) and not isinstance(item, type):
        return FunctionBlock(item)
    raise InputError(
        f"{item!r:.60} is not a block; give one such as Tdl('EVA70') or 'tdl:EVA70', or a list"
    )


class Chain:
    """Copies of some blocks, fed from one antenna."""

    def __init__(self, blocks: Sequence[Block], sample_rate_hz: float) -> None:
        self.blocks = [copy.deepcopy(block) for block in blocks]
        self._sample_rate_hz = sample_rate_hz
        self._is_prepared = False
        entering = stream = StreamFormat(sample_rate_hz)
        formats: dict[Node, StreamFormat | None] = {}
        names: dict[Node, str] = {}
        self._antennas = [1]
        for block in self.blocks:
            note(block, expects_noise=True)  # the link adds it
            stream = block.output_format(stream)
            if stream.sample_rate_hz != sample_rate_hz:
                raise _changes_count(block)
            self._antennas.append(stream.antennas)
            for node in (block, _finite_after(block)) if is_foreign(block) else (block,):
                formats[node], names[node] = stream, kind_of(block)
        topology = Topology(names, itertools.pairwise(names))
        topology.names = names
        self._wiring = topology, topology.blocks, entering, formats

    @functools.cached_property
    def _pipeline(self) -> Pipeline:
        return Pipeline(*self._wiring)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_pipeline"}

    def begin(self, key: int, start: int) -> None:
        """Draw a new channel, and go to sample `start` of it."""
        # Known blocks are numbered apart, so a chain of those alone draws the same channel.
        numbers = {True: itertools.count(), False: itertools.count()}
        for block in self.blocks:
            known = isinstance(block, KNOWN_KINDS)
            if "seed" in parameters_of(type(block)):
                assign_seed(block, derive_key(key, known, next(numbers[known])))
            # A user's block may read its seed in `prepare`. Fading does so in `seek`, for less.
            if not (self._is_prepared and isinstance(block, FadingChannel)):
                block.prepare(self._sample_rate_hz)
            if start or isinstance(block, FadingChannel):
                block.seek(start)
        self._is_prepared = True
        self._position = self._burst_start = start
        self.latency_samples = sum(block.latency_samples for block in self.blocks)
        self.memory_samples = sum(block.memory_samples for block in self.blocks)
        if self.memory_samples > _MAX_MEMORY_SAMPLES:
            raise InputError(
                f"the channel's delays reach {self.memory_samples} samples, and the limit for "
                f"error rates is {_MAX_MEMORY_SAMPLES}; shorten them"
            )

    def send(self, x: Samples, lead: int = 0, tail: int = 0) -> Samples:
        """Return (antennas, len(x) + tail), less the latency, for `x` sent in a loop.

        `lead` samples go first, to give the first symbol a neighbour.
        """
        extra = self.latency_samples + tail
        sent = as_samples(np.pad(x, (lead, extra), "wrap") if lead + extra else x, "the modem")
        y, count = np.atleast_2d(self._pipeline.outputs(sent)[0]), len(sent)
        if y.shape[1] != count:
            raise _changes_count(next(filter(self._pipeline.resamples, self.blocks)))
        self._burst_start, self._position = self._position + lead, self._position + count
        return y[:, lead + self.latency_samples :]

    def delay_range(self) -> tuple[float, float]:
        """Return the delays of the first and the last path just now, in samples."""
        first = last = 0.0
        now = np.array([self._position])
        for block in self.blocks:
            if isinstance(block, Channel):
                segment = block.history.applied_segment_at(self._position)
                delays = segment.delays_at(now)[0][segment.gains(now)[0].any(axis=(0, 1))]
                if len(delays):
                    first, last = first + delays.min(), last + delays.max()
        return first, last

    def response(self, starts: Indices, length: int, frequencies: Floats) -> Gains:
        """Return the known blocks' mean gain over windows of the last burst's output.

        It is shaped (antennas, windows, frequencies), and frequencies are in cycles a sample.
        """
        offsets = np.rint((length * (_NODES + 1) - 1) / 2).astype(np.int64)
        times = self._burst_start + starts[:, None] + offsets
        total = np.ones((1, len(starts), 1), np.complex64)
        for number, block in enumerate(self.blocks):
            times = times + block.latency_samples
            if isinstance(block, Channel):
                own = _path_response(block, times, frequencies)
            elif isinstance(block, KNOWN_KINDS):
                own = self._probe(number, times)
            else:
                continue
            # A lone column is for one input, or is the same gain for each.
            total = own[:, 0] * total if own.shape[1] == 1 else (own * total).sum(axis=1)
        return np.broadcast_to(total, (self._antennas[-1], len(starts), len(frequencies)))

    def _probe(self, number: int, times: Indices) -> Gains:
        """Return a memoryless block's matrix, which a new one like it shows column by column."""
        inputs, first = self._antennas[number], int(times[0, 0])
        twin = unprepared_copy(self.blocks[number]).prepare(self._sample_rate_hz)
        columns = []
        for column in np.eye(inputs, dtype=np.complex64):
            twin.seek(first)
            y = twin.process(np.repeat(column[:, None], times[-1, -1] + 1 - first, axis=1))
            columns.append(y[:, times - first] @ (_WEIGHTS / 2))
        matrix = np.stack(columns, axis=1).astype(np.complex64)
        return np.asarray(matrix[..., None])


def _finite_after(block: Block) -> Block:
    return FunctionBlock(functools.partial(_refuse_non_finite, kind_of(block)))


def _refuse_non_finite(name: str, x: Samples) -> Samples:
    if not np.isfinite(x).all():
        raise StreamError(f"{name} returned NaN or infinite samples")
    return x


def _changes_count(block: Block) -> InputError:
    return InputError(
        f"{kind_of(block)} changes the number of samples or antennas in a way that the receiver "
        "cannot follow; leave it out"
    )


def _path_response(block: Channel, times: Indices, frequencies: Floats) -> Gains:
    """Return (rx, tx, windows, frequencies): Σ g exp(-j 2π f τ), averaged over rows of times."""
    parts = []
    for gains, delays in _paths_at(block, times):
        turns = np.exp(-2j * np.pi * delays[..., None] * frequencies).astype(np.complex64)
        if delays.ndim == 1:
            parts.append(np.moveaxis(gains, 0, 2) @ turns)
        else:
            parts.append(np.einsum("wrtp,wpf->rtwf", gains, turns))
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)


def _paths_at(block: Channel, times: Indices) -> Iterator[tuple[Gains, Floats]]:
    """Yield mean gains and delays for the windows whose middles lie in each segment in turn."""
    middles = (times[:, 0] + times[:, -1]) // 2
    done = 0
    while done < len(times):
        segment = block.history.applied_segment_at(int(middles[done]))
        stop = max(int(middles.searchsorted(segment.stop_sample)), done + 1)
        gains = segment.gains(times[done:stop].ravel())
        by_window = gains.reshape(stop - done, len(_NODES), *gains.shape[1:])
        means = np.einsum("wn...,n->w...", by_window, (_WEIGHTS / 2).astype(np.float32))
        delays = segment.delays_samples
        yield means, delays(middles[done:stop]) if callable(delays) else delays
        done = stop
