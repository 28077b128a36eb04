"""Looks at and steers a flowgraph or a network for someone outside the process."""

import contextlib
import heapq
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from chanemu.blocks.timeline.change import timed_change
from chanemu.control import description
from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.core.remote_request import remote_request
from chanemu.graph.directory import Directory, live_settings
from chanemu.graph.topology import kind_of
from chanemu.runtime.runnable import Runnable, graph_of, inside_of

MAX_WAITING_CHANGES = 10_000
"""For each node."""
MAX_LIST_ITEMS = 1024
MAX_TEXT_CHARACTERS = 256
MAX_DEPTH = 5


class Control:
    """Takes and gives the types of JSON. No value that it is given can make it read a file."""

    def __init__(self, graph: Runnable) -> None:
        self.graph = graph
        self._directory = Directory(graph_of(graph).names)
        self.names = self._directory.names
        # One change at a time, as the stream lets all that wait for it go first.
        self._one_at_a_time = threading.Lock()
        self._due: defaultdict[Node, list[int]] = defaultdict(list)

    def find(self, name: str) -> Node:
        """Return a node by its name in any letter case, its table's, or its command-line name."""
        return self._directory.find(name)

    def describe(self) -> dict[str, Any]:
        """Return every node as `get` does, and the edges as pairs of names."""
        return {
            "kind": graph_of(self.graph).kind,
            "running": inside_of(self.graph).running,
            "nodes": [description.describe_node(node, name) for node, name in self.names.items()],
            "edges": [[self.names[a], self.names[b]] for a, b in graph_of(self.graph).edges()],
        }

    def get(self, name: str) -> dict[str, Any]:
        """Return a node's place in the stream, and each parameter's declaration and value."""
        node = self.find(name)
        return description.describe_node(node, self.names[node])

    def set(self, name: str, /, **changes: Any) -> dict[str, Any]:
        """Do as `Block.set`, with at_sample, at_s and ramp_s, and return what `get` then does."""
        node: Any = self.find(name)
        timing = {k: changes.pop(k) for k in ("at_sample", "at_s", "ramp_s") if k in changes}
        with self._refusing(node), remote_request():
            _check_size([timing, changes], MAX_DEPTH + 1)
            # Here, so that the stream does not wait while text is read.
            settings = live_settings(node, changes, description.steerable(node))
            change = timed_change(settings, **timing)
            with self._one_at_a_time:
                place, due = description.position_of(node), self._due[node]
                if inside_of(self.graph).running and not place["sample_rate_hz"]:
                    raise InputError(
                        "a change cannot be checked until the stream's format arrives; "
                        "start the sender, or give the input its sample rate"
                    )
                while due and due[0] < (place["sample"] or 0):
                    heapq.heappop(due)
                # Before the first sample a ramp waits too.
                waits = change.is_timed or (change.ramp_s and not place["sample"])
                if waits and len(due) >= MAX_WAITING_CHANGES:
                    raise InputError(
                        f"{MAX_WAITING_CHANGES} changes are waiting, which is the limit; "
                        "put long schedules in a timeline"
                    )
                node.set(**timing, **settings)
                if waits:
                    heapq.heappush(due, change.sample_at(place["sample_rate_hz"] or 0.0))
        return description.describe_node(node, self.names[node])

    def stats(self) -> dict[str, Any]:
        """Return the stream's statistics."""
        return description.describe_statistics(self.graph)

    def stop(self) -> None:
        """End the stream, and return once its endpoints are closed."""
        self.graph.stop()

    @contextlib.contextmanager
    def _refusing(self, node: Node) -> Iterator[None]:
        name = self.names[node]
        try:
            yield
        except InputError as error:
            cause = str(error).removeprefix(f"{name}: ").removeprefix(f"{kind_of(node)}: ")
            raise InputError(f"{name}: {cause}") from None
        except (Exception, SystemExit) as error:  # a user's block can fail in any way
            raise InputError(f"{name}: it cannot take these values: {error}") from None


def _check_size(value: Any, depth: int) -> None:
    if isinstance(value, str) and len(value) > MAX_TEXT_CHARACTERS:
        raise InputError(f"text has at most {MAX_TEXT_CHARACTERS} characters; send a list as one")
    if isinstance(value, Mapping | list | tuple):
        if len(value) > MAX_LIST_ITEMS:
            raise InputError(f"a list has at most {MAX_LIST_ITEMS} items, not {len(value)}")
        if not depth:
            raise InputError(f"lists and tables nest at most {MAX_DEPTH - 1} deep")
        for item in [*value, *value.values()] if isinstance(value, Mapping) else value:
            _check_size(item, depth - 1)
