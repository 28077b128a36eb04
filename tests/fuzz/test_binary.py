"""Tag headers, PMTs, traces, and the headers of recordings."""

import io
import struct
import tarfile
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import soundfile

import chanemu as ce
from chanemu.io.files.wav_input import describe_wav_stream
from chanemu.io.zeromq import control, header, pmt
from chanemu.io.zeromq.unpacker import Unpacker
from tests.fuzz.mutation import cases, damaged_bytes, damaged_text, damaged_tree, parse_or_refuse
from tests.io.files.support import read, write
from tests.user_files import KINDS

VALUE = {
    "a": [1, 2**40, pmt.UInt64(7), 0.5, 1j, None, True],
    "b": (pmt.Pair("x", {"y": np.arange(3, dtype="f4")}), b"bytes"),
}
FORMAT = {"version": 1, "sample_rate_hz": 1e6, "antennas": 2, "real": False, "vlen": 1}
TAGS = [
    [control.INDEX, control.FORMAT_KEY, FORMAT],
    [control.INDEX, control.PROVENANCE_KEY, b'[{"seed": 1}]'],
    [5, "rx_rate", 1e6],
    [5, "rx_freq", 1e9],
    [6, "any", VALUE],
]


def test_a_damaged_pmt_is_refused_or_encodes_again():
    def round_trip(data):
        encoded = pmt.encode(pmt.Decoder(data).value())
        assert pmt.encode(pmt.Decoder(encoded).value()) == encoded

    for rng in cases("pmt", 3000):
        parse_or_refuse(round_trip, damaged_bytes(rng, pmt.encode(VALUE)), pmt.PmtError)


def message(rng):
    tags = rng.sample(TAGS, rng.randrange(1, len(TAGS)))
    values = [value for *_, value in tags]
    if is_structural := rng.random() < 0.5:
        values = damaged_tree(rng, values * 2)
    encoded = []
    for (index, key, _), value in zip(tags, values, strict=False):
        encoded += (
            parse_or_refuse(
                lambda t: [header.encode_tag(t)], ce.Tag(index, key, value), pmt.PmtError
            )
            or []
        )
    whole = header.OPENING.pack(header.MAGIC, 5, len(encoded)) + b"".join(encoded) + bytes(64)
    return whole if is_structural else damaged_bytes(rng, whole)


@pytest.mark.parametrize("has_tags", [True, False])
def test_damaged_messages_give_tags_within_their_samples_or_a_short_fault(has_tags):
    def unpack(messages):
        unpacker = Unpacker(
            "peer", Counter(), tags=has_tags, sample_rate_hz=None, antennas=None, vlen=1,
            max_message_bytes=2**20,
        )  # fmt: skip
        for each in messages:
            start = unpacker.position
            if chunk := unpacker.unpack(memoryview(each)):
                assert 8 * chunk.samples.size <= len(each)
                assert all(start <= tag.index < unpacker.position for tag in chunk.tags)

    for rng in cases("messages", 600):
        parse_or_refuse(unpack, [message(rng), message(rng)], ce.ChanemuError)


def whole_recording(path):
    if path.suffix == ".sigmf":
        with tarfile.open(path, "w") as archive:
            for name, body in [
                ("meta", KINDS["capture.sigmf-meta"].text.encode()),
                ("data", bytes(400)),
            ]:
                member = tarfile.TarInfo(f"é.sigmf-{name}")
                member.size = len(body)
                archive.addfile(member, io.BytesIO(body))
        return path.read_bytes()[:4608]
    if path.stem == "ours":
        write(path, np.zeros(10), ce.StreamFormat(1e6, carrier_hz=1e9))
    else:
        subtype, container = path.stem.upper().split("-")
        soundfile.write(path, np.zeros((10, 2)), 48_000, subtype, format=container)
    return path.read_bytes()


def with_right_checksums(archive):
    """Otherwise tarfile stops at the first damaged header, and nothing behind it is tried."""
    blocks = [bytearray(archive[at : at + 512]) for at in range(0, len(archive), 512)]
    for block in blocks:
        if block[257:262] == b"ustar":
            block[148:156] = b" " * 8
            block[148:156] = b"%06o\0 " % sum(block)
    return b"".join(blocks)


