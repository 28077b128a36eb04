"""A streaming radio channel emulator. The names listed here are the public ones."""

from chanemu.blocks.awgn import Awgn
from chanemu.blocks.base import Block
from chanemu.blocks.delay import Delay
from chanemu.blocks.fading import Fading
from chanemu.blocks.frequency_offset import FrequencyOffset
from chanemu.blocks.gain import Gain
from chanemu.blocks.registry import registered_blocks
from chanemu.blocks.tdl import Tdl
from chanemu.core.errors import ChanemuError, InputError, StreamError
from chanemu.core.parameters import Param
from chanemu.core.stream import StreamFormat, Tag
from chanemu.core.version import __version__
from chanemu.endpoints.address import sink, source
from chanemu.endpoints.array import ArraySink, ArraySource
from chanemu.models.correlation import correlation_matrix
from chanemu.models.fading.spectra import DopplerSpectrum
from chanemu.models.profiles.profile import DelayProfile
from chanemu.models.profiles.standard import profile_names
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.statistics import Statistics
from chanemu.runtime.toml_form import load_flowgraph

__all__ = [
    "ArraySink",
    "ArraySource",
    "Awgn",
    "Block",
    "ChanemuError",
    "Delay",
    "DelayProfile",
    "DopplerSpectrum",
    "Fading",
    "Flowgraph",
    "FrequencyOffset",
    "Gain",
    "InputError",
    "Param",
    "Statistics",
    "StreamError",
    "StreamFormat",
    "Tag",
    "Tdl",
    "__version__",
    "correlation_matrix",
    "load_flowgraph",
    "profile_names",
    "registered_blocks",
    "sink",
    "source",
]
