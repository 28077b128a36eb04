"""Blocks without endpoints, driven by their caller as one block."""

import functools
from collections.abc import Callable

import numpy as np

from chanemu.blocks.base import ANTENNAS, SAMPLE_RATE, Block
from chanemu.blocks.function import is_foreign
from chanemu.blocks.impairments.resampling import ResamplingBlock
from chanemu.blocks.timeline.change import check_sample_index
from chanemu.core.errors import InputError, StreamError
from chanemu.core.node import Node
from chanemu.core.stream import Samples, StreamFormat, as_samples
from chanemu.graph.checks import propagate
from chanemu.graph.error_context import error_context
from chanemu.graph.outputs import conform, read_only, resamples
from chanemu.graph.seeds import assign_seeds
from chanemu.graph.topology import Topology


class Chain:
    """The input goes to every open input, and the output is the sum of the open outputs."""

    def __init__(
        self, topology: Topology, sample_rate_hz: float, antennas: int, seed: int | None
    ) -> None:
        if topology.endpoints or not topology.order:
            raise InputError("only a flowgraph of blocks alone acts as a block; use run()")
        if sample_rate_hz is None:
            raise InputError("prepare() needs a sample rate")
        self._topology = topology
        self._entering = StreamFormat(
            SAMPLE_RATE.convert(sample_rate_hz), ANTENNAS.convert(antennas)
        )
        assign_seeds(topology, seed)
        formats = propagate(topology, dict.fromkeys(topology.open_inputs, self._entering))
        self._outgoing = {node: found for node, found in formats.items() if found}
        self._incoming = {
            block: self._outgoing[feeders[0]] if feeders else self._entering
            for block in topology.blocks
            for feeders in [topology.inputs[block]]
        }
        self._ends = topology.open_outputs
        if len({self._outgoing[end] for end in self._ends}) > 1:
            names = " and ".join(topology.names[end] for end in self._ends)
            raise InputError(f"cannot add {names}; give them one sample rate and antenna count")

    @property
    def formats(self) -> dict[Node, StreamFormat]:
        """What leaves each block."""
        return self._outgoing

    def process(self, x: Samples) -> Samples:
        x = as_samples(x, "process")
        outputs: dict[Node, Samples] = {}
        for block, incoming in self._incoming.items():
            outgoing = self._outgoing[block]
            with error_context(self._topology.names[block]):
                given = _add([outputs[node] for node in self._topology.inputs[block]] or [x])
                y = block.process(read_only(given) if is_foreign(block) else given)
                # Blocks that keep the antenna count take any, as they do outside a chain.
                keeps = incoming.antennas == outgoing.antennas
                outputs[block] = conform(
                    y,
                    len(np.atleast_2d(given)) if keeps else outgoing.antennas,
                    None if resamples(block, incoming, outgoing) else given.shape[-1],
                )
        y = _add([outputs[end] for end in self._ends])
        y = y[np.newaxis] if x.ndim == 2 and len(x) == 1 and y.ndim == 1 else y
        return y.copy() if np.may_share_memory(x, y) else y  # the output is the caller's

    def reset(self) -> None:
        for block in self._incoming:
            with error_context(self._topology.names[block]):
                block.reset()

    def seek(self, sample_index: int) -> None:
        index = check_sample_index(sample_index)
        reached: dict[Node, int] = {}
        for block, incoming in self._incoming.items():
            given = min((reached[node] for node in self._topology.inputs[block]), default=index)
            with error_context(self._topology.names[block]):
                block.seek(given)
            ratio = self._outgoing[block].sample_rate_hz / incoming.sample_rate_hz
            if isinstance(block, ResamplingBlock):
                reached[block] = block._next_output_index()
            else:
                reached[block] = given if ratio == 1 else round(given * ratio)

    def longest_path(self, samples_of: Callable[[Block], int]) -> int:
        """Add up a delay of each block along the slowest branch, in samples of the output."""
        delays_s: dict[Node, float] = {}
        for block in self._incoming:
            before_s = max((delays_s[node] for node in self._topology.inputs[block]), default=0.0)
            delays_s[block] = before_s + samples_of(block) / self._outgoing[block].sample_rate_hz
        return max(round(delays_s[end] * self._outgoing[end].sample_rate_hz) for end in self._ends)


def _add(addends: list[Samples]) -> Samples:
    if len({addend.shape for addend in addends}) > 1:
        raise StreamError("the branches gave different numbers of samples; resample after the sum")
    return functools.reduce(np.add, addends)
