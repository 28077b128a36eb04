"""What is known about an input before its samples are read, whatever its container."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from chanemu.core.errors import InputError
from chanemu.core.stream import Tag
from chanemu.io.files.encoding import Encoding

# Rates this close are the same rate, rounded for a header or by a person.
RATE_TOLERANCE = 1e-6


class Span(NamedTuple):
    """A run of sample bytes within a file."""

    offset_bytes: int
    size_bytes: int


@dataclass
class Recording:
    """The layout and metadata of an input."""

    path: Path
    """The file that holds the samples."""
    encoding: Encoding
    antennas: int = 1
    spans: list[Span] = field(default_factory=list)
    total_samples: int | None = None
    missing_samples: int = 0
    """How many more the header promises than the file holds."""
    compressed: bool = False
    """Only soundfile can decode it."""
    sample_rate_hz: float | None = None
    carrier_hz: float | None = None
    may_run_on: bool = False
    """Its header ends with the samples, so more bytes mean that the length is out of date."""
    tags: list[Tag] = field(default_factory=list)
    history: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.spans:
            size_bytes = sum(span.size_bytes for span in self.spans)
            self.total_samples = size_bytes // self.frame_bytes

    @property
    def frame_bytes(self) -> int:
        return self.encoding.frame_bytes(self.antennas)


def channel_layout(channels: int, real: bool | None) -> tuple[bool, int]:
    """Return (real, antennas) for an audio container: pairs are I and Q unless told otherwise."""
    if real is None:
        real = channels % 2 == 1
    if not real and channels % 2:
        raise InputError(
            f"IQ needs two channels an antenna, and it has {channels}; drop real=false"
        )
    return real, channels if real else channels // 2
