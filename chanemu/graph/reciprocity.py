"""The way back through a channel."""

import dataclasses

from chanemu.blocks.base import Block, driver_of, unprepared_copy
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.impairments.gain import Gain
from chanemu.blocks.stage import Stage
from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.engine.processors import wrong_inputs
from chanemu.graph.pipeline import Pipeline
from chanemu.graph.topology import Topology


def reversed_pipeline(forward: Pipeline, entering: StreamFormat) -> Pipeline:
    """Return what applies the same blocks in reverse order, with their paths transposed."""
    names, edges = forward.topology.names, forward.topology.edges
    topology = Topology(reversed(forward.blocks), [edge[::-1] for edge in reversed(edges)])
    topology.names = names
    formats: dict[Node, StreamFormat | None] = {}
    for block in topology.blocks:
        if not (isinstance(block, Channel | Gain) and block.level_effect().is_linear):
            raise InputError(
                f"{names[block]} is more than paths and gains, so it is not reciprocal; "
                "give the radios noise_power_db, or write a link for each direction"
            )
        stream = next((formats[feeder] for feeder in topology.inputs[block]), None) or entering
        if antennas := block.antenna_counts() if isinstance(block, Channel) else None:
            if stream.antennas != antennas[0]:
                cause = wrong_inputs(stream.antennas, antennas[0])
                raise InputError(f"{names[block]}: on the way back {cause}")
            stream = dataclasses.replace(stream, antennas=antennas[1])
        formats[block] = stream
    stages = {block: _way_back(block) for block in topology.blocks}
    return Pipeline(topology, topology.blocks, entering, formats, stages=stages)


def _way_back(block: Block) -> Stage:
    driver = driver_of(block)
    if driver.stage.processor.compiles:
        return driver.way_back()
    # A user's own `process` may keep state for one stream, so each direction needs a block.
    twin = unprepared_copy(block)
    twin.counters = block.counters
    return driver.way_back(driver_of(twin.prepare(block.sample_rate_hz)))
