"""A flowgraph from a TOML file. docs/flowgraph-files.md describes the form."""

import graphlib
import os
from typing import Any

from chanemu.config.document import (
    NETWORK_KEYS,
    listed,
    read_document,
    take_header,
)
from chanemu.config.node_maker import NodeMaker
from chanemu.core.errors import InputError, at, suggest
from chanemu.core.node import Node
from chanemu.core.reading import user_path
from chanemu.core.toml import lower_case
from chanemu.io.base import Sink
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.runnable import graph_of

_CHAIN_KEYS = ("input", "blocks", "output")
_GRAPH_KEYS = ("sources", "blocks", "sinks")


def load_flowgraph(path: str | os.PathLike[str], *, force: bool = False) -> Flowgraph:
    """Return the flowgraph in a TOML file, with nothing opened yet.

    Paths in it start from the file's folder. `force` lets its sinks replace files.
    """
    file = user_path(path)
    document = read_document(file)
    with at(file):
        if document.keys() & NETWORK_KEYS:
            raise InputError("it holds a network of radios; load it with load_network")
        header = take_header(document, (*_CHAIN_KEYS, *_GRAPH_KEYS, "timeline"))
        graph = Flowgraph()
        graph_of(graph).origin = header.origin(file)
        maker = NodeMaker(file.parent, header.sample_rate_hz, force)
        if not document.keys() & {"sources", "sinks"}:
            _wire_chain(graph, document, maker)
        elif document.keys() & {"input", "output"}:
            raise InputError("use either input and output, or [sources.NAME] and [sinks.NAME]")
        else:
            names = _wire_graph(graph, document, maker)
            graph_of(graph).topology.names = {node: names[node] for node in graph.nodes}
        if "timeline" in document:
            from chanemu.config.timeline import set_timeline

            set_timeline(graph, document["timeline"], file.parent)
    return graph


def _wire_chain(graph: Flowgraph, document: dict[str, Any], maker: NodeMaker) -> None:
    for key in ("input", "output"):
        if document.get(key, []) == []:
            raise InputError(f'it has no {key}; add {key} = "PATH OR ADDRESS" above any table')
    if isinstance(document["input"], list):
        raise InputError("input: a chain has one; write several as [sources.NAME] tables")
    if isinstance(document.get("blocks"), dict):
        raise InputError(
            "blocks: in a chain it is a list, in signal order; "
            'write blocks = ["tdl:EVA70"] or a [[blocks]] table for each'
        )
    with at("input"):
        stages: list[Any] = [maker.source(document["input"])]
    for number, entry in enumerate(listed(document.get("blocks", [])), 1):
        with at(f"blocks, entry {number}"):
            stages.append(maker.block(entry))
    with at("output"):
        stages.append([maker.sink(entry) for entry in listed(document["output"])])
    graph.connect(*stages)


def _wire_graph(graph: Flowgraph, document: dict[str, Any], maker: NodeMaker) -> dict[Node, str]:
    """Return the table that each node came from."""
    nodes: dict[str, Node] = {}
    places: dict[str, str] = {}
    feeders: dict[str, list[str]] = {}
    for group, make in zip(_GRAPH_KEYS, (maker.source, maker.block, maker.sink), strict=True):
        for name, table in _tables(group, document.get(group, {})).items():
            place = f"[{group}.{name}]"
            with at(place):
                if name in nodes:
                    raise InputError(f"{places[name]} has the same name; rename one")
                table = lower_case(table)
                feeders[name] = _feeders(table.pop("from", []), is_source=group == "sources")
                nodes[name], places[name] = make(table), place
    _check_wiring(nodes, places, feeders)
    graph.connect(list(nodes.values()))
    for name, upstream in feeders.items():
        if upstream:
            graph.connect([nodes[feeder] for feeder in upstream], nodes[name])
    return {node: places[name].strip("[]") for name, node in nodes.items()}


def _tables(group: str, tables: Any) -> dict[str, Any]:
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise InputError(f"{group}: give each its own table and name, like [{group}.NAME]")
    if not tables and group != "blocks":
        raise InputError(f"it has no {group}; add a [{group}.NAME] table with an address")
    with at(group):
        return lower_case(tables)


def _feeders(value: Any, *, is_source: bool) -> list[str]:
    names = listed(value)
    if is_source and names:
        raise InputError("nothing can feed a source; remove from")
    if not all(isinstance(name, str) for name in names) or not (names or is_source):
        raise InputError('say what feeds it, as from = "NAME", or from = ["A", "B"] for a sum')
    names = [name.strip().lower() for name in names]
    if len(set(names)) < len(names):
        raise InputError("from has a name twice; list each once")
    return names


def _check_wiring(
    nodes: dict[str, Node], places: dict[str, str], feeders: dict[str, list[str]]
) -> None:
    """Find what the runtime would find later, while the tables' names are at hand."""
    unused = {name: None for name, node in nodes.items() if not isinstance(node, Sink)}
    able = dict(unused)
    for name, upstream in feeders.items():
        for feeder in upstream:
            if feeder not in able:
                hint = suggest(feeder, (other for other in able if other != name))
                raise InputError(f"{places[name]}: from: no source or block {feeder!r}; {hint}")
            unused.pop(feeder, None)
    try:
        graphlib.TopologicalSorter(feeders).prepare()
    except graphlib.CycleError as error:
        loop = error.args[1]
        raise InputError(
            f"{places[loop[0]]}: {' >> '.join(loop)} is a cycle; change a from to break it"
        ) from None
    for name in unused:
        raise InputError(
            f'{places[name]}: its output goes nowhere; add "{name}" to a from, or remove the table'
        )
