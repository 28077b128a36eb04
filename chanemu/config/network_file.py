"""A network from a TOML file. docs/cellular.md describes the form."""

import itertools
import os
from pathlib import Path
from typing import Any

from chanemu.config.document import (
    NETWORK_KEYS,
    FromFile,
    Header,
    at,
    block_from_entry,
    listed,
    read_document,
    take_header,
)
from chanemu.config.timeline import set_timeline
from chanemu.core.errors import InputError, suggest
from chanemu.core.options import keywords_for
from chanemu.core.reading import user_path
from chanemu.core.toml import lower_case
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.network.network import Network
from chanemu.runtime.network.parts import Radio

_LINK_KEYS = ("from", "to", "channel", "reciprocal", "enabled")


class _LoadedNetwork(FromFile, Network):
    def __init__(self, path: Path, header: Header) -> None:
        if header.sample_rate_hz is None:
            raise InputError(
                'it has no sample rate; put the radios\' above any table: sample_rate_hz = "23.04M"'
            )
        super().__init__(header.sample_rate_hz)
        self._path = path
        self._header = header


def load_network(path: str | os.PathLike[str]) -> Network:
    """Return the network in a TOML file, with nothing opened yet. Paths start from its folder."""
    file = user_path(path)
    document = read_document(file)
    with at(file):
        if not document.keys() & NETWORK_KEYS:
            raise InputError("it has no [radios.NAME] tables; load a flowgraph with load_flowgraph")
        network = _LoadedNetwork(file, take_header(document, (*NETWORK_KEYS, "timeline")))
        radios = _radios(document.get("radios"))
        links = document.get("links")
        if not (links and isinstance(links, list) and all(isinstance(t, dict) for t in links)):
            raise InputError("give each link a [[links]] table, with from, to and channel")
        for number, table in enumerate(links, 1):
            with at(f"links, entry {number}"):
                _add_links(network, lower_case(table), radios, file.parent)
        for name in radios:
            if name not in network.radios:
                raise InputError(f"[radios.{name}] has no link; add one, or remove the table")
        network._radios = radios  # in the file's order
        if "timeline" in document:
            set_timeline(network, document["timeline"], file.parent)
    return network


def _radios(tables: Any) -> dict[str, Radio]:
    if not (tables and isinstance(tables, dict)) or not all(
        isinstance(table, dict) for table in tables.values()
    ):
        raise InputError("give each radio its own table and name, like [radios.ue1]")
    radios = {}
    with at("radios"):
        for name, table in lower_case(tables).items():
            with at(name):
                settings = keywords_for(Radio, lower_case(table))
            radio = Radio(name, **settings)
            if radio.name in radios:
                raise InputError(f"{radio.name} is given twice")
            radios[radio.name] = radio
    return radios


def _add_links(
    network: Network, table: dict[str, Any], radios: dict[str, Radio], folder: Path
) -> None:
    """Lists of senders and receivers give every pair a channel of its own."""
    for key in table:
        if key not in _LINK_KEYS:
            raise InputError(f"no key {key!r}; {suggest(key, _LINK_KEYS)}")
    ends = [_named(key, table.pop(key, []), radios) for key in ("from", "to")]
    entries = listed(table.pop("channel", []))
    for sender, receiver in itertools.product(*ends):
        with at("channel"):
            blocks = [block_from_entry(entry, folder) for entry in entries]
        network.link(sender, receiver, Flowgraph().connect(*blocks), **table)


def _named(key: str, value: Any, radios: dict[str, Radio]) -> list[Radio]:
    if not (names := listed(value)) or not all(isinstance(name, str) for name in names):
        raise InputError(f'name its radios, as {key} = "NAME" or {key} = ["A", "B"]')
    names = [name.strip().lower() for name in names]
    for name in names:
        if name not in radios:
            raise InputError(f"{key}: no radio {name!r}; {suggest(name, radios)}")
    return [radios[name] for name in names]
