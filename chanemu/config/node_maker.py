"""Sources, blocks and sinks from their entries in a file."""

from pathlib import Path
from typing import Any, TypeVar

from chanemu.blocks.base import Block
from chanemu.blocks.specs import resolved
from chanemu.config.document import block_from_entry, split_entry
from chanemu.core.errors import InputError
from chanemu.io import address
from chanemu.io.base import Endpoint, Sink, Source

MAX_NODES = 1000

_AnyEndpoint = TypeVar("_AnyEndpoint", bound=Endpoint)


def forced(sink: Sink) -> Sink:
    """Return the sink with leave to replace a file, if it writes one."""
    return _changed(sink, force=True) if "force" in sink.settings else sink


def _changed(endpoint: _AnyEndpoint, **changes: Any) -> _AnyEndpoint:
    return type(endpoint)(**endpoint.settings | changes)


class NodeMaker:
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

    def transmitter(self, entry: Any) -> Source:
        """As `source`, but one that knows its own rate keeps it, for a network to judge."""
        assert self._sample_rate_hz
        text, options = self._address(entry)
        source = self._placed(address.source(text, **options))
        return address.at_rate(source, self._sample_rate_hz)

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
