"""Sources and sinks: the places where samples enter and leave a stream."""

import copy
import functools
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chanemu.core.node import Node
from chanemu.core.stream import Chunk, StreamFormat

POLL_PERIOD_S = 0.1


class Endpoint(Node, parameters=False):
    """A source, a sink or a port. Its constructor opens nothing.

    A run calls `check` on every endpoint, then `open`, then its other methods from one thread at
    a time (not always the same one), and always `close`. A call that can wait looks at `cancelled`
    every 0.1 s, and returns once it is set.
    """

    live = False
    """Another program or a device sets its pace."""

    @functools.cached_property
    def cancelled(self) -> threading.Event:
        """Set by the runtime to end any wait."""
        return threading.Event()

    @property
    def label(self) -> str:
        """The endpoint as messages name it."""
        return str(getattr(self, "address", type(self).__name__))

    def files(self) -> tuple[Path, ...]:
        """The files it reads or writes, so that no output replaces an input."""
        return ()

    def listening_addresses(self) -> tuple[str, ...]:
        """The addresses it binds, so that a clash is found before anything opens."""
        return ()

    def reserved_addresses(self) -> tuple[str, ...]:
        """The addresses that its peer binds, and that no other endpoint may use."""
        return ()

    def peer_settings(self) -> str:
        """What to give the program at the other end, for `chanemu check` to print."""
        return ""

    def close(self) -> None:
        """Release everything, promptly. Safe before `open`, after a failure, and twice."""

    def _error_prefix(self, settings: Mapping[str, Any]) -> str:
        return str(settings.get("address", type(self).__name__))


class Source(Endpoint, parameters=False):
    """Where a stream starts.

    To write one, declare parameters as for a block, with `address` first, and override `check` and
    `read`. Nobody may write into an array that `read` has returned.
    """

    total_samples: int | None = None
    """The stream's length, if `check` could tell."""

    def check(self) -> StreamFormat | None:
        """Raise InputError for any mistake, opening no socket or device.

        Return the format, or None if it arrives with the stream.
        """
        raise NotImplementedError

    def open(self) -> None:
        """Open the file, socket or device, without waiting for a peer."""

    def await_format(self) -> StreamFormat | None:
        """Wait for the format that `check` could not give. None if cancelled first."""
        return self.check()

    def read(self) -> Chunk | None:
        """Wait for the next samples, as few as have arrived. None at the end, or if cancelled."""
        raise NotImplementedError

    def history(self) -> list[dict[str, Any]]:
        """The provenance records that the input already carries, oldest first."""
        return []


class Sink(Endpoint, parameters=False):
    """Where a stream ends.

    To write one, declare parameters as for a block, with `address` first, and override `write`.
    """

    def check(self, incoming: StreamFormat | None) -> None:
        """Raise InputError for any mistake, opening and changing nothing.

        With None the format is not known yet, and the call is repeated once it is.
        """

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        """Open the file, socket or device, without waiting for a peer.

        `provenance` holds one JSON-ready record for each run that shaped the stream, oldest first.
        """

    def write(self, chunk: Chunk) -> None:
        """Hand over every sample, waiting for room. If cancelled, count the rest as dropped."""
        raise NotImplementedError

    def finish(self) -> None:
        """The stream has ended: say so downstream, and wait until all is delivered."""


def unopened_copy(source: Source, **changes: Any) -> Source:
    """Return a source with the same settings but for `changes`, and nothing of any run."""
    if type(source).__init__ is Node.__init__:
        return type(source)(**source.settings | changes)
    twin = copy.copy(source)  # it holds what its own constructor was given, such as an array
    for name in ("cancelled", "counters"):
        vars(twin).pop(name, None)
    vars(twin).update(changes)
    return twin
