"""One seed for a flowgraph, and an independent one from it for each node that has none."""

import hashlib

from chanemu.core.node import Node, Seed, draw_seed
from chanemu.core.parameters import Parameter, parameters_of
from chanemu.runtime.topology import Topology, kind_of, numbered

_SEED = Parameter.from_annotation("seed", Seed)


def assign_seeds(topology: Topology, seed: int | None) -> int:
    """Seed the nodes that their owner did not, and return the graph's seed, drawn if None."""
    graph_seed = settle_seed(seed)
    # By kind, so that neither a new address nor a block of another kind alters a channel.
    for node, key in numbered({node: kind_of(node) for node in topology.order}).items():
        if "seed" in parameters_of(type(node)):
            seed_node(node, graph_seed, key)
    return graph_seed


def settle_seed(seed: int | None) -> int:
    """Return the seed that a user gave, checked, or else a fresh one."""
    given: int | None = _SEED.convert(seed)
    return draw_seed() if given is None else given


def seed_node(node: Node, graph_seed: int, key: str) -> None:
    """A derived seed stays on the node, for ground truth, but yields to the next run's."""
    if node.settings["seed"] in (None, vars(node).get("_derived_seed")):
        derived = derive_seed(graph_seed, key)
        vars(node).update(seed=derived, _derived_seed=derived)


def derive_seed(seed: int, key: str) -> int:
    digest = hashlib.sha256(f"{seed}/{key}".encode()).digest()
    return int.from_bytes(digest[:6])  # 48 bits are exact in JSON
