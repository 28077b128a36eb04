"""GNU Radio's tag header, which opens every message when tags are on. Indices count items."""

import struct

from chanemu.core.stream import Tag
from chanemu.io.zeromq import pmt

MAGIC = b"\xf0\x5f\x01"
"""The magic number and the version."""
OPENING = struct.Struct("<3sQQ")
"""MAGIC, the index of the message's first item, and the number of tags."""


def encode_tag(tag: Tag) -> bytes:
    """Return one tag as the header holds it."""
    fields = (pmt.encode(field) for field in (tag.key, tag.value, tag.source))
    return struct.pack("<Q", tag.index) + b"".join(fields)


def decode_tags(message: bytes | memoryview, offset: int, count: int) -> tuple[list[Tag], int]:
    """Return the `count` tags at `offset`, and the offset after them."""
    decoder = pmt.Decoder(message, offset)
    decoder.expect_values(3 * count)
    tags = [
        Tag(decoder.unpack("<Q")[0], decoder.value(), decoder.value(), decoder.value())
        for _ in range(count)
    ]
    return tags, decoder.offset


def has_header(message: memoryview, item_bytes: int) -> bool:
    """Tell a header from bare samples that happen to start like one."""
    if len(message) < OPENING.size or message[: len(MAGIC)] != MAGIC:
        return False
    count = OPENING.unpack_from(message)[2]
    try:
        decode_tags(message, OPENING.size, count)
    except pmt.PmtError:
        return False
    return bool(count or len(message) % item_bytes)
