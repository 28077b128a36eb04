"""The header of a WAV or RF64 file, including the untidy ones that recorders leave."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from chanemu.core.errors import InputError
from chanemu.io.files.audio import describe_audio
from chanemu.io.files.encoding import Encoding
from chanemu.io.files.recording import Recording, Span, channel_layout

PCM, IEEE_FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0xFFFFFFFF
AUXI_CARRIER_OFFSET = 32

_MAX_CHUNKS = 4096
_MAX_KEPT_CHUNK_BYTES = 2**16
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")
_XML_CARRIER = re.compile(rb'RadioCenterFreq="(\d{1,12})"')
_KINDS = {
    (PCM, 8): "u", (PCM, 16): "i", (PCM, 24): "i", (PCM, 32): "i",
    (IEEE_FLOAT, 32): "f", (IEEE_FLOAT, 64): "f",
}  # fmt: skip


@dataclass
class _Header:
    chunks: dict[bytes, bytes]
    riff_bytes: int
    data_bytes: int
    is_rf64: bool

    @property
    def size_is_placeholder(self) -> bool:
        """Programs that cannot seek back write 0, or a size just under 2 or 4 GiB."""
        if self.is_rf64:
            return not 0 < self.data_bytes < 2**62
        size = self.data_bytes
        return size == 0 or 0x7FFF0000 <= size <= 0x80000000 or size >= 0xFFFFFF00


def describe_wav(path: Path, real: bool | None) -> Recording:
    """Find the samples of a WAV file."""
    with path.open("rb") as file:
        header = _read_header(file.read, lambda count: file.seek(count, io.SEEK_CUR))
        offset_bytes = file.tell()
        # After the header, which in a growing file would otherwise promise more than this.
        file_bytes = file.seek(0, io.SEEK_END)
        span = Span(offset_bytes, _true_size(file, header, offset_bytes, file_bytes))
        for name, body in _chunks(file, _padded_end(span), file_bytes):
            if name in (b"fmt ", b"auxi"):
                kept_bytes = min(body.size_bytes, _MAX_KEPT_CHUNK_BYTES)
                header.chunks.setdefault(name, file.read(kept_bytes))
    recording = _describe(path, header, real, [span])
    if recording is None:
        return describe_audio(path, real)
    if not header.size_is_placeholder:
        promised_samples = header.data_bytes // recording.frame_bytes
        recording.missing_samples = max(promised_samples - (recording.total_samples or 0), 0)
    return recording


def describe_wav_stream(path: Path, read: Callable[[int], bytes], real: bool | None) -> Recording:
    """Read a stream up to its first sample."""

    consumed_bytes = 0

    def take(count: int) -> bytes:
        nonlocal consumed_bytes
        consumed_bytes += count
        return read(count)

    def skip(count: int) -> None:
        while count and (skipped := len(take(min(count, _MAX_KEPT_CHUNK_BYTES)))):
            count -= skipped

    header = _read_header(take, skip)
    recording = _describe(path, header, real, [])
    if recording is None:
        raise InputError("compressed WAV cannot come through a pipe; send PCM or float")
    if not header.size_is_placeholder:
        recording.total_samples = header.data_bytes // recording.frame_bytes
        recording.may_run_on = header.riff_bytes + 8 <= consumed_bytes + header.data_bytes
    return recording


def _read_header(read: Callable[[int], bytes], skip: Callable[[int], object]) -> _Header:
    start = read(12)
    if len(start) < 12 and start[:1] in b"RB":
        raise InputError("it is empty, or cut short within its WAV header")
    if start[:4] not in (b"RIFF", b"RF64", b"BW64") or start[8:] != b"WAVE":
        raise InputError("this is not a WAV file; if it is raw IQ, name it .cf32, .cs16 or .cu8")
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MAX_CHUNKS):
        label = read(8)
        if len(label) < 8:
            break
        name, size = struct.unpack("<4sI", label)
        if name == b"data":
            if start[:4] != b"RIFF" and len(chunks.get(b"ds64", b"")) >= 16:
                riff_bytes, size = struct.unpack_from("<QQ", chunks[b"ds64"])
                return _Header(chunks, riff_bytes, size, True)
            return _Header(chunks, int.from_bytes(start[4:8], "little"), size, False)
        kept = min(size, _MAX_KEPT_CHUNK_BYTES) if name in (b"fmt ", b"ds64", b"auxi") else 0
        chunks[name] = read(kept)
        skip(size - kept + size % 2)
    raise InputError("the WAV header has no data chunk; the file is cut short or damaged")


def _true_size(file: BinaryIO, header: _Header, offset_bytes: int, file_bytes: int) -> int:
    """Believe the stated size where the rest of the file bears it out."""
    available = file_bytes - offset_bytes
    size = header.data_bytes
    if size >= available or (size == UNKNOWN_SIZE and not header.is_rf64):
        return available
    if not header.is_rf64:
        size += (available - size) // 2**32 * 2**32  # it wrapped at 4 GiB
    end = _padded_end(Span(offset_bytes, size))
    if end == file_bytes and size:
        return size
    # Samples can look like the label of a chunk, but hardly like chunks that end with the file.
    last_end = max((sum(body) for _, body in _chunks(file, end, file_bytes)), default=end)
    file.seek(last_end + last_end % 2)
    if (last_end > end and file_bytes - last_end < 2) or file.read(3) in (b"ID3", b"TAG"):
        return size
    # A header that ends with the data, in a file that does not, was left by a stopped recorder.
    is_stale = header.riff_bytes + 8 <= end
    return available if header.size_is_placeholder or is_stale else size


def _padded_end(span: Span) -> int:
    return span.offset_bytes + span.size_bytes + span.size_bytes % 2


def _chunks(file: BinaryIO, position: int, file_bytes: int) -> Iterator[tuple[bytes, Span]]:
    """Yield the name and the body of each whole chunk from `position`, with `file` at the body."""
    for _ in range(_MAX_CHUNKS):
        file.seek(position)
        label = file.read(8)
        body = Span(position + 8, int.from_bytes(label[4:], "little"))
        if not _CHUNK_NAME.fullmatch(label[:4]) or sum(body) > file_bytes:
            return
        yield label[:4], body
        position = _padded_end(body)


def _describe(
    path: Path, header: _Header, real: bool | None, spans: list[Span]
) -> Recording | None:
    """Return None for a codec such as µ-law."""
    fmt = header.chunks.get(b"fmt ", b"")
    if len(fmt) < 16:
        raise InputError("the WAV header has no format chunk; the file is damaged")
    codec, channels, rate_hz, _, frame_bytes, valid_bits = struct.unpack_from("<HHIIHH", fmt)
    if codec == EXTENSIBLE:
        codec = int.from_bytes(fmt[24:26], "little")
    if codec not in (PCM, IEEE_FLOAT):
        return None
    bits = -(-valid_bits // 8) * 8
    if channels and frame_bytes * 8 > bits * channels:  # such as 24 bits stored in 32
        bits = frame_bytes // channels * 8
    if not channels or (codec, bits) not in _KINDS:
        raise InputError(f"the WAV header is damaged: {channels} channels of {bits} bits")
    real, antennas = channel_layout(channels, real)
    return Recording(
        path,
        Encoding(_KINDS[codec, bits], bits, real, pcm=True),
        antennas,
        spans,
        sample_rate_hz=float(rate_hz) or None,
        carrier_hz=_carrier_hz(header.chunks.get(b"auxi", b"")),
    )


def _carrier_hz(auxi: bytes) -> float | None:
    text = auxi.replace(b"\0", b"")
    if text.lstrip(b"\xff\xfe").startswith((b"<?xml", b"<SDR")):  # SDR Console's, in UTF-16
        match = _XML_CARRIER.search(text)
        return float(match[1]) if match else None
    field = auxi[AUXI_CARRIER_OFFSET : AUXI_CARRIER_OFFSET + 4]
    return float(int.from_bytes(field, "little")) or None
