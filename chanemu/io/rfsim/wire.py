"""The five layouts of a block, and how a greeting tells them apart. docs/cellular.md lists them."""

import dataclasses
import functools
import struct
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np

from chanemu.core.errors import StreamError
from chanemu.core.stream import MAX_SAMPLE_INDEX, Samples
from chanemu.io.wire_levels import LARGEST_INTEGER, clipped
from chanemu.kernels.dsp import conversion

Layout = Literal["A", "B", "C", "D", "E"]

MAX_BLOCK_VALUES = 2**22
"""Samples times antennas: some ten times the ring that a radio keeps."""

_HEADER = struct.Struct("<IIQII")
_SAMPLE_BYTES = 4
_BASE_MAGIC, _UE_MAGIC = b"\xb5" * 8, b"\xa5" * 8
_ONE_BEAM = (1).to_bytes(8, "little")
# How much of an antenna reaches its neighbours up to release 2.3. Later it is 0.2 / distance.
_EARLY_LEAKS = 1, 0.2, 0.1, 0.05


class Block(NamedTuple):
    timestamp: int
    samples: Samples
    size_bytes: int


@dataclasses.dataclass(frozen=True)
class Wire:
    layout: Layout = "B"
    is_early: bool = False
    """Release 2.3 or before, which mixes its antennas differently."""

    def decode(self, data: memoryview, antennas: int) -> Block | None:
        """Return the block that `data` begins with, or None until all of it is there."""
        start = len(_BASE_MAGIC) * (self.layout == "A")
        if len(data) < start + _HEADER.size:
            return None
        count, given, timestamp, _, _ = _HEADER.unpack_from(data, start)
        if start and data[:start] not in (_BASE_MAGIC, _UE_MAGIC):
            raise StreamError("a block lacks the magic number of rfsimulator's layout A")
        _check_header(count, given, timestamp, antennas)
        first = start + _HEADER.size + len(self._extra(antennas))
        if len(data) < (end := first + _SAMPLE_BYTES * count * antennas):
            return None
        extra = data[start + _HEADER.size : first]
        if self.layout == "C" and extra != _ONE_BEAM:
            raise StreamError("it sends several beams; run it without them")
        samples = np.empty(count * antennas, np.complex64)
        conversion.from_integers.unchecked(np.frombuffer(data[first:end], np.int16), samples)
        if antennas > 1:
            is_interleaved = self.layout in "AB"
            rows = samples.reshape(-1, antennas).T if is_interleaved else samples
            samples = np.ascontiguousarray(rows).reshape(antennas, -1)
        if self.layout == "E" and any(extra):
            gains_db = np.frombuffer(extra, "<f4").reshape(*samples.shape[:-1], 1)
            with np.errstate(all="ignore"):  # a meter counts what is not finite
                samples = samples * np.float32(10) ** (gains_db / np.float32(20))
        return Block(timestamp, samples, end)

    def encode(
        self, timestamp: int, samples: Samples, as_base: bool, counters: Counter[str]
    ) -> bytes:
        """Return a block that is `samples` once the receiver has mixed its antennas."""
        count = samples.shape[-1]
        if (antennas := samples.size // count) > 1:
            rows = _unmixing(self, antennas) @ samples
            samples = rows.T if self.layout in "AB" else rows
        parts = np.empty(2 * samples.size, np.int16)
        conversion.to_integers.unchecked(clipped(samples.ravel(), LARGEST_INTEGER, counters), parts)
        magic = (_BASE_MAGIC if as_base else _UE_MAGIC) * (self.layout == "A")
        header = _HEADER.pack(count, antennas, timestamp, 0, 0)
        return b"".join([magic, header, self._extra(antennas), parts.data])

    def mixing(self, antennas: int) -> np.ndarray:
        """What a receiver with no channel model multiplies the antennas by."""
        distances = np.abs(np.subtract.outer(*[np.arange(antennas)] * 2))
        if self.is_early and antennas <= len(_EARLY_LEAKS):
            return np.array(_EARLY_LEAKS)[distances]
        return np.where(distances, 0.2 / np.maximum(distances, 1), 1)

    def _extra(self, antennas: int) -> bytes:
        """What follows the header when there is one beam and no gain."""
        if self.layout == "B":
            return b""
        extras = {"C": _ONE_BEAM, "D": bytes(2 * antennas), "E": bytes(4 * antennas)}
        return extras.get(self.layout, b"")


@functools.cache
def _unmixing(wire: Wire, antennas: int) -> np.ndarray:
    return np.linalg.inv(wire.mixing(antennas)).astype(np.complex64)


def recognise(data: memoryview, antennas: int, is_all: bool) -> Wire | None:
    """Return the wire of a greeting, or None until the next header is there to tell its length.

    `is_all` says that nothing more will come before an answer.
    """
    if data[: len(_BASE_MAGIC)] == _BASE_MAGIC:
        return Wire("A", is_early=True)
    if len(data) < _HEADER.size:
        return None
    count, given, greeted, _, _ = _HEADER.unpack_from(data)
    if count != 1:
        raise StreamError("it does not greet as rfsimulator does")
    _check_header(count, given, greeted, antennas)
    lengths: dict[Layout, int] = {"B": 4 * antennas, "D": 6 * antennas, "E": 8 * antennas}
    if data[_HEADER.size : _HEADER.size + len(_ONE_BEAM)] == _ONE_BEAM:
        lengths = {"C": len(_ONE_BEAM) + 4 * antennas, **lengths}
    has_all_headers = len(data) >= 2 * _HEADER.size + max(8 + 4 * antennas, 8 * antennas)
    for layout, length in lengths.items() if has_all_headers or is_all else ():
        rest = data[_HEADER.size + length :]
        if len(data) == _HEADER.size + length and is_all:
            return Wire(layout, is_early=layout == "B")
        if len(rest) >= _HEADER.size:
            count, given, timestamp, *options = _HEADER.unpack_from(rest)
            is_header = count and given == antennas and not any(options)
            if is_header and 0 <= timestamp - greeted <= MAX_BLOCK_VALUES:
                # Early releases date a greeting at their last sample, and later ones at the next.
                return Wire(layout, is_early=layout == "B" and timestamp == greeted + 1)
    if has_all_headers:
        raise StreamError("its greeting has none of the five known layouts; give ?layout=")
    return None


def _check_header(count: int, given: int, timestamp: int, antennas: int) -> None:
    if count * given > MAX_BLOCK_VALUES or timestamp > MAX_SAMPLE_INDEX // 4 or not 0 < given <= 64:
        raise StreamError("it sent a header that makes no sense; check the port, and ?layout=")
    if given != antennas:
        raise StreamError(
            f"it transmits on {given} antenna{'s' * (given > 1)}, not {antennas}; "
            f"add ?antennas={given} to the address"
        )
