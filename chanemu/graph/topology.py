"""Which node feeds which, and what each is called."""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping

from chanemu.blocks.base import Block, FunctionBlock
from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.io.base import Endpoint, Sink, Source
from chanemu.io.port import Port


def kind_of(node: Node) -> str:
    """Return the name of a node's class, or of its function."""
    return node.name if isinstance(node, FunctionBlock) else type(node).__name__


def label_of(node: Node) -> str:
    """Return a node's name, before any number that tells it from its namesakes."""
    return node.label if isinstance(node, Endpoint) else kind_of(node)


def numbered(labels: Mapping[Node, str]) -> dict[Node, str]:
    """Make labels unique: Gain, Gain#2, Gain#3."""
    seen: Counter[str] = Counter()
    names = {}
    for node, label in labels.items():
        seen[label] += 1
        names[node] = label if seen[label] == 1 else f"{label}#{seen[label]}"
    return names


class Topology:
    """An unchanging directed graph. Several inputs to a node are summed."""

    def __init__(self, nodes: Iterable[Node] = (), edges: Iterable[tuple[Node, Node]] = ()) -> None:
        self.edges = tuple(dict.fromkeys(edges))
        self.inputs: dict[Node, list[Node]] = {node: [] for node in nodes}
        self.outputs: dict[Node, list[Node]] = {node: [] for node in self.inputs}
        for upstream, downstream in self.edges:
            self.outputs[upstream].append(downstream)
            self.inputs[downstream].append(upstream)

    def __or__(self, other: "Topology") -> "Topology":
        return Topology([*self.inputs, *other.inputs], self.edges + other.edges)

    @property
    def open_inputs(self) -> list[Node]:
        return [n for n, fed in self.inputs.items() if not fed and not isinstance(n, Source)]

    @property
    def open_outputs(self) -> list[Node]:
        return [n for n, feeds in self.outputs.items() if not feeds and not isinstance(n, Sink)]

    @functools.cached_property
    def order(self) -> tuple[Node, ...]:
        """The nodes, each after all that feed it, and otherwise as they were added."""
        placed: dict[Node, None] = {}
        for start in self.inputs:
            path = [start]
            while path:
                feeder = next((n for n in self.inputs[path[-1]] if n not in placed), None)
                if feeder is None:
                    placed[path.pop()] = None
                elif feeder in path:
                    loop = [feeder, *reversed(path[path.index(feeder) :])]
                    raise InputError(
                        f"{' >> '.join(map(label_of, loop))} is a cycle; a block can be in one "
                        "place only, so make a new one for each"
                    )
                else:
                    path.append(feeder)
        return tuple(placed)

    @functools.cached_property
    def names(self) -> dict[Node, str]:
        return numbered({node: label_of(node) for node in self.order})

    @property
    def sources(self) -> list[Source]:
        return [node for node in self.order if isinstance(node, Source)]

    @property
    def blocks(self) -> list[Block]:
        return [node for node in self.order if isinstance(node, Block)]

    @property
    def sinks(self) -> list[Sink]:
        return [node for node in self.order if isinstance(node, Sink)]

    @property
    def endpoints(self) -> list[Endpoint]:
        ports = [node for node in self.order if isinstance(node, Port)]
        return [*self.sources, *ports, *self.sinks]

    def upstream(self, node: Node) -> "Topology":
        """Return `node` and all that shapes its stream."""
        return self._reach(node, self.inputs)

    def downstream(self, node: Node) -> "Topology":
        """Return `node` and all that its stream shapes."""
        return self._reach(node, self.outputs)

    def parts(self) -> list["Topology"]:
        """Return the pieces that no edge joins, such as the two directions of a link."""
        neighbours = {node: self.inputs[node] + self.outputs[node] for node in self.order}
        parts: list[Topology] = []
        for node in self.order:
            if not any(node in part.inputs for part in parts):
                parts.append(self._reach(node, neighbours))
        return parts

    def _reach(self, start: Node, neighbours: Mapping[Node, list[Node]]) -> "Topology":
        found, frontier = {start}, [start]
        while frontier:
            new = set(neighbours[frontier.pop()]) - found
            found |= new
            frontier += new
        piece = Topology(
            (node for node in self.order if node in found),
            (edge for edge in self.edges if found.issuperset(edge)),
        )
        piece.names = self.names  # a node has one name, whichever piece speaks of it
        return piece
