"""The tags in which one chanemu process tells the next about the stream.

They sit at an index outside every message. GNU Radio discards such tags, so they neither show
in a flowgraph nor come out of it describing a stream that it has since changed.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from chanemu.core.stream import (
    MAX_ANTENNAS,
    MAX_SAMPLE_RATE_HZ,
    MIN_SAMPLE_RATE_HZ,
    StreamFormat,
    Tag,
)
from chanemu.io.zeromq.header import encode_tag

VERSION = 1
INDEX = 2**64 - 1
FORMAT_KEY = "chanemu.format"
PROVENANCE_KEY = "chanemu.provenance"
END_KEY = "chanemu.end"
MAX_VLEN = 2**20
MAX_PROVENANCE_BYTES = 2**22


class ControlError(ValueError):
    """A control tag cannot be understood."""


@dataclass(frozen=True)
class Announcement:
    """What a reader must know to take a socket's messages apart."""

    format: StreamFormat
    vlen: int = 1


def _encode(key: str, value: Any) -> bytes:
    return encode_tag(Tag(INDEX, key, value))


END_TAG = _encode(END_KEY, True)


def padding_tag(header_bytes: int) -> bytes:
    """Return a tag that brings a header to 4 bytes over a multiple of 8.

    The samples are then aligned, yet the message is never a whole number of them: a GNU Radio
    source with tags off stops with an error, and does not take the header for signal.
    """
    shortest_bytes = len(_encode("chanemu.pad", ""))
    return _encode("chanemu.pad", " " * ((4 - header_bytes - shortest_bytes) % 8))


def format_tag(announcement: Announcement) -> bytes:
    stream = announcement.format
    fields = {
        "version": VERSION,
        "sample_rate_hz": float(stream.sample_rate_hz),
        "antennas": stream.antennas,
        "real": stream.real,
        "carrier_hz": None if stream.carrier_hz is None else float(stream.carrier_hz),
        "vlen": announcement.vlen,
    }
    return _encode(FORMAT_KEY, fields)


def provenance_tag(records: list[dict[str, Any]]) -> bytes:
    return _encode(PROVENANCE_KEY, json.dumps(records, separators=(",", ":")).encode())


def read_format(fields: Any) -> Announcement:
    """Check the value of a format tag. Fields that later releases add are ignored."""
    if not isinstance(fields, dict) or type(fields.get("version")) is not int:
        raise ControlError(f"its {FORMAT_KEY} tag has no version")
    if fields["version"] != VERSION:
        raise ControlError(
            f"it uses version {fields['version']} of chanemu's tags and this release reads "
            f"version {VERSION}; run the same release at both ends"
        )

    def field(name: str, kind: type, minimum: float, maximum: float) -> Any:
        value: Any = fields.get(name)
        if type(value) is kind and minimum <= fields[name] <= maximum:
            return value
        raise ControlError(f"its {FORMAT_KEY} tag has no valid {name}")

    stream = StreamFormat(
        field("sample_rate_hz", float, MIN_SAMPLE_RATE_HZ, MAX_SAMPLE_RATE_HZ),
        field("antennas", int, 1, MAX_ANTENNAS),
        field("real", bool, False, True),
        None if fields.get("carrier_hz") is None else field("carrier_hz", float, -1e300, 1e300),
    )
    return Announcement(stream, field("vlen", int, 1, MAX_VLEN))


def read_provenance(value: Any) -> list[dict[str, Any]]:
    """Check the value of a provenance tag."""
    records = None
    if isinstance(value, np.ndarray) and value.nbytes <= MAX_PROVENANCE_BYTES:
        try:
            records = json.loads(value.tobytes())
        except (ValueError, RecursionError):
            records = None
    if isinstance(records, list) and all(isinstance(record, dict) for record in records):
        return records
    raise ControlError(
        f"its {PROVENANCE_KEY} tag is not a JSON list of records "
        f"within {MAX_PROVENANCE_BYTES >> 20} MiB"
    )
