"""A flowgraph from a TOML file. docs/flowgraph-files.md describes the form."""

import contextlib
import graphlib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from chanemu.blocks.base import Block
from chanemu.core.errors import InputError, suggest
from chanemu.core.node import Node, Seed
from chanemu.core.parameters import Configurable, SampleRateHz, convert_settings, parameters_of
from chanemu.core.stream import StreamFormat
from chanemu.core.text import read_text
from chanemu.endpoints import address
from chanemu.endpoints.base import Endpoint, Sink, Source
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.specs import build_block, parse_spec, resolved

VERSION = 1
MAX_NODES = 1000

_CHAIN_KEYS = ("input", "blocks", "output")
_GRAPH_KEYS = ("sources", "blocks", "sinks")
_SHOWN_CHARACTERS = 60

_AnyEndpoint = TypeVar("_AnyEndpoint", bound=Endpoint)


class _Header(Configurable):
    """The keys that apply to the whole file."""

    seed: Seed = None
    realtime: bool = False
    sample_rate_hz: SampleRateHz = None


class _LoadedFlowgraph(Flowgraph):
    """Keeps its file's seed and pacing as defaults, and names the file in mistakes."""

    def __init__(self, path: Path, header: _Header) -> None:
        super().__init__()
        self._path = path
        self._header = header

    def check(self, seed: int | None = None) -> Mapping[Node, StreamFormat | None]:
        with _at(self._path):
            return super().check(self._header.seed if seed is None else seed)

    def start(self, seed: int | None = None, realtime: bool = False) -> Self:
        seed = self._header.seed if seed is None else seed
        with _at(self._path):
            return super().start(seed, realtime or self._header.realtime)

    def _name_nodes(self, names: dict[Node, str]) -> None:
        self._topology.names = {node: names[node] for node in self.nodes}


def load_flowgraph(path: str | os.PathLike[str], *, force: bool = False) -> Flowgraph:
    """Return the flowgraph in a TOML file, with nothing opened yet.

    Paths in it start from the file's folder. `force` lets its sinks replace files.
    """
    file = Path(path)
    text = read_text(file)
    with _at(file):
        document = _lower_case(_parse(text))
        _check_version(document.pop("version", None))
        header_keys = parameters_of(_Header)
        known = dict.fromkeys([*header_keys, *_CHAIN_KEYS, *_GRAPH_KEYS])
        for key in document:
            if key not in known:
                raise InputError(f"no key {key!r}; {suggest(key, known)}")
        stated = {key: document.pop(key) for key in header_keys if key in document}
        header = _Header(**convert_settings(_Header, stated))
        graph = _LoadedFlowgraph(file, header)
        maker = _NodeMaker(file.parent, header.sample_rate_hz, force)
        if not document.keys() & {"sources", "sinks"}:
            _wire_chain(graph, document, maker)
        elif document.keys() & {"input", "output"}:
            raise InputError("use either input and output, or [sources.NAME] and [sinks.NAME]")
        else:
            graph._name_nodes(_wire_graph(graph, document, maker))
    return graph


def forced(sink: Sink) -> Sink:
    """Return the sink with leave to replace a file, if it writes one."""
    return _changed(sink, force=True) if "force" in sink.settings else sink


def _changed(endpoint: _AnyEndpoint, **changes: Any) -> _AnyEndpoint:
    return type(endpoint)(**endpoint.settings | changes)


