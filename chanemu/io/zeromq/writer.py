"""Writing a stream to one socket."""

import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from chanemu.core.stream import Chunk, Samples, Tag
from chanemu.io.zeromq.packer import TagPacker, interleave
from chanemu.io.zeromq.sender import ASK_AGAIN, DROPPED, Sender

# How long a stream that was stopped may take to hand over what it has queued.
_LAST_CHANCE_S = 0.2


class SocketWriter:
    """Cuts chunks into messages of whole items, and counts what it cannot send."""

    def __init__(
        self,
        sender: Sender,
        packer: TagPacker | None,
        counters: Counter[str],
        *,
        antennas: int,
        vlen: int,
        message_samples: int,
    ) -> None:
        self._sender = sender
        self._packer = packer
        self._counters = counters
        self._antennas = antennas
        self._vlen = vlen
        self._max_items = max(message_samples // vlen, 1)
        self._position = 0
        self._part_item: Chunk | None = None

    def write(self, chunk: Chunk) -> None:
        """Send every whole item, waiting for room until cancelled."""
        samples, tags = chunk
        payload = samples if samples.ndim == 1 else interleave(samples)
        if self._vlen > 1:
            payload, tags = self._keep_part_item(payload, tags)
        self._send(payload, tags)

    def finish(self, give_up: Callable[[], bool]) -> None:
        """Send the rest and the end of the stream, and close once they are delivered."""
        if self._part_item and not give_up():
            missing = self._vlen - len(self._part_item.samples) // self._antennas
            self._counters["padded_samples"] += missing
            self.write(Chunk(np.zeros(missing * self._antennas, np.complex64)))
        if self._packer and not give_up():
            end = self._packer.pack_end(self._position)
            self._sender.send_end(end, await_reader=not self._position)
        if not give_up():
            self._close(give_up)

    def close(self) -> None:
        """Close promptly, whatever the reader does."""
        if self._part_item:
            self._counters["dropped_samples"] += len(self._part_item.samples) // self._antennas
            self._part_item = None
        deadline_s = time.monotonic() + _LAST_CHANCE_S
        self._close(lambda: time.monotonic() > deadline_s)

    def _close(self, give_up: Callable[[], bool]) -> None:
        if not self._sender.connection.close_when_delivered(give_up):
            self._counters["abandoned_queues"] += 1  # libzmq does not tell how much was in it

    def _keep_part_item(
        self, payload: Samples, tags: tuple[Tag, ...]
    ) -> tuple[Samples, tuple[Tag, ...]]:
        if self._part_item:
            payload = np.concatenate([self._part_item.samples, payload])
            tags = self._part_item.tags + tags
        whole = len(payload) - len(payload) % (self._vlen * self._antennas)
        if whole == len(payload):
            self._part_item = None
            return payload, tags
        end = self._position + whole // self._antennas
        self._part_item = Chunk(payload[whole:], tuple(tag for tag in tags if tag.index >= end))
        return payload[:whole], tuple(tag for tag in tags if tag.index < end)

    def _send(self, payload: Samples, tags: tuple[Tag, ...]) -> None:
        sender, antennas = self._sender, self._antennas
        left = len(payload) // antennas
        while left:
            room_items = sender.await_room()
            if room_items is None:
                self._counters["dropped_samples"] += left
                self._position += left
                return
            count = min(left, min(room_items, self._max_items) * self._vlen)
            part = payload if count == left else payload[: count * antennas]
            end = self._position + count
            if self._packer:
                message = self._packer.pack(
                    self._position, part, self._due(tags, end, count == left)
                )
                outcome = sender.send(message, len(message))
            else:
                outcome = sender.send(part, part.nbytes)
            if outcome is ASK_AGAIN:
                continue
            if outcome is DROPPED:
                self._counters["dropped_samples"] += count
            self._position = end
            left -= count
            if left:
                payload = payload[count * antennas :]
                tags = tuple(tag for tag in tags if tag.index >= end)

    def _due(self, tags: tuple[Tag, ...], end: int, is_last: bool) -> list[Tag]:
        """GNU Radio loses a tag outside its message, so a stray one moves to the nearest sample."""
        if not tags or end == self._position:
            return []
        return [
            tag._replace(index=min(max(tag.index, self._position), end - 1))
            for tag in tags
            if is_last or tag.index < end
        ]
