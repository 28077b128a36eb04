"""How samples are stored as bytes, and the conversion each way.

In between they are "parts": float32 shaped (n, channels), where I and Q are a channel each.
"""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chanemu.core.errors import InputError
from chanemu.core.stream import Samples

Parts = NDArray[np.float32]
Bytes = NDArray[np.uint8]

# Converting this many at a time keeps every pass within the cache.
CHUNK_SAMPLES = 32768

_NAME = re.compile(r"([cr]?)([fisu])(8|16|24|32|64)(?:_?([lb])e)?")
_WIDTHS = {"f": (32, 64), "i": (8, 16, 24, 32), "u": (8, 16, 32)}
_ALIASES = {
    "fc32": "cf32", "fc64": "cf64", "sc16": "cs16", "sc8": "cs8",
    "complex64": "cf32", "complex128": "cf64",
}  # fmt: skip


def interleave(samples: Samples, real: bool) -> Parts:
    """Turn (antennas, n) samples into frames, with or without Q."""
    rows: NDArray[Any] = samples.real if real else samples
    # Stacking copies row by row, where a transposed copy would loop once a frame.
    frames = np.ascontiguousarray(rows.T) if len(rows) == 1 else np.stack(list(rows), axis=1)
    return frames.view(np.float32)


@dataclass(frozen=True)
class Encoding:
    """One sample format, such as complex int16."""

    kind: str
    """As in numpy: f, i or u."""
    bits: int
    """The width of one part."""
    real: bool = False
    big_endian: bool = False
    pcm: bool = False
    """Unsigned 8-bit IQ has its zero at 128 as in WAV, not at 127.5 as from an RTL-SDR."""

    @classmethod
    def parse(cls, name: str) -> "Encoding":
        """Read a name such as cs16, s16 or SigMF's ci16_le."""
        folded = name.strip().lower()
        match = _NAME.fullmatch(_ALIASES.get(folded, folded))
        if match:
            kind, bits = match[2].replace("s", "i"), int(match[3])
            if bits in _WIDTHS[kind]:
                return cls(kind, bits, match[1] != "c", match[4] == "b" and bits > 8)
        raise InputError(
            f"{name!r} is not a sample format; use cf32, cs16, cs8 or cu8 for IQ, "
            "f32 or s16 for a real signal, or a SigMF datatype"
        )

    @property
    def sigmf_datatype(self) -> str:
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"{'r' if self.real else 'c'}{self.kind}{self.bits}{order}"

    def channels(self, antennas: int) -> int:
        return antennas if self.real else 2 * antennas

    def frame_bytes(self, antennas: int) -> int:
        """The size of one sample of every antenna."""
        return self.channels(antennas) * self.bits // 8

    @property
    def _dtype(self) -> np.dtype[Any]:
        size = 4 if self.bits == 24 else self.bits // 8
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{size}")

    @property
    def _zero_and_full_scale(self) -> tuple[float, float]:
        if (self.kind, self.bits, self.real, self.pcm) == ("u", 8, False, False):
            return 127.5, 127.5
        half_range = 2.0 ** (self.bits - 1)
        return half_range if self.kind == "u" else 0.0, half_range

    @property
    def _low_three_bytes(self) -> slice:
        return slice(1, 4) if self.big_endian else slice(0, 3)

    def decode(self, raw: Bytes, antennas: int) -> Parts:
        """Convert whole frames. The result may share memory with `raw`."""
        stored = self._widen(raw) if self.bits == 24 else raw.view(self._dtype)
        if self.kind == "f":
            with np.errstate(over="ignore", invalid="ignore"):  # the runtime counts non-finites
                parts = stored.astype(np.float32, copy=False)
        else:
            zero, full_scale = self._zero_and_full_scale
            # In float32, the offset of uint32 would swallow a quiet signal.
            parts = stored.astype(np.float64 if zero > 2**24 else np.float32)
            if zero:
                parts -= zero
            parts /= full_scale
        return np.asarray(parts, np.float32).reshape(-1, self.channels(antennas))

    def _widen(self, raw: Bytes) -> NDArray[Any]:
        """Read 24-bit integers as overlapping 32-bit ones, and shift the spare byte out."""
        spare = np.zeros(1, np.uint8)
        padded = np.concatenate([raw, spare] if self.big_endian else [spare, raw])
        overlapping = np.ndarray(len(raw) // 3, self._dtype, padded, strides=3)
        widened: NDArray[Any] = overlapping >> 8
        return widened

    def encode(self, parts: Parts, counters: Counter[str]) -> Bytes:
        """Convert to bytes, counting the samples that do not fit."""
        raw = self._quantise(parts, counters).reshape(-1).view(np.uint8)
        if self.bits != 24:
            return raw
        packed = np.empty((parts.size, 3), np.uint8)
        for place, column in enumerate(raw.reshape(-1, 4)[:, self._low_three_bytes].T):
            packed[:, place] = column
        return packed.reshape(-1)

    def _quantise(self, parts: Parts, counters: Counter[str]) -> NDArray[Any]:
        """Return the numbers to store: scaled, rounded and clipped."""
        if self.kind == "f" or not parts.size:
            return parts.astype(self._dtype, copy=False)
        zero, full_scale = self._zero_and_full_scale
        with np.errstate(over="ignore", invalid="ignore"):
            levels = np.multiply(parts, full_scale, dtype="f8" if self.bits > 24 else "f4")
            if zero:
                levels += zero
            np.rint(levels, out=levels)
        lowest = zero - full_scale
        highest = lowest + 2**self.bits - 1
        if not lowest <= levels.min() <= levels.max() <= highest:  # false for NaN too
            # Exactly +1.0 is one step past the top, which is rounding and not overload.
            self._count(
                counters, "clipped_samples", (levels < lowest) | (levels > zero + full_scale)
            )
            undefined = np.isnan(levels)
            if self._count(counters, "non_finite_samples", undefined):
                levels[undefined] = round(zero)
            np.clip(levels, lowest, highest, out=levels)
        stored: NDArray[Any] = levels.astype(self._dtype)
        return stored

    def _count(self, counters: Counter[str], name: str, flags: NDArray[np.bool_]) -> int:
        count = int(np.count_nonzero(flags if self.real else flags.view(np.uint16)))
        if count:
            counters[name] += count
        return count
