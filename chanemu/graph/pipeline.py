"""The one place that runs blocks: for `process`, flowgraphs, links, workers and error rates."""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chanemu.blocks.base import ANTENNAS, SAMPLE_RATE, Block, can_seek, driver_of, is_foreign
from chanemu.blocks.impairments.resampling import ResamplingBlock, output_index
from chanemu.blocks.series import Series
from chanemu.blocks.stage import Stage
from chanemu.blocks.timeline.change import check_sample_index
from chanemu.core.errors import InputError, StreamError, attributed, error_context
from chanemu.core.node import Node
from chanemu.core.stream import (
    Chunk,
    Samples,
    StreamFormat,
    Tag,
    as_samples,
    conform,
    is_fit,
    new_chunk,
)
from chanemu.graph.checks import propagate
from chanemu.graph.topology import Topology


class _Section(NamedTuple):
    """Compiled blocks in a row, or one block that is written in Python."""

    series: Series
    last: Block
    feeders: tuple[int, ...]
    """Places in the list of streams, where the input is 0 and each section adds one."""


class Pipeline:
    """Prepared blocks of a topology. Whatever feeds them from outside is the one input.

    `ends` lists, for each output, the nodes whose sum it is: by default, the blocks that feed
    none of the others. `stages` gives each block's, if the stream is not the block's own.
    """

    def __init__(
        self,
        topology: Topology,
        blocks: Sequence[Block],
        entering: StreamFormat,
        formats: Mapping[Node, StreamFormat | None],
        ends: Sequence[Sequence[Node]] | None = None,
        stages: Mapping[Block, Stage] | None = None,
    ) -> None:
        self.topology, self.blocks, self.entering = topology, blocks, entering
        self.formats: dict[Node, StreamFormat] = {
            block: found for block in blocks if (found := formats[block])
        }
        """What leaves each block."""
        inside = self.formats
        self._feeders = {b: [n for n in topology.inputs[b] if n in inside] for b in blocks}
        self._incoming = {
            b: inside[own[0]] if own else entering for b, own in self._feeders.items()
        }
        if ends is None:
            ends = [[b for b in blocks if not any(n in inside for n in topology.outputs[b])]]
        self._ends = ends
        self._stages = stages or {block: driver_of(block).stage for block in blocks}
        self._sections, self._outputs = self._divide()
        self.series = self._sections[0].series if len(self._sections) == 1 else None
        """All of it, if it is one row of blocks."""
        is_one_call = self.series and self.series.compiles
        self._compiled = self.series.process if self.series and is_one_call else None
        self._tags_in_flight: dict[Block, list[Tag]] = {}

    def _divide(self) -> tuple[list[_Section], list[tuple[int, ...]]]:
        rows: list[list[Block]] = []
        places: dict[Node, int] = {}
        for block in self.blocks:
            if block not in places:
                rows.append(compiled_row(self.topology, block, self.blocks))
                places |= dict.fromkeys(rows[-1], len(rows))

        def places_of(nodes: Sequence[Node]) -> tuple[int, ...]:
            return tuple(places.get(node, 0) for node in nodes) or (0,)

        sections = [
            _Section(
                Series([self._stages[b] for b in row], [self.topology.names[b] for b in row]),
                row[-1],
                places_of(self._sources_of(row[0])),
            )
            for row in rows
        ]
        return sections, [places_of(nodes) for nodes in self._ends]

    def _sources_of(self, block: Block) -> Sequence[Node]:
        """A sum of streams from outside comes as one."""
        return self.topology.inputs[block] if self._feeders[block] else ()

    @property
    def output_format(self) -> StreamFormat:
        """That of the first output."""
        return next((self.formats[n] for n in self._ends[0] if n in self.formats), self.entering)

    def process(self, x: Samples) -> Samples:
        """Return the first output as a new array, and leave `x` untouched."""
        x = as_samples(x, "process")
        if self._compiled:
            return self._compiled(x)
        y = self.outputs(x)[0]
        y = y[np.newaxis] if x.ndim == 2 and len(x) == 1 and y.ndim == 1 else y
        return y.copy() if np.may_share_memory(x, y) else y

    def outputs(self, x: Samples) -> list[Samples]:
        """Take checked samples. An output may be a view of them."""
        streams = [x]
        for series, last, feeders in self._sections:
            given = streams[feeders[0]] if len(feeders) == 1 else _add(streams, feeders)
            if series.compiles:
                y = series.process(given)
                streams.append(y[0] if y.ndim == 2 and len(y) == 1 else y)
            else:
                streams.append(self._run_in_python(series, last, given))
        return [_add(streams, places) for places in self._outputs]

    def _run_in_python(self, series: Series, block: Block, x: Samples) -> Samples:
        if is_foreign(block):  # it must not alter what another branch, or the user, still holds
            x = x.view()
            x.setflags(write=False)
        y = series.process(x)
        incoming, outgoing = self._incoming[block], self.formats[block]
        # Blocks that keep the antenna count take any, as they do outside a pipeline.
        keeps_antennas = incoming.antennas == outgoing.antennas
        if keeps_antennas and x.ndim == 1 and is_fit(y, x.shape):
            return y
        antennas = len(np.atleast_2d(x)) if keeps_antennas else outgoing.antennas
        try:
            return conform(y, antennas, None if self.resamples(block) else x.shape[-1])
        except StreamError as error:
            raise attributed(error, self.topology.names[block]) from None

    def take(self, chunk: Chunk, position: int) -> Chunk:
        """Run one row of blocks, whose output stands at `position`, and move the tags to match."""
        x, tags = chunk
        if not (tags or self._tags_in_flight):
            return new_chunk((self._compiled(x) if self._compiled else self.outputs(x)[0], ()))
        assert self.series
        for stage in self.series.stages:
            stage.lock.wait_for_updates()
        with contextlib.ExitStack() as held:  # until the tags have moved, as the samples did
            for mutex in self.series.mutexes:
                held.enter_context(mutex)
            y = self.outputs(x)[0]
            for block in self.blocks:
                tags = self._move_tags(block, tags, range(position, position + y.shape[-1]))
        return Chunk(y, tags)

    def _move_tags(self, block: Block, tags: Sequence[Tag], span: range) -> tuple[Tag, ...]:
        """Return the tags whose samples have now come out, and keep the rest for later."""
        moving = self._tags_in_flight.pop(block, [])
        for tag in tags:
            index = self.output_index(block, tag.index)
            moving.append(tag._replace(index=max(index, span.start)))
        if later := [tag for tag in moving if tag.index >= span.stop]:
            self._tags_in_flight[block] = later
        return tuple(tag for tag in moving if tag.index < span.stop)

    def output_index(self, block: Block, index: int) -> int:
        """Return where an input of the block's latest buffer comes out, with its tags."""
        if isinstance(block, ResamplingBlock):
            return output_index(block, index)
        return self._rescaled(block, index) + round(block.latency_samples)

    def count_lost_tags(self) -> None:
        """The stream has ended."""
        for block, tags in self._tags_in_flight.items():
            block.counters["dropped_tags"] += len(tags)

    def resamples(self, block: Block) -> bool:
        """Say whether a block may change the sample count."""
        is_one_rate = self._incoming[block].sample_rate_hz == self.formats[block].sample_rate_hz
        return isinstance(block, ResamplingBlock) or not is_one_rate

    def _rescaled(self, block: Block, index: int) -> int:
        ratio = self.formats[block].sample_rate_hz / self._incoming[block].sample_rate_hz
        return index if ratio == 1 else round(index * ratio)

    def reset(self) -> None:
        for block in self.blocks:
            with error_context(self.topology.names[block]):
                block.reset()

    def seek(self, sample_index: int) -> None:
        index = check_sample_index(sample_index)
        reached: dict[Node, int] = {}
        for block in self.blocks:
            given = min((reached[node] for node in self._feeders[block]), default=index)
            with error_context(self.topology.names[block]):
                block.seek(given)
            if isinstance(block, ResamplingBlock):
                reached[block] = output_index(block)
            else:
                reached[block] = self._rescaled(block, given)

    @functools.cached_property
    def _skipping(self) -> list[Stage]:
        """A user's block with state and no seek just carries on after a pause."""
        return [self._stages[block] for block in self.blocks if can_seek(block)]

    def advance(self, sample_index: int) -> None:
        """Move blocks of one sample rate on over silence, keeping their past changes."""
        for stage in self._skipping:
            if stage.position < sample_index:
                stage.advance(sample_index)

    def longest_delay(self, attribute: str) -> int:
        """Add up a delay of each block along the slowest branch, in samples of the output."""
        delays_s = longest_delays_s(self.topology, self.formats, attribute)
        rate_hz = self.output_format.sample_rate_hz
        return max((round(delays_s[end] * rate_hz) for end in self._ends[0]), default=0)


