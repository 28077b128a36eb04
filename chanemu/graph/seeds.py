"""One seed for a flowgraph, and an independent one from it for each node that has none."""

from chanemu.core.node import SEED, draw_seed, seed_node
from chanemu.graph.topology import Topology, kind_of, numbered


def assign_seeds(topology: Topology, seed: int | None) -> int:
    """Seed the nodes that their owner did not, and return the graph's seed, drawn if None."""
    graph_seed = settle_seed(seed)
    # By kind, so that neither a new address nor a block of another kind alters a channel.
    for node, key in numbered({node: kind_of(node) for node in topology.order}).items():
        seed_node(node, graph_seed, key)
    return graph_seed


def settle_seed(seed: int | None) -> int:
    """Return the seed that a user gave, checked, or else a fresh one."""
    given: int | None = SEED.convert(seed)
    return draw_seed() if given is None else given
