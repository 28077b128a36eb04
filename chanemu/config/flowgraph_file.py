"""A flowgraph from a TOML file. docs/flowgraph-files.md describes the form."""

import graphlib
import os
from pathlib import Path
from typing import Any, TypeVar

from chanemu.blocks.base import Block
from chanemu.blocks.specs import resolved
from chanemu.config.document import (
    NETWORK_KEYS,
    FromFile,
    Header,
    at,
    block_from_entry,
    listed,
    read_document,
    split_entry,
    take_header,
)
from chanemu.core.errors import InputError, suggest
from chanemu.core.node import Node
from chanemu.core.reading import user_path
from chanemu.core.toml import lower_case
from chanemu.io import address
from chanemu.io.base import Endpoint, Sink, Source
from chanemu.runtime.flowgraph import Flowgraph

MAX_NODES = 1000

_CHAIN_KEYS = ("input", "blocks", "output")
_GRAPH_KEYS = ("sources", "blocks", "sinks")

_AnyEndpoint = TypeVar("_AnyEndpoint", bound=Endpoint)


class _LoadedFlowgraph(FromFile, Flowgraph):
    def __init__(self, path: Path, header: Header) -> None:
        super().__init__()
        self._path = path
        self._header = header

    def _name_nodes(self, names: dict[Node, str]) -> None:
        self._topology.names = {node: names[node] for node in self.nodes}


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
        graph = _LoadedFlowgraph(file, header)
        maker = _NodeMaker(file.parent, header.sample_rate_hz, force)
        if not document.keys() & {"sources", "sinks"}:
            _wire_chain(graph, document, maker)
        elif document.keys() & {"input", "output"}:
            raise InputError("use either input and output, or [sources.NAME] and [sinks.NAME]")
        else:
            graph._name_nodes(_wire_graph(graph, document, maker))
        if "timeline" in document:
            from chanemu.config.timeline import set_timeline

            set_timeline(graph, document["timeline"], file.parent)
    return graph


def forced(sink: Sink) -> Sink:
    """Return the sink with leave to replace a file, if it writes one."""
    return _changed(sink, force=True) if "force" in sink.settings else sink


def _changed(endpoint: _AnyEndpoint, **changes: Any) -> _AnyEndpoint:
    return type(endpoint)(**endpoint.settings | changes)


class _NodeMaker:
    """Makes each kind of node from its entry: text as on the command line, or a table."""

    def __init__(self, folder: Path, sample_rate_hz: float | None, force: bool) -> None:
        self._folder = folder
        self._sample_rate_hz = sample_rate_hz
        self._force = force
        self._count = 0

    def source(self, entry: Any) -> Source:
        text, options = self._address(entry)
        if self._sample_rate_hz and "sample_rate_hz" not in address.split_options(text)[1]:
            options.setdefault("sample_rate_hz", self._sample_rate_hz)
        return self._placed(address.source(text, **options))

    def sink(self, entry: Any) -> Sink:
        text, options = self._address(entry)
        sink = self._placed(address.sink(text, **options))
        return forced(sink) if self._force else sink

    def block(self, entry: Any) -> Block:
        self._count_node()
        return block_from_entry(entry, self._folder)

    def _address(self, entry: Any) -> tuple[str, dict[str, Any]]:
        self._count_node()
        text, options = split_entry(entry, "address", "recording.sigmf-meta")
        for name in options.keys() & address.split_options(text)[1].keys():
            raise InputError(f"{name} is given twice, in the address and as a key")
        return text, options

    def _count_node(self) -> None:
        self._count += 1
        if self._count > MAX_NODES:
            raise InputError(f"a file holds at most {MAX_NODES} sources, blocks and sinks")

    def _placed(self, endpoint: _AnyEndpoint) -> _AnyEndpoint:
        from chanemu.io.files.sink import FileSink
        from chanemu.io.files.source import FileSource

        text = endpoint.settings.get("address")
        if not isinstance(endpoint, FileSource | FileSink) or not text or text == "-":
            return endpoint
        path = resolved(text, self._folder)
        return endpoint if path == Path(text) else _changed(endpoint, address=str(path))


def _wire_chain(graph: Flowgraph, document: dict[str, Any], maker: _NodeMaker) -> None:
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


def _wire_graph(graph: Flowgraph, document: dict[str, Any], maker: _NodeMaker) -> dict[Node, str]:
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