@contextlib.contextmanager
def _at(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its lists or tables nest too deeply") from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not found:
            raise InputError(f"it is not valid TOML: {error}") from None
        line = text.split("\n")[int(found[2]) - 1].strip(" \t")
        cause = found[1][0].lower() + found[1][1:]
        raise InputError(
            f"line {found[2]} ({line[:_SHOWN_CHARACTERS]}): {cause}; {_syntax_fix(line, cause)}"
        ) from None


def _syntax_fix(line: str, cause: str) -> str:
    if "twice" in cause or "overwrite" in cause:
        return "give each key and each table once"
    if "unclosed" in cause:
        return "look for a missing comma or bracket, here or on the line before"
    if line.startswith("```"):
        return "remove the lines with ```"
    if re.search(r"[^\S \t]", line):
        return "retype its spaces, as one is a no-break or other special space"
    if re.search("[“”‘’„]", line):
        return 'use straight quotes, "like these"'
    if "\\" in line:
        return "write a path with / or in 'single quotes'"
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "write a fraction with a point, like 0.5"
    return 'write key = value, with text and units in quotes ("30.72M") and # before a comment'


def _check_version(version: Any) -> None:
    if version is None:
        raise InputError(f"it has no version; put version = {VERSION} on its first line")
    if not re.fullmatch(r"[1-9][0-9]{0,8}(\.0)?", str(version)):
        raise InputError(f"version must be a whole number; write version = {VERSION}")
    if float(version) > VERSION:
        raise InputError(
            f"it is version {version}, and this chanemu reads up to version {VERSION}; "
            "upgrade chanemu"
        )


def _lower_case(table: dict[str, Any]) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in folded:
            raise InputError(f"{key.lower()} is given twice, in different letter case")
        folded[key.lower()] = value
    return folded


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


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
        text, settings = self._split(entry, "block", "tdl")
        return build_block(parse_spec(text), settings, self._folder)

    def _address(self, entry: Any) -> tuple[str, dict[str, Any]]:
        text, options = self._split(entry, "address", "recording.sigmf-meta")
        for name in options.keys() & address.split_options(text)[1].keys():
            raise InputError(f"{name} is given twice, in the address and as a key")
        return text, options

    def _split(self, entry: Any, key: str, example: str) -> tuple[str, dict[str, Any]]:
        self._count += 1
        if self._count > MAX_NODES:
            raise InputError(f"a file holds at most {MAX_NODES} sources, blocks and sinks")
        settings = _lower_case(entry) if isinstance(entry, dict) else {key: entry}
        text = settings.pop(key, None)
        if text is None:
            raise InputError(f'it has no {key}; add one, like {key} = "{example}"')
        if not isinstance(text, str) or re.search(r"[\x00-\x1f]", text):  # as "C:\new" gives
            fix = "; write a path with / or in 'single quotes'" if isinstance(text, str) else ""
            raise InputError(f'expected text like "{example}", not {text!r}{fix}')
        for name in settings.keys() & {"version", "realtime", "output"}:
            raise InputError(f"{name} is for the whole file; move it above the first table")
        return text.strip(), settings

    def _placed(self, endpoint: _AnyEndpoint) -> _AnyEndpoint:
        from chanemu.endpoints.files.sink import FileSink
        from chanemu.endpoints.files.source import FileSource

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
    with _at("input"):
        stages: list[Any] = [maker.source(document["input"])]
    for number, entry in enumerate(_listed(document.get("blocks", [])), 1):
        with _at(f"blocks, entry {number}"):
            stages.append(maker.block(entry))
    with _at("output"):
        stages.append([maker.sink(entry) for entry in _listed(document["output"])])
    graph.connect(*stages)


def _wire_graph(graph: Flowgraph, document: dict[str, Any], maker: _NodeMaker) -> dict[Node, str]:
    """Return the table that each node came from."""
    nodes: dict[str, Node] = {}
    places: dict[str, str] = {}
    feeders: dict[str, list[str]] = {}
    for group, make in zip(_GRAPH_KEYS, (maker.source, maker.block, maker.sink), strict=True):
        for name, table in _tables(group, document.get(group, {})).items():
            place = f"[{group}.{name}]"
            with _at(place):
                if name in nodes:
                    raise InputError(f"{places[name]} has the same name; rename one")
                table = _lower_case(table)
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
    with _at(group):
        return _lower_case(tables)


def _feeders(value: Any, *, is_source: bool) -> list[str]:
    names = _listed(value)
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
