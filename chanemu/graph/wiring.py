"""From what users write around `>>` to a topology."""

import functools
import inspect
import operator
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from chanemu.blocks.base import Block, FunctionBlock
from chanemu.blocks.registry import block_names
from chanemu.blocks.specs import block_from_spec
from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.graph.topology import Topology, label_of
from chanemu.io.base import Sink, Source


def wire(stages: Sequence[Any], known: Topology | None = None) -> Topology:
    """Return `stages` in series, added to `known`, where a function keeps the block it has."""
    whole = known or Topology()
    before = None
    for stage in stages:
        piece = _piece(stage, known and whole)
        edges = () if before is None else _edges(before, piece)
        whole = Topology([*whole.inputs, *piece.inputs], (*whole.edges, *piece.edges, *edges))
        before = piece
    return whole


def find_node(item: Any, topology: Topology) -> Node | None:
    """Return the node that is `item`, or that applies it if it is a function."""
    for node in topology.inputs:
        if node is item or (
            isinstance(node, FunctionBlock) and callable(item) and node.function == item
        ):
            return node
    return None


def _edges(upstream: Topology, downstream: Topology) -> list[tuple[Node, Node]]:
    if not upstream.inputs or not downstream.inputs:
        return []
    if not upstream.open_outputs:
        raise InputError(
            f"nothing can follow the sink {label_of(upstream.sinks[-1])}; "
            "to split a stream, write source >> [sink, block >> other_sink]"
        )
    if not downstream.open_inputs:
        raise InputError(
            f"nothing can feed the source {label_of(downstream.sources[0])}; "
            "to add streams, write [source, other_source] >> sink"
        )
    return [(tail, head) for tail in upstream.open_outputs for head in downstream.open_inputs]


def _piece(item: Any, known: Topology | None) -> Topology:
    if hasattr(type(item), "__topology__"):  # a flowgraph
        topology: Topology = item.__topology__()
        return topology
    if isinstance(item, list | tuple):
        if not item:
            raise InputError("an empty list cannot be wired; list the branches in it")
        branches = [_piece(branch, known) for branch in item]
        ends = [(branch.open_inputs, branch.open_outputs, branch.sinks) for branch in branches]
        for index, branch in enumerate(branches):
            if branch.inputs and ends[index] in ends[:index]:
                name = label_of(branch.order[-1])
                raise InputError(f"{name} is in the list twice; make a new one for each branch")
        return functools.reduce(operator.or_, branches)
    if isinstance(item, Source | Block | Sink):
        if not isinstance(item, Block) or type(item).__eq__ is object.__eq__:
            return Topology([item])
        raise InputError(
            f"{label_of(item)} defines ==, but a flowgraph tells blocks apart by identity; "
            "remove @dataclass, which a block does not need, or pass it eq=False"
        )
    if isinstance(item, str) and item.partition(":")[0].strip().lower() in block_names():
        return Topology([block_from_spec(item)])
    if callable(item) and not inspect.isclass(item):
        return Topology([(known and find_node(item, known)) or FunctionBlock(item)])
    raise InputError(_refusal(item))


def _refusal(item: Any) -> str:
    if inspect.isclass(item):
        return f"{item.__name__} is a class; make one with {item.__name__}(...)"
    if isinstance(item, str | os.PathLike):
        return f"{os.fspath(item)!r} is no block; pass an address to chanemu.source or chanemu.sink"
    if isinstance(item, np.ndarray | np.generic | complex | float):
        return "samples cannot be wired; pass them to chanemu.ArraySource"
    return f"cannot wire {type(item).__name__}; use a source, a block, a function or a sink"
