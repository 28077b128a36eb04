"""FLAC, Ogg and the other inputs that only soundfile can decode."""

import contextlib
import io
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from chanemu.core.errors import InputError, warn
from chanemu.io.files.encoding import Encoding, Parts
from chanemu.io.files.recording import Recording, Span, channel_layout

_UNKNOWN_FRAMES = 2**62
_PLAIN_SUBTYPES = {
    "PCM_S8": ("i", 8), "PCM_U8": ("u", 8), "PCM_16": ("i", 16), "PCM_24": ("i", 24),
    "PCM_32": ("i", 32), "FLOAT": ("f", 32), "DOUBLE": ("f", 64),
}  # fmt: skip
_PART_BITS = {"ULAW": 8, "ALAW": 8} | {name: bits for name, (_, bits) in _PLAIN_SUBTYPES.items()}
# libsndfile corrects a size silently, and only its log tells.
_CORRECTED_SIZE = re.compile(r"^\s*(?:data|Data Size|SSND|riff)\s*: (\d+) \(should be (\d+)", re.M)
_CUT_OGG = re.compile("Junk after the last page|lacks an end-of-stream")


@contextlib.contextmanager
def _decoding(path: Path) -> Iterator[tuple[Any, io.FileIO]]:
    """Open a decoder, and the file beneath it, whose position shows how far it has read."""
    import soundfile

    class Sequential(soundfile.SoundFile):  # type: ignore[misc]
        # Otherwise it seeks after each read, which fails in a FLAC of unknown length.
        def seekable(self) -> bool:
            return False

    with io.FileIO(path) as file:
        try:
            # Given a name, it takes any file that ends in .au for headerless µ-law.
            decoder = Sequential(os.dup(file.fileno()) if os.name == "posix" else path)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"its header is cut short, damaged or not audio ({_cause(error)})"
            ) from None
        with decoder:
            yield decoder, file


def _cause(error: Any) -> str:
    return str(error.error_string).removeprefix("Error : ").rstrip(".")


def describe_audio(path: Path, real: bool | None) -> Recording:
    """Read an audio file's header."""
    with _decoding(path) as (decoder, file):
        real, antennas = channel_layout(decoder.channels, real)
        rate_hz = float(decoder.samplerate)
        if not decoder.frames and (span := _unannounced_samples(decoder, file)):
            kind, bits = _PLAIN_SUBTYPES[decoder.subtype]
            big_endian = bits > 8 and decoder.endian != "LITTLE"
            encoding = Encoding(kind, bits, real, big_endian, pcm=True)
            return Recording(path, encoding, antennas, [span], sample_rate_hz=rate_hz)
        return Recording(
            path,
            Encoding("f", 32, real),
            antennas,
            total_samples=decoder.frames if decoder.frames < _UNKNOWN_FRAMES else None,
            missing_samples=_missing_samples(decoder),
            compressed=True,
            sample_rate_hz=rate_hz,
        )


def _unannounced_samples(decoder: Any, file: io.FileIO) -> Span | None:
    """Find what follows a header that says 0, as it does until its writer closes the file."""
    if decoder.format not in ("AIFF", "AU", "CAF", "WAV", "WAVEX"):
        return None
    with contextlib.suppress(RuntimeError):
        decoder.seek(0)
    offset_bytes = file.tell()
    size_bytes = file.seek(0, io.SEEK_END) - offset_bytes
    if size_bytes <= 0:
        return None
    if decoder.subtype not in _PLAIN_SUBTYPES or not offset_bytes:
        raise InputError("its header gives no length; wait until its writer has closed it")
    return Span(offset_bytes, size_bytes)


def _missing_samples(decoder: Any) -> int:
    for stated, found in (map(int, sizes) for sizes in _CORRECTED_SIZE.findall(decoder.extra_info)):
        # A writer that cannot seek back states a size just under 2 or 4 GiB, or 8 EiB.
        if found < stated < 0x7F000000:
            if bits := _PART_BITS.get(decoder.subtype):
                return int(-((found - stated) * 8 // (bits * decoder.channels)))
            return int((stated - found) * decoder.frames // max(found, 1))
    return 0


class AudioReader:
    """Decodes an audio file, as far as it goes."""

    def __init__(self, recording: Recording, counters: Counter[str]) -> None:
        self._recording = recording
        self._counters = counters
        self._opened = contextlib.ExitStack()
        self._decoder, self._file = self._opened.enter_context(_decoding(recording.path))
        self._decoded_samples = 0
        self._is_cut = False
        self._has_ended = False

    def read(self, max_samples: int) -> Parts | None:
        if self._has_ended:
            return None
        if not self._is_cut and len(parts := self._decode(max_samples)):
            self._decoded_samples += len(parts)
            return parts
        self._has_ended = True
        if (missing := (self._recording.total_samples or 0) - self._decoded_samples) > 0:
            self._counters["missing_samples"] += missing
        elif self._is_cut or _CUT_OGG.search(self._decoder.extra_info):
            warn(f"{self._recording.path} is cut short; its last, partial block is left out")
        return None

    def _decode(self, max_samples: int) -> Parts:
        # A read that fails returns no count, so what it did decode shows against NaN.
        parts = np.full((max_samples, self._decoder.channels), np.nan, np.float32)
        try:
            return parts[: len(self._decoder.read(out=parts))]
        except RuntimeError as error:
            if self._file.tell() < os.fstat(self._file.fileno()).st_size:
                raise OSError(f"it is damaged ({_cause(error)})") from None
        self._is_cut = True
        return parts[: np.count_nonzero(~np.isnan(parts[:, -1]))]

    def close(self) -> None:
        self._opened.close()
