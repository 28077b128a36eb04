"""From one socket's messages to samples and tags."""

import math
from collections import Counter
from typing import Any

import numpy as np

from chanemu.core.errors import InputError, StreamError
from chanemu.core.stream import (
    MAX_SAMPLE_RATE_HZ,
    MIN_SAMPLE_RATE_HZ,
    Chunk,
    StreamFormat,
    Tag,
    new_chunk,
)
from chanemu.core.units import format_quantity
from chanemu.io.zeromq import control, header
from chanemu.io.zeromq.endpoint import SAMPLE_BYTES
from chanemu.io.zeromq.pmt import PmtError

_COMPLEX64 = np.dtype(np.complex64)
_OPENING_BYTES = header.OPENING.size
_FIRST_MAGIC_BYTE = header.MAGIC[0]


class Unpacker:
    """Follows one sender's stream. Tag indices count the samples unpacked so far."""

    def __init__(
        self,
        label: str,
        counters: Counter[str],
        *,
        tags: bool,
        sample_rate_hz: float | None,
        antennas: int | None,
        vlen: int,
        max_message_bytes: int,
    ) -> None:
        self.format = StreamFormat(sample_rate_hz, antennas or 1) if sample_rate_hz else None
        self.provenance: list[dict[str, Any]] = []
        self.ended = False
        self.restarts = 0
        self.sender_position: int | None = None
        """The sender's own index of the next sample; None until a header has told it."""
        self.position = 0
        self._label = label
        self._counters = counters
        self._tagged = tags
        self._plain_bytes = -1
        self._stated_antennas = antennas
        self._max_message_bytes = max_message_bytes
        self._set_layout(antennas or 1, vlen)
        # Control tags repeat in every message: comparing their bytes saves decoding them.
        self._known_control = b""
        self._known_control_count = 0

    def unpack(self, message: Any) -> Chunk | None:
        """Return the message's samples, or None if it has none."""
        size_bytes = len(message)
        if size_bytes == self._plain_bytes and type(message) is bytes:  # as the last one was
            samples = np.frombuffer(message, _COMPLEX64)
            if message[0] != _FIRST_MAGIC_BYTE and samples.flags.aligned:
                return new_chunk((samples, ()))
        view = memoryview(message)
        if size_bytes > self._max_message_bytes:
            raise StreamError(
                f"{self._label}: a message of {size_bytes} bytes is over the limit of "
                f"{self._max_message_bytes}; send smaller ones or raise max_message_bytes"
            )
        if not size_bytes:
            return None
        if self._tagged:
            return self._unpack_tagged(view)
        if view[0] == _FIRST_MAGIC_BYTE and header.has_header(view, self._item_bytes):
            raise InputError(
                f"{self._label}: tag mismatch: the sender passes tags and this end expects none; "
                "add tags=true here, or turn off the sender's Pass Tags"
            )
        chunk = Chunk(self._samples(view))
        self._plain_bytes = size_bytes if self._antennas == 1 else -1
        return chunk

    def _set_layout(self, antennas: int, vlen: int) -> None:
        self._antennas = antennas
        self._vlen = vlen
        self._item_bytes = SAMPLE_BYTES * antennas * vlen

    def _samples(self, payload: memoryview) -> Any:
        if len(payload) % self._item_bytes:
            raise InputError(
                f"{self._label}: {len(payload)} bytes of samples are not a whole number of "
                f"{self._item_bytes}-byte items; the sender must send complex float32, "
                f"in vectors that match antennas={self._antennas} and vlen={self._vlen}"
            )
        samples = np.frombuffer(payload, _COMPLEX64)
        if self._antennas > 1:
            return samples.reshape(-1, self._antennas).T.copy()
        return samples if samples.flags.aligned else samples.copy()

    def _unpack_tagged(self, view: memoryview) -> Chunk | None:
        first_item, tags, offset = self._read_header(view)
        samples = self._samples(view[offset:])
        count = samples.shape[-1]
        if not count and not self.ended:
            self._count("dropped_tags", len(tags))
            return None
        if first_item * self._vlen != self.sender_position:
            self._note_jump(first_item * self._vlen)
        self.sender_position = first_item * self._vlen + count
        rebased = self._rebase(tags, first_item, count) if tags else ()
        if self.format is None:
            self._learn_from_radio_tags(rebased)
        self.position += count
        return Chunk(samples, rebased) if count else None

    def _read_header(self, view: memoryview) -> tuple[int, list[Tag], int]:
        """Return the first item's index, the user's tags and where the samples start."""
        if len(view) < _OPENING_BYTES:
            raise self._missing_header()
        magic, first_item, count = header.OPENING.unpack_from(view)
        if magic != header.MAGIC:
            raise self._missing_header()
        offset = _OPENING_BYTES + len(self._known_control)
        known = self._known_control_count
        if count < known or view[_OPENING_BYTES:offset].tobytes() != self._known_control:
            offset, known = _OPENING_BYTES, 0
        if count == known:
            return first_item, [], offset
        try:
            tags, offset = header.decode_tags(view, offset, count - known)
            user_tags = [tag for tag in tags if tag.index != control.INDEX]
            for tag in tags:
                if tag.index == control.INDEX and isinstance(tag.key, str):
                    self._obey(tag)
        except PmtError as error:
            raise StreamError(f"{self._label}: cannot read a tag header: {error}") from None
        except control.ControlError as error:
            raise StreamError(f"{self._label}: cannot follow the sender: {error}") from None
        if not user_tags and not known:
            self._known_control = view[_OPENING_BYTES:offset].tobytes()
            self._known_control_count = count
        elif not known:  # these tags may have changed what the remembered ones said
            self._known_control, self._known_control_count = b"", 0
        return first_item, user_tags, offset

    def _missing_header(self) -> InputError:
        return InputError(
            f"{self._label}: tag mismatch: this end expects tags and the sender passes none; "
            "leave out tags=true here, or turn on the sender's Pass Tags (tags=true in chanemu)"
        )

    def _obey(self, tag: Tag) -> None:
        if tag.key == control.FORMAT_KEY:
            self._adopt(control.read_format(tag.value))
        elif tag.key == control.PROVENANCE_KEY:
            self.provenance = control.read_provenance(tag.value)
        elif tag.key == control.END_KEY:
            self.ended = True

    def _adopt(self, announcement: control.Announcement) -> None:
        theirs, ours = announcement.format, self.format
        if self._stated_antennas not in (None, theirs.antennas):
            raise InputError(
                f"{self._label}: the sender has {_describe(theirs)} on this socket, "
                f"not {self._stated_antennas}; give both ends the same antennas and sockets"
            )
        if ours and not (
            math.isclose(ours.sample_rate_hz, theirs.sample_rate_hz, rel_tol=1e-9)
            and (ours.antennas, ours.real) == (theirs.antennas, theirs.real)
        ):
            if self.position:
                raise StreamError(
                    f"{self._label}: the sender changed from {_describe(ours)} to "
                    f"{_describe(theirs)}; restart this end too"
                )
            raise InputError(
                f"{self._label}: the sender has {_describe(theirs)}, not {_describe(ours)}; "
                "leave out --rate, and the format is taken from the sender"
            )
        self.format = ours or theirs
        self._set_layout(theirs.antennas, announcement.vlen)

    def _note_jump(self, first_sample: int) -> None:
        if self.sender_position is None:
            self._count("samples_before_joining", first_sample)
        elif first_sample > self.sender_position:
            self._count("missing_samples", first_sample - self.sender_position)
        else:
            self.restarts += 1
            self._count("peer_restarts", 1)
            self._count("missing_samples", first_sample)

    def _rebase(self, tags: list[Tag], first_item: int, count: int) -> tuple[Tag, ...]:
        inside = [
            tag._replace(index=self.position + offset)
            for tag in tags
            if 0 <= (offset := (tag.index - first_item) * self._vlen) < count
        ]
        self._count("dropped_tags", len(tags) - len(inside))
        return tuple(sorted(inside, key=lambda tag: tag.index))

    def _learn_from_radio_tags(self, tags: tuple[Tag, ...]) -> None:
        numbers = {
            tag.key: float(tag.value)
            for tag in reversed(tags)
            if isinstance(tag.key, str)
            and isinstance(tag.value, int | float)
            and not isinstance(tag.value, bool)
            and math.isfinite(tag.value)
        }
        if not MIN_SAMPLE_RATE_HZ <= numbers.get("rx_rate", 0) <= MAX_SAMPLE_RATE_HZ:
            raise InputError(
                f"{self._label}: the first message has no valid rx_rate tag, so the sample rate "
                "is unknown; give --rate (sample_rate_hz= in Python)"
            )
        self.format = StreamFormat(
            numbers["rx_rate"], self._antennas, False, numbers.get("rx_freq")
        )

    def _count(self, name: str, amount: int) -> None:
        if amount:
            self._counters[name] += amount


def _describe(stream: StreamFormat) -> str:
    antennas = f"{stream.antennas} antenna{'s' if stream.antennas > 1 else ''}"
    rate = format_quantity(stream.sample_rate_hz, "sps", digits=10)
    return f"{antennas} of {'real signal ' if stream.real else 'IQ '}at {rate}"
