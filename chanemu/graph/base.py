"""What flowgraphs and networks have in common, before anything runs."""

import dataclasses
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import ClassVar, NamedTuple

from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.graph.topology import Topology

Formats = dict[Node, StreamFormat | None]
"""What leaves each node, or enters a sink. None if that comes with the stream."""

_busy_nodes: set[Node] = set()
_busy_nodes_lock = threading.RLock()


@dataclasses.dataclass(frozen=True)
class Origin:
    """The file that a graph came from, and the defaults that it gave."""

    path: Path | None = None
    seed: int | None = None
    realtime: bool = False


class SignalPath(NamedTuple):
    """All that shapes what one output gets, or one direction of a link."""

    topology: Topology
    last: Node
    link: Node | None = None
    is_reversed: bool = False


class Graph:
    """The inside of a `Flowgraph` or a `Network`."""

    kind: ClassVar[str]
    topology: Topology
    """Every node, under the name that errors and statistics use."""

    def __init__(self) -> None:
        self.origin = Origin()
        self.radios: Mapping[str, Node] = {}
        self.links: Mapping[str, Node] = {}
        self.formats: Formats = {}
        """As the latest check found them."""

    @property
    def names(self) -> dict[Node, str]:
        return self.topology.names

    @property
    def is_live(self) -> bool:
        return any(endpoint.live for endpoint in self.topology.endpoints)

    @property
    def sample_rate_hz(self) -> float | None:
        """That of the first source, if it is known."""
        return None

    @property
    def latency_samples(self) -> int:
        """The fixed delay from input to output, once it is checked, if there is only one."""
        return 0

    def check(self, seed: int | None) -> int:
        """Raise InputError for any mistake, prepare the blocks, and return the seed."""
        raise NotImplementedError

    def edges(self) -> Iterable[tuple[Node, Node]]:
        return self.topology.edges

    def signal_paths(self) -> list[SignalPath]:
        raise NotImplementedError

    def refuse_if_running(self) -> None:
        for node, name in self.names.items():
            if node in _busy_nodes:
                raise InputError(f"{name} is in a running flowgraph; stop that first")

    def claim(self) -> None:
        """Keep the nodes from every other run until `release`."""
        with _busy_nodes_lock:
            self.refuse_if_running()
            _busy_nodes.update(self.names)

    def release(self) -> None:
        with _busy_nodes_lock:
            _busy_nodes.difference_update(self.names)
