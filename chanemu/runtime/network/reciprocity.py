"""The way back through a channel."""

from chanemu.blocks.base import Block
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.impairments.gain import Gain
from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.graph.topology import Topology


def is_passive(block: Node) -> bool:
    """Say whether a block only scales and delays its input, so that silence gives silence."""
    if isinstance(block, Channel):
        return getattr(block, "noise_figure_db", None) is None
    return type(block) is Gain


def transposed(topology: Topology) -> tuple[Topology, dict[Node, Block]]:
    """Return the channel in reverse, and each block's twin in it. The blocks must be prepared."""
    twins: dict[Node, Block] = {}
    for block in topology.blocks:
        if not is_passive(block):
            raise InputError(
                f"{topology.names[block]} is more than paths and gains, so it is not reciprocal; "
                "give the radios noise_power_db, or write a link for each direction"
            )
        twins[block] = twin = block._without_schedule()
        # The seed stays, and a channel is a function of it and the sample index.
        vars(twin).update(_transposed=True, _derived_seed=None, counters=block.counters)
        twin._scheduled().timeline = list(block._scheduled().timeline)
    edges = [(twins[head], twins[tail]) for tail, head in reversed(topology.edges)]
    return Topology(reversed(twins.values()), edges), twins
