"""The header of a WAV file that is being written, which turns into RF64 past 4 GiB."""

import math
import struct

from chanemu.core.errors import InputError
from chanemu.io.files.recording import RATE_TOLERANCE
from chanemu.io.files.wav_input import AUXI_CARRIER_OFFSET, IEEE_FLOAT, PCM, UNKNOWN_SIZE
from chanemu.io.files.writers import Output

_AUXI_BYTES = 164
_DS64 = struct.Struct("<QQQI")
_MAX_AUDIO_RATE_HZ = 192_000


def check_wav(output: Output) -> None:
    """Refuse a rate or a sample format that WAV cannot describe."""
    encoding, rate_hz = output.encoding, output.sample_rate_hz
    if not math.isclose(rate_hz, round(rate_hz), rel_tol=RATE_TOLERANCE) or round(rate_hz) >= 2**32:
        raise InputError(f"WAV cannot hold a rate of {rate_hz:.12g} Hz; use .sigmf-meta")
    if encoding.big_endian or (encoding.kind == "u") != (encoding.bits == 8):
        names = "u8, s16, s24, s32 or f32" if encoding.real else "cu8, cs16, cs24, cs32 or cf32"
        raise InputError(f"WAV cannot hold {encoding.sigmf_datatype}; use format={names}")


def wav_header(output: Output, data_bytes: int | None, *, always_rf64: bool = False) -> bytes:
    """Return the bytes before the first sample. `data_bytes` is None in a pipe."""
    frames = (data_bytes or 0) // output.frame_bytes
    chunks = _format_chunks(output, frames) + _carrier_chunk(output)
    if data_bytes is None:
        return _riff(b"RIFF", UNKNOWN_SIZE, chunks, UNKNOWN_SIZE)
    has_room_for_ds64 = always_rf64 or not _is_plain_audio(output)
    spare = _chunk(b"JUNK", bytes(_DS64.size)) if has_room_for_ds64 else b""
    riff_bytes = 4 + len(spare) + len(chunks) + 8 + data_bytes + data_bytes % 2
    if riff_bytes < UNKNOWN_SIZE and not always_rf64:
        return _riff(b"RIFF", riff_bytes, spare + chunks, data_bytes)
    if not has_room_for_ds64:
        return _riff(b"RIFF", UNKNOWN_SIZE, chunks, UNKNOWN_SIZE)
    ds64 = _chunk(b"ds64", _DS64.pack(riff_bytes, data_bytes, frames, 0))
    return _riff(b"RF64", UNKNOWN_SIZE, ds64 + chunks, UNKNOWN_SIZE)


def _is_plain_audio(output: Output) -> bool:
    """Simple decoders, such as direwolf's atest, accept only the classic 44-byte header."""
    encoding = output.encoding
    return encoding.real and encoding.bits <= 16 and output.sample_rate_hz <= _MAX_AUDIO_RATE_HZ


def _format_chunks(output: Output, frames: int) -> bytes:
    is_float = output.encoding.kind == "f"
    rate_hz = round(output.sample_rate_hz)
    fmt = struct.pack(
        "<HHIIHH",
        IEEE_FLOAT if is_float else PCM,
        output.channels,
        rate_hz,
        min(rate_hz * output.frame_bytes, UNKNOWN_SIZE),
        output.frame_bytes,
        output.encoding.bits,
    )
    if not is_float:
        return _chunk(b"fmt ", fmt)
    fact = struct.pack("<I", min(frames, UNKNOWN_SIZE))
    return _chunk(b"fmt ", fmt + bytes(2)) + _chunk(b"fact", fact)


def _carrier_chunk(output: Output) -> bytes:
    carrier_hz = round(output.carrier_hz or 0)
    if output.encoding.real or not 0 < carrier_hz < 2**32:
        return b""
    auxi = bytearray(_AUXI_BYTES)
    struct.pack_into("<II", auxi, AUXI_CARRIER_OFFSET, carrier_hz, round(output.sample_rate_hz))
    return _chunk(b"auxi", bytes(auxi))


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body


def _riff(magic: bytes, riff_bytes: int, chunks: bytes, data_bytes: int) -> bytes:
    start = struct.pack("<4sI4s", magic, riff_bytes, b"WAVE")
    return start + chunks + struct.pack("<4sI", b"data", data_bytes)
