"""From samples and tags to one socket's messages."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from chanemu.core.stream import Samples, Tag
from chanemu.io.zeromq import control, header
from chanemu.io.zeromq.pmt import PmtError

# Provenance up to this size is in every message, so that a late reader has it at once.
_SHORT_PROVENANCE_BYTES = 4096


def interleave(samples: Samples) -> Samples:
    """Put the antennas of each instant side by side, as in a GNU Radio vector."""
    if samples.ndim == 1 or len(samples) == 1:
        return np.ascontiguousarray(samples.reshape(-1))
    vectors = np.empty(samples.shape[::-1], np.complex64)
    for antenna, row in enumerate(samples):  # several times faster than copying the transpose
        vectors[:, antenna] = row
    return vectors.reshape(-1)


class TagPacker:
    """Puts GNU Radio's tag header before the samples. Positions and tags count samples."""

    def __init__(
        self,
        announcement: control.Announcement,
        provenance: list[dict[str, Any]],
        counters: Counter[str],
    ) -> None:
        self._vlen = announcement.vlen
        self._counters = counters
        always = [control.format_tag(announcement)]
        history = [control.provenance_tag(provenance)] if provenance else []
        if sum(map(len, history)) <= _SHORT_PROVENANCE_BYTES:
            always, history = always + history, []
        always.append(control.padding_tag(header.OPENING.size + sum(map(len, always))))
        self._first_message_tags = history
        self._control = b"".join(always)
        self._control_count = len(always)

    def pack(self, position: int, payload: Samples, tags: Sequence[Tag]) -> bytes:
        """Return the message of the samples that start at `position`."""
        if tags or not position:
            return b"".join((self._header(position, self._encode(tags)), payload.data))
        opening = header.OPENING.pack(header.MAGIC, position // self._vlen, self._control_count)
        return b"".join((opening, self._control, payload.data))

    def pack_end(self, position: int) -> bytes:
        """Return the message that ends the stream."""
        return self._header(position, [control.END_TAG])

    def _encode(self, tags: Sequence[Tag]) -> list[bytes]:
        encoded = []
        for tag in tags:
            try:
                encoded.append(header.encode_tag(tag._replace(index=tag.index // self._vlen)))
            except PmtError:
                self._counters["dropped_tags"] += 1
        return encoded

    def _header(self, position: int, tags: list[bytes]) -> bytes:
        if not position:
            tags = self._first_message_tags + tags
        size_bytes = header.OPENING.size + len(self._control) + sum(map(len, tags))
        if size_bytes % 8 != 4:
            tags = [*tags, control.padding_tag(size_bytes)]
        count = self._control_count + len(tags)
        opening = header.OPENING.pack(header.MAGIC, position // self._vlen, count)
        return b"".join((opening, self._control, *tags))
