"""The flowgraph or network that each point of a sweep is made from."""

import fnmatch
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

from chanemu.blocks.base import Block, driver_of, timeline_of, unprepared_copy
from chanemu.blocks.registry import BUILT_IN_BLOCKS
from chanemu.core.errors import InputError, suggest
from chanemu.core.node import Node, has_own_seed, note, notes_of
from chanemu.core.parameters import parameters_of
from chanemu.graph.base import Graph
from chanemu.graph.network import RadioGraph
from chanemu.graph.radio import ENDPOINT_KEYS, Link, Radio, channel_of, live_blocks
from chanemu.graph.topology import Topology, kind_of, numbered
from chanemu.io.array import ArraySource
from chanemu.io.base import Sink, Source, unopened_copy
from chanemu.io.files.source import FileSource
from chanemu.io.null import NullSink
from chanemu.runtime.flowgraph import flowgraph_of
from chanemu.runtime.network import Network
from chanemu.runtime.runnable import Runnable, graph_of

Setting = tuple[str, str, Any]
"""A node's name or a pattern of names, one of its parameters, and a value."""
Nodes = dict[str, Node]
Changes = dict[str, dict[str, Any]]
SinksFor = Callable[[str], list[Sink]]

_WORDS = {place.partition(":")[2]: word for word, place in BUILT_IN_BLOCKS.items()}


class Template:
    """Nodes by name, with no state of any run. The graph's own sinks are left out."""

    nodes: Nodes
    edges: list[tuple[str, str]]
    header: Mapping[str, Any] = MappingProxyType({})
    """The settings that belong to no node."""
    ends: list[str]
    """The nodes that lead to the sweep's own sinks."""
    outputs: list[str]
    """The names of the streams that are scored: the radios that receive, or just ""."""

    def find(self, text: str) -> tuple[str, str]:
        """Return the node and the parameter that `awgn.snr_db`, or just `snr_db`, stands for."""
        name, _, parameter = text.strip().lower().rpartition(".")
        name = name.removeprefix("blocks.").removeprefix("sources.")
        parameter = parameter.replace("-", "_")
        if name and not self._named(name):
            raise InputError(f"there is no {name} in the flowgraph; {suggest(name, self.nodes)}")
        if not (owners := self.owners(name or "*", parameter)):
            known = (key for n in self._named(name or "*") for key in self._parameters(n))
            raise InputError(f"no parameter {parameter!r}; {suggest(parameter, known)}")
        if len(owners) > 1 and not name:
            choices = " or ".join(f"{owner}.{parameter}" for owner in owners[:8])
            raise InputError(
                f"several have that parameter; write {choices}, or *.{parameter} for all"
            )
        if any(isinstance(self.nodes[owner], ArraySource) for owner in owners):
            raise InputError("an ArraySource cannot vary; put a block after it, and vary that")
        return name if len(owners) > 1 else owners[0], parameter

    def owners(self, pattern: str, parameter: str) -> list[str]:
        return [name for name in self._named(pattern) if parameter in self._parameters(name)]

    def build(
        self, settings: Iterable[Setting], sinks_for: SinksFor = lambda _: [NullSink()]
    ) -> tuple[Runnable, Nodes]:
        """Return a graph of new nodes with these settings, and the nodes."""
        changes: Changes = {name: {} for name in self.nodes}
        for pattern, parameter, value in settings:
            for name in self.owners(pattern, parameter):
                changes[name][parameter] = value
        return self._build(changes, sinks_for)

    def never_ends(self, lengths: list[int | None]) -> bool:
        """Say whether a run with sources of these lengths would go on for ever."""
        raise NotImplementedError

    def _build(self, changes: Changes, sinks_for: SinksFor) -> tuple[Runnable, Nodes]:
        raise NotImplementedError

    def _named(self, pattern: str) -> list[str]:
        return [pattern] if pattern in self.nodes else fnmatch.filter(self.nodes, pattern)

    def _parameters(self, name: str) -> list[str]:
        fixed = ("name", "tx_port", "rx_port", *ENDPOINT_KEYS) * isinstance(self.nodes[name], Radio)
        return [key for key in parameters_of(type(self.nodes[name])) if key not in fixed]


class _FlowgraphTemplate(Template):
    """Sources and blocks that end in one stream."""

    def __init__(self, graph: Graph) -> None:
        topology = graph.topology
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
        self.ends, self.outputs = [names[node] for node in streams[0]], [""]

    def never_ends(self, lengths: list[int | None]) -> bool:
        return all(length is None for length in lengths)

    def _build(self, changes: Changes, sinks_for: SinksFor) -> tuple[Runnable, Nodes]:
        nodes = {name: _fresh(node, **changes[name]) for name, node in self.nodes.items()}
        sinks, edges = sinks_for(""), [(nodes[a], nodes[b]) for a, b in self.edges]
        edges += [(nodes[end], sink) for sink in sinks for end in self.ends]
        topology = Topology([*nodes.values(), *sinks], edges)
        topology.names.update({node: name for name, node in nodes.items()})
        return flowgraph_of(topology), nodes


