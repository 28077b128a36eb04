"""A sink that keeps nothing."""

from typing import Annotated

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import Chunk
from chanemu.io.base import Sink


class NullSink(Sink):
    """Discards the stream, to measure a channel's speed or levels."""

    address: Annotated[str, Param("Always `null:`.")] = "null:"

    def __post_init__(self) -> None:
        if self.address.lower() not in ("null:", "null://"):
            raise InputError("takes nothing after the colon; write null:")

    def write(self, chunk: Chunk) -> None:
        pass
