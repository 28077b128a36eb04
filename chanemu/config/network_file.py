"""A network from a TOML file. docs/networks.md describes the form."""

import itertools
import os
from pathlib import Path
from typing import Any

from chanemu.config.document import (
    NETWORK_KEYS,
    block_from_entry,
    listed,
    read_document,
    take_header,
)
from chanemu.config.node_maker import NodeMaker
from chanemu.config.timeline import set_timeline
from chanemu.core.errors import InputError, at, suggest
from chanemu.core.options import keywords_for
from chanemu.core.reading import user_path
from chanemu.core.toml import lower_case
from chanemu.graph.network import RadioGraph
from chanemu.graph.radio import Radio
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.network import Network
from chanemu.runtime.runnable import graph_of

_LINK_KEYS = ("from", "to", "channel", "reciprocal", "enabled", "keep_latency")


def load_network(path: str | os.PathLike[str], *, force: bool = False) -> Network:
    """Return the network in a TOML file, with nothing opened yet.

    Paths in it start from the file's folder. `force` lets its sinks replace files.
    """
    file = user_path(path)
    document = read_document(file)
    with at(file):
        if not document.keys() & NETWORK_KEYS:
            raise InputError("it has no [radios.NAME] tables; load a flowgraph with load_flowgraph")
        header = take_header(document, (*NETWORK_KEYS, "timeline"))
        if header.sample_rate_hz is None:
            raise InputError(
                'it has no sample rate; put the radios\' above any table: sample_rate_hz = "23.04M"'
            )
        network = Network(header.sample_rate_hz)
        graph = graph_of(network)
        assert isinstance(graph, RadioGraph)
        graph.origin = header.origin(file)
        radios = _radios(
            document.get("radios"), NodeMaker(file.parent, header.sample_rate_hz, force)
        )
        for radio in radios.values():  # in the file's order
            graph.add_radio(radio)
        links = document.get("links")
        if not (links and isinstance(links, list) and all(isinstance(t, dict) for t in links)):
            raise InputError("give each link a [[links]] table, with from, to and channel")
        for number, table in enumerate(links, 1):
            with at(f"links, entry {number}"):
                _add_links(network, lower_case(table), radios, file.parent)
        linked = {end for link in network.links.values() for end in (link.sender, link.receiver)}
        for name in (name for name, radio in radios.items() if radio not in linked):
            raise InputError(f"[radios.{name}] has no link; add one, or remove the table")
        if "timeline" in document:
            set_timeline(network, document["timeline"], file.parent)
    return network


def _radios(tables: Any, maker: NodeMaker) -> dict[str, Radio]:
    if not (tables and isinstance(tables, dict)) or not all(
        isinstance(table, dict) for table in tables.values()
    ):
        raise InputError("give each radio its own table and name, like [radios.ue1]")
    radios = {}
    with at("radios"):
        for name, table in lower_case(tables).items():
            with at(name):
                settings = dict(keywords_for(Radio, lower_case(table)))
                with at("tx"):
                    if isinstance(settings.get("tx"), list):
                        raise InputError("a radio has one source; give each a radio of its own")
                    settings |= (
                        {"tx": maker.transmitter(settings["tx"])} if "tx" in settings else {}
                    )
                with at("rx"):
                    settings["rx"] = [maker.sink(each) for each in listed(settings.get("rx", []))]
            radio = Radio(name, **settings)
            if radio.name in radios:
                raise InputError(f"{radio.name} is given twice")
            radios[radio.name] = radio
    return radios


def _add_links(
    network: Network, table: dict[str, Any], radios: dict[str, Radio], folder: Path
) -> None:
    """Lists of senders and receivers give every pair a channel of its own.

    A radio in both lists gets no link to itself, and two get one reciprocal link between them.
    """
    for key in table:
        if key not in _LINK_KEYS:
            raise InputError(f"no key {key!r}; {suggest(key, _LINK_KEYS)}")
    ends = [_named(key, table.pop(key, []), radios) for key in ("from", "to")]
    entries = listed(table.pop("channel", []))
    pairs = list(itertools.product(*ends))
    pairs = [pair for pair in pairs if pair[0] is not pair[1]] or pairs
    made: set[tuple[Radio, Radio]] = set()
    for sender, receiver in pairs:
        if (receiver, sender) in made:
            continue
        with at("channel"):
            blocks = [block_from_entry(entry, folder) for entry in entries]
        if network.link(sender, receiver, Flowgraph().connect(*blocks), **table).reciprocal:
            made.add((sender, receiver))


def _named(key: str, value: Any, radios: dict[str, Radio]) -> list[Radio]:
    if not (names := listed(value)) or not all(isinstance(name, str) for name in names):
        raise InputError(f'name its radios, as {key} = "NAME" or {key} = ["A", "B"]')
    names = [name.strip().lower() for name in names]
    for name in names:
        if name not in radios:
            raise InputError(f"{key}: no radio {name!r}; {suggest(name, radios)}")
    return [radios[name] for name in names]
