"""One seed for a flowgraph, and an independent one from it for each node that has none."""

import hashlib

from chanemu.core.node import Seed, draw_seed
from chanemu.core.parameters import Parameter, parameters_of
from chanemu.runtime.topology import Topology, kind_of, numbered

_SEED = Parameter.from_annotation("seed", Seed)


def assign_seeds(topology: Topology, seed: int | None) -> int:
    """Seed the nodes that their owner did not, and return the graph's seed, drawn if None."""
    graph_seed: int = draw_seed() if (given := _SEED.convert(seed)) is None else given
    # By kind, so that neither a new address nor a block of another kind alters a channel.
    for node, key in numbered({node: kind_of(node) for node in topology.order}).items():
        if "seed" not in parameters_of(type(node)):
            continue
        # A derived seed stays on the node, for ground truth, but yields to the next run's.
        if node.settings["seed"] in (None, vars(node).get("_derived_seed")):
            digest = hashlib.sha256(f"{graph_seed}/{key}".encode()).digest()
            derived = int.from_bytes(digest[:6])  # 48 bits are exact in JSON
            vars(node).update(seed=derived, _derived_seed=derived)
    return graph_seed