@pytest.mark.filterwarnings("ignore:.*is cut short")
@pytest.mark.parametrize(
    "name",
    [
        "ours.wav", "ours.rf64", "pcm_24-wavex.wav", "ulaw-wav.wav", "pcm_16-aiff.aiff",
        "pcm_16-au.au", "pcm_16-flac.flac", "a.sigmf",
    ],
)  # fmt: skip
def test_a_damaged_recording_invents_no_samples(name):
    path = Path(name)
    whole = whole_recording(path)

    def read_file(content):
        path.write_bytes(content)
        got = read(path)
        assert got.samples.size <= len(content) or path.suffix == ".flac"
        assert min(got.counters.values(), default=0) >= 0

    def read_stream(content):
        assert describe_wav_stream(path, io.BytesIO(content).read, None).frame_bytes > 0

    for rng in cases(name, 200):
        content = with_right_checksums(damaged_bytes(rng, whole))
        parse_or_refuse(read_file, content, ce.ChanemuError if "flac" in name else ce.InputError)
        parse_or_refuse(read_stream, content)


@pytest.mark.parametrize("size_bytes", [2**33 - 1, -512, 2**80])
@pytest.mark.parametrize("kind", [tarfile.XHDTYPE, tarfile.GNUTYPE_LONGNAME, tarfile.REGTYPE])
def test_an_archive_whose_header_lies_about_its_size(size_bytes, kind):
    member = tarfile.TarInfo("a.sigmf-meta")
    member.size, member.type = size_bytes, kind
    Path("a.sigmf").write_bytes(member.tobuf(tarfile.GNU_FORMAT) * 4)
    with pytest.raises(ce.InputError, match="archive"):
        read("a.sigmf")


ARRAYS = {
    "chanemu_trace_version": 1, "times_s": [0.0, 1.0], "gains": [[1, 0.5], [0.1, 0.2]],
    "delays_s": [[0, 0], [1e-6, 2e-6]], "carrier_hz": 1e9, "smooth": True,
}  # fmt: skip


def npy(value):
    file = io.BytesIO()
    try:
        np.save(file, np.array(value))
    except ValueError:  # rows of unequal length
        np.save(file, np.array([None]))
    return file.getvalue()


def npz(members, compression=zipfile.ZIP_STORED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", compression) as archive:
        for name, body in members.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), body, compression)
    return file.getvalue()


def npy_header(text):
    return b"\x93NUMPY\2\0" + struct.pack("<I", len(text.encode())) + text.encode()


def damaged_trace(rng):
    action = rng.randrange(4)
    members = {k: npy(v) for k, v in (ARRAYS if action else damaged_tree(rng, ARRAYS)).items()}
    if action == 1:
        text = "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 2), }"
        members[rng.choice(list(members))] = npy_header(damaged_text(rng, text)) + bytes(32)
    elif action == 2:
        name = rng.choice(list(members))
        members[name] = damaged_bytes(rng, members[name])
    whole = npz(members, rng.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2]))
    return damaged_bytes(rng, whole) if action == 3 else whole


def load_trace(content):
    Path("a.npz").write_bytes(content)
    trace = ce.Trace.load("a.npz")
    assert np.isfinite(trace.gains).all() and np.isfinite(trace.duration_s)


def test_damaged_traces():
    load_trace(npz({name: npy(value) for name, value in ARRAYS.items()}))
    for rng in cases("trace", 400):
        parse_or_refuse(load_trace, damaged_trace(rng))


@pytest.mark.parametrize("shape", [(10**30, -1), (10**30, 0)])
def test_a_trace_with_an_impossible_shape(shape):
    text = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}"
    with pytest.raises(ce.InputError, match="impossible"):
        load_trace(npz({"times_s": npy_header(text)}))


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_trace_whose_two_sizes_both_lie_allocates_nothing(compression):
    text = "{'descr': '<f8', 'fortran_order': False, 'shape': (400000000,), }"
    content = bytearray(npz({"times_s": npy_header(text)}, compression))
    struct.pack_into("<I", content, content.index(b"PK\1\2") + 24, 3_300_000_000)
    with pytest.raises(ce.InputError, match="cut short"):
        load_trace(content)
