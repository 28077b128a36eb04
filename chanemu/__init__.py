"""A streaming radio channel emulator. The names listed here are the public ones."""

from chanemu.blocks.base import Block
from chanemu.core.errors import ChanemuError, InputError, StreamError
from chanemu.core.parameters import Param
from chanemu.core.stream import StreamFormat, Tag
from chanemu.core.version import __version__
from chanemu.endpoints.address import sink, source
from chanemu.endpoints.array import ArraySink, ArraySource
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.statistics import Statistics

__all__ = [
    "ArraySink",
    "ArraySource",
    "Block",
    "ChanemuError",
    "Flowgraph",
    "InputError",
    "Param",
    "Statistics",
    "StreamError",
    "StreamFormat",
    "Tag",
    "__version__",
    "sink",
    "source",
]
