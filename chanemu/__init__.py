"""A streaming radio channel emulator. The names listed here are the public ones."""

from chanemu.blocks.base import Block
from chanemu.core.errors import ChanemuError, InputError, StreamError
from chanemu.core.parameters import Param
from chanemu.core.stream import StreamFormat, Tag
from chanemu.core.version import __version__
from chanemu.endpoints.address import sink, source

__all__ = [
    "Block",
    "ChanemuError",
    "InputError",
    "Param",
    "StreamError",
    "StreamFormat",
    "Tag",
    "__version__",
    "sink",
    "source",
]
