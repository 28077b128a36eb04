"""The nodes of a flowgraph or a network, by any name that a user would give them."""

from collections import defaultdict
from typing import Any

from chanemu.blocks.base import Block
from chanemu.blocks.registry import BUILT_IN_BLOCKS
from chanemu.core.errors import InputError, suggest
from chanemu.core.node import Node
from chanemu.core.parameters import convert_settings, parameters_of
from chanemu.graph.topology import kind_of, numbered

_COMMAND_NAMES = {place: name for name, place in BUILT_IN_BLOCKS.items()}


class UnknownNodeError(InputError):
    """No node has that name, or several do."""


class Directory:
    """A node answers to its own name, then to its table's, and then to the name of its kind."""

    def __init__(self, names: dict[Node, str]) -> None:
        self.names = names
        tiers: list[defaultdict[str, list[Node]]] = [defaultdict(list) for _ in range(3)]
        own, tables, kinds = tiers
        by_command = numbered({node: command_name(node) for node in self.names})
        for node, name in self.names.items():
            own[name.lower()].append(node)
            group, dot, rest = name.lower().partition(".")
            if dot and group in ("sources", "blocks", "sinks"):
                tables[rest].append(node)
            if isinstance(node, Block):
                command, kind = command_name(node), kind_of(node).lower()
                aliases = {command, kind}
                if name.partition("#")[0] == kind_of(node):  # as in a chain: offset, offset#2
                    tables[by_command[node]].append(node)
                elif dot:
                    aliases.add(f"{group}.{rest.replace(kind, command, 1)}")
                for alias in aliases:
                    kinds[alias].append(node)
        self._nodes = {**kinds, **tables, **own}
        self._exact = {name: node for node, name in self.names.items()}

    def find(self, name: Any) -> Node:
        if not isinstance(name, str):
            raise UnknownNodeError(f'name a node in quotes, like "awgn", not {name!r}')
        if name in self._exact:
            return self._exact[name]
        found = self._nodes.get(name.strip().lower(), [])
        if len(found) > 1:
            names = " or ".join(self.names[node] for node in found[:8])
            raise UnknownNodeError(f"{name!r} fits several nodes; say {names}")
        if not found:
            raise UnknownNodeError(f"no node {name[:80]!r}; {suggest(name[:80], self._exact)}")
        return found[0]


def command_name(node: Node) -> str:
    """Return what the command line calls this kind of node."""
    place = f"{type(node).__module__}:{type(node).__name__}"
    return _COMMAND_NAMES.get(place, kind_of(node).lower())


def live_settings(node: Node, settings: dict[str, Any], live: Any) -> dict[str, Any]:
    """Return `settings` converted, if all of their names are in `live`."""
    for name in settings:
        if name not in live and name in parameters_of(type(node)):
            fix = f"these can: {', '.join(live)}" if live else "nothing here can"
            raise InputError(f"{name} cannot change in a running stream; {fix}")
    if not settings:
        hint = f", such as {next(iter(live))}" if live else ""
        raise InputError(f"there is nothing to change; give a parameter and its value{hint}")
    return convert_settings(type(node), settings)