def _add(streams: Sequence[Samples], places: Sequence[int]) -> Samples:
    if len({streams[place].shape[-1] for place in places}) > 1:
        raise StreamError("the branches gave different numbers of samples; resample after the sum")
    with np.errstate(over="ignore", invalid="ignore"):  # a meter counts what is not finite
        return functools.reduce(np.add, (streams[place] for place in places))


def compiled_row(topology: Topology, first: Block, blocks: Sequence[Block]) -> list[Block]:
    """Return a block, and those of `blocks` that can follow it in one compiled call."""
    row = [first]
    while len(later := topology.outputs[row[-1]]) == 1 and len(topology.inputs[later[0]]) == 1:
        if not (isinstance(block := later[0], Block) and block in blocks):
            break
        if not all(driver_of(each).stage.processor.compiles for each in (row[-1], block)):
            break
        row.append(block)
    return row


def longest_delays_s(
    topology: Topology, formats: Mapping[Node, StreamFormat | None], attribute: str
) -> dict[Node, float]:
    """Add up an attribute of the blocks, in samples, along the slowest way to each node."""
    delays_s: dict[Node, float] = {}
    for node in topology.order:
        delays_s[node] = max((delays_s[feeder] for feeder in topology.inputs[node]), default=0.0)
        if isinstance(node, Block) and (found := formats.get(node)):
            delays_s[node] += getattr(node, attribute) / found.sample_rate_hz
    return delays_s


def prepared_pipeline(topology: Topology, entering: StreamFormat) -> Pipeline:
    """Prepare blocks alone. The input goes to every open input, and the open outputs are added."""
    formats = propagate(topology, dict.fromkeys(topology.open_inputs, entering))
    if len({formats[end] for end in topology.open_outputs}) > 1:
        names = " and ".join(topology.names[end] for end in topology.open_outputs)
        raise InputError(f"cannot add {names}; give them one sample rate and antenna count")
    return Pipeline(topology, topology.blocks, entering, formats)


def entering_format(sample_rate_hz: float, antennas: int) -> StreamFormat:
    if sample_rate_hz is None:
        raise InputError("prepare() needs a sample rate")
    return StreamFormat(SAMPLE_RATE.convert(sample_rate_hz), ANTENNAS.convert(antennas))
