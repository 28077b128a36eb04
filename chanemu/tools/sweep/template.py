"""The flowgraph that each point of a sweep is made from."""

import copy
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from chanemu.blocks.base import Block
from chanemu.blocks.copying import unprepared_copy
from chanemu.blocks.registry import BUILT_IN_BLOCKS
from chanemu.core.errors import InputError, suggest
from chanemu.core.node import Node
from chanemu.core.parameters import parameters_of
from chanemu.graph.topology import Topology, kind_of, numbered
from chanemu.io.array import ArraySource
from chanemu.io.base import Sink, Source
from chanemu.io.files.source import FileSource
from chanemu.runtime.flowgraph import Flowgraph

Setting = tuple[str, str, Any]
"""A node's name, one of its parameters, and a value."""

_WORDS = {place.partition(":")[2]: word for word, place in BUILT_IN_BLOCKS.items()}


class Template:
    """Sources and blocks that end in one stream. The flowgraph's own sinks are left out."""

    def __init__(self, graph: Flowgraph) -> None:
        topology = graph._topology
        names = _names(topology)
        if not topology.sources or topology.open_inputs:
            raise InputError("the flowgraph needs an input; put a source before its blocks")
        streams = [topology.inputs[sink] for sink in topology.sinks] or [topology.open_outputs]
        if len(set(map(frozenset, streams))) > 1 or (topology.sinks and topology.open_outputs):
            raise InputError(
                "a sweep takes one stream, and this flowgraph has several; "
                "keep only the output to be scored"
            )
        self.nodes = {name: _fresh(node) for node, name in names.items()}
        self.edges = [(names[a], names[b]) for a, b in topology.edges if b in names]
        self.ends = [names[node] for node in streams[0]]

    def find(self, text: str) -> tuple[str, str]:
        """Return the node and the parameter that `awgn.snr_db`, or just `snr_db`, stands for."""
        name, _, parameter = text.strip().lower().rpartition(".")
        name = name.removeprefix("blocks.").removeprefix("sources.")
        parameter = parameter.replace("-", "_")
        if name and name not in self.nodes:
            raise InputError(f"there is no {name} in the flowgraph; {suggest(name, self.nodes)}")
        known = {n: parameters_of(type(self.nodes[n])) for n in ([name] if name else self.nodes)}
        owners = [owner for owner, parameters in known.items() if parameter in parameters]
        if not owners:
            hint = suggest(parameter, (each for names in known.values() for each in names))
            raise InputError(f"no parameter {parameter!r}; {hint}")
        if len(owners) > 1:
            choices = " or ".join(f"{owner}.{parameter}" for owner in owners)
            raise InputError(f"several have that parameter; write {choices}")
        if isinstance(self.nodes[owners[0]], ArraySource):
            raise InputError("an ArraySource cannot vary; put a block after it, and vary that")
        return owners[0], parameter

    def make(self, settings: Iterable[Setting]) -> dict[str, Node]:
        """Return new nodes with these settings."""
        changes: dict[str, dict[str, Any]] = {name: {} for name in self.nodes}
        for name, parameter, value in settings:
            changes[name][parameter] = value
        return {name: _fresh(node, **changes[name]) for name, node in self.nodes.items()}

    def wire(self, nodes: dict[str, Node], sinks: list[Sink]) -> Flowgraph:
        edges = [(nodes[a], nodes[b]) for a, b in self.edges]
        edges += [(nodes[end], sink) for sink in sinks for end in self.ends]
        graph = Flowgraph()
        graph._topology = Topology([*nodes.values(), *sinks], edges)
        graph._topology.names.update({node: name for name, node in nodes.items()})
        return graph


def fresh_source(source: Source, **changes: Any) -> Source:
    """Return an unopened copy that finds its file from any folder."""
    if source.live:
        raise InputError(f"{source.label} is live and cannot be repeated; record it to a file")
    if type(source).__init__ is not Node.__init__:
        twin = copy.copy(source)
        for name in ("cancelled", "counters"):
            vars(twin).pop(name, None)
        vars(twin).update(changes)
        return twin
    settings = source.settings | changes
    if isinstance(source, FileSource):
        settings["address"] = os.fspath(Path(settings["address"]).absolute())
    twin = type(source)(**settings)
    vars(twin)["_derived_seed"] = vars(source).get("_derived_seed")
    return twin


def _fresh(node: Node, **changes: Any) -> Node:
    if isinstance(node, Source):
        return fresh_source(node, **changes)
    assert isinstance(node, Block)
    block = unprepared_copy(node)
    if changes:
        block.set(**changes)
    return block


def _names(topology: Topology) -> dict[Node, str]:
    """A node goes by its table's name, or else by its word on the command line."""

    def name(node: Node) -> str:
        group, _, table = topology.names[node].partition(".")
        if group in ("sources", "blocks") and topology.names[node] != getattr(node, "label", ""):
            return table
        return "input" if isinstance(node, Source) else _WORDS.get(kind_of(node), kind_of(node))

    return numbered({n: name(n).lower() for n in topology.order if not isinstance(n, Sink)})