class _NetworkTemplate(Template):
    """Radios that transmit recordings. What each radio with an `rx` hears is one stream."""

    def __init__(self, graph: RadioGraph) -> None:
        self.header, self.nodes, self.edges = {"sample_rate_hz": graph.sample_rate_hz}, {}, []
        radios: dict[Radio, Radio] = {}
        for name, radio in graph.radios.items():
            if radio.tx_port or radio.rx_port or radio.port:
                raise InputError(
                    f"{name} is another program, which a sweep cannot repeat; give every radio "
                    "a recording as tx, or only an rx"
                )
            self.nodes[name] = radios[radio] = _fresh_radio(radio, {"rx": NullSink()})
            if source := graph.ports[radio].source:
                self.nodes[f"{name}.tx"] = fresh_source(source)
        self._blocks: dict[str, list[str]] = {}
        for name, link in graph.links.items():
            copy = Link(radios[link.sender], radios[link.receiver], None, **_own_settings(link))
            self.nodes[name] = _with_timelines(link, copy)
            names = {node: f"{name}.{word}" for node, word in _names(channel_of(link)).items()}
            self.nodes |= {word: _fresh(node) for node, word in names.items()}
            self.edges += [(names[a], names[b]) for a, b in channel_of(link).edges]
            self._blocks[name] = list(names.values())
        self.ends = self.outputs = [name for name, radio in graph.radios.items() if radio.rx]

    def never_ends(self, lengths: list[int | None]) -> bool:
        return None in lengths

    def _build(self, changes: Changes, sinks_for: SinksFor) -> tuple[Runnable, Nodes]:
        network = Network(**self.header)
        graph = graph_of(network)
        assert isinstance(graph, RadioGraph)
        nodes: Nodes = {
            name: _fresh(node, **changes[name])
            for name, node in self.nodes.items()
            if isinstance(node, Source | Block)
        }
        for name, node in self.nodes.items():
            if isinstance(node, Radio):
                sinks = sinks_for(name) if name in self.outputs else None
                ends = {"tx": nodes.get(f"{name}.tx"), "rx": sinks}
                graph.add_radio(radio := _fresh_radio(node, changes[name] | ends))
                nodes[name] = radio
            elif isinstance(node, Link):
                own = self._blocks[name]
                edges = [(nodes[a], nodes[b]) for a, b in self.edges if a in own]
                channel = flowgraph_of(Topology([nodes[word] for word in own], edges))
                sender, receiver = (graph.radios[end.name] for end in (node.sender, node.receiver))
                link = network.link(
                    sender, receiver, channel, **_own_settings(node) | changes[name]
                )
                nodes[name] = _with_timelines(node, link)
        return network, {name: nodes[name] for name in self.nodes}


def template_of(runnable: Runnable) -> Template:
    graph = graph_of(runnable)
    return _NetworkTemplate(graph) if isinstance(graph, RadioGraph) else _FlowgraphTemplate(graph)


def fresh_source(source: Source, **changes: Any) -> Source:
    """Return an unopened copy that finds its file from any folder."""
    if source.live:
        raise InputError(f"{source.label} is live and cannot be repeated; record it to a file")
    if isinstance(source, FileSource):
        changes["address"] = os.fspath(Path(changes.get("address", source.address)).absolute())
    twin = unopened_copy(source, **changes)
    note(twin, derived_seed=notes_of(source).derived_seed)
    return twin


def _fresh(node: Node, **changes: Any) -> Node:
    if isinstance(node, Source):
        return fresh_source(node, **changes)
    assert isinstance(node, Block)
    block = unprepared_copy(node)
    if changes:
        block.set(**changes)
    return block


def _own_settings(part: Node) -> dict[str, Any]:
    """Those of a radio or a link from before any timeline changed them."""
    blocks = live_blocks(part).items()
    return part.settings | {key: getattr(unprepared_copy(block), key) for key, block in blocks}


def _fresh_radio(radio: Radio, changes: dict[str, Any]) -> Radio:
    settings = _own_settings(radio) | dict.fromkeys(ENDPOINT_KEYS)
    settings["seed"] = radio.seed if has_own_seed(radio) else None
    _with_timelines(radio, twin := Radio(**settings | changes))
    return twin


def _with_timelines(original: Node, twin: Node) -> Node:
    for key, block in live_blocks(original).items():
        note(applier := live_blocks(twin)[key], files_read=notes_of(block).files_read)
        driver_of(applier).schedule.timeline = list(timeline_of(block))
    return twin


def _names(topology: Topology) -> dict[Node, str]:
    """A node goes by its table's name, or else by its word on the command line."""

    def name(node: Node) -> str:
        group, _, table = topology.names[node].partition(".")
        if group in ("sources", "blocks") and topology.names[node] != getattr(node, "label", ""):
            return table
        return "input" if isinstance(node, Source) else _WORDS.get(kind_of(node), kind_of(node))

    return numbered({n: name(n).lower() for n in topology.order if not isinstance(n, Sink)})
