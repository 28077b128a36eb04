import contextlib
import struct

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from chanemu.io.files.encoding import Encoding
from chanemu.io.files.wav_output import wav_header
from chanemu.io.files.writers import Output
from tests.io.files.support import noise, read, write

SUBTYPES = {
    "cu8": "PCM_U8", "cs16": "PCM_16", "cs24": "PCM_24", "cs32": "PCM_32",
    "cf32": "FLOAT", "cf64": "DOUBLE",
}  # fmt: skip
X = noise(1001)
STEREO = np.stack([X.real, X.imag], axis=1)
LEVELS = np.arange(-100, 100, dtype="<i2")
VALUES = (LEVELS / 32768).view(complex)


def chunk(name, body, size=None):
    label = name + struct.pack("<I", len(body) if size is None else size)
    return label + body + bytes(len(body) % 2)


def riff(*chunks, size=None):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks), size)


FMT = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 250_000, 1_000_000, 4, 16))
DATA = chunk(b"data", LEVELS.tobytes())


def decoded_by_libsndfile(path):
    return soundfile.read(path)[0].view(complex).T.squeeze()


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", SUBTYPES.values())
def test_reads_iq_as_libsndfile_does(tmp_path, container, subtype):
    path = tmp_path / "a.wav"
    soundfile.write(path, STEREO, 2_048_000, subtype, format=container)
    got = read(path)
    assert_allclose(got.samples, decoded_by_libsndfile(path), atol=5e-8)
    assert (got.format, got.counters) == (ce.StreamFormat(2.048e6), {})


@pytest.mark.parametrize(("extension", "container"), [("wav", "WAV"), ("rf64", "RF64")])
@pytest.mark.parametrize(("name", "subtype"), SUBTYPES.items())
def test_libsndfile_reads_the_output(tmp_path, extension, container, name, subtype):
    path, x = tmp_path / f"a.{extension}", noise(20_001, antennas=2)
    write(path, x, ce.StreamFormat(30.72e6, 2, carrier_hz=2.14e9), format=name)
    info = soundfile.info(path)
    assert (info.format, info.subtype, info.samplerate) == (container, subtype, 30_720_000)
    assert_allclose(decoded_by_libsndfile(path), x, atol=0.71 * 2.0 ** (1 - int(name[2:])))


def test_the_carrier_is_written_at_offset_32_of_auxi(tmp_path):
    write(tmp_path / "a.wav", X, ce.StreamFormat(1e6, carrier_hz=433.92e6))
    body = (tmp_path / "a.wav").read_bytes().partition(b"auxi")[2][4:]
    assert struct.unpack_from("<II", body, 32) == (433_920_000, 1_000_000)


BINARY_AUXI = chunk(b"auxi", bytes(32) + struct.pack("<I", 7_100_000) + bytes(128))
XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="7100000"/></SDR-XML-Root>'


@pytest.mark.parametrize(
    ("name", "chunks"),
    [
        ("a.wav", [FMT, BINARY_AUXI, DATA]),
        ("a.wav", [FMT, DATA, BINARY_AUXI]),
        ("a.wav", [FMT, chunk(b"auxi", XML.encode("utf-16-le")), DATA]),
        ("SDRSharp_20190521_170204Z_7100000Hz_IQ.wav", [FMT, DATA]),
        ("SDRuno_20251123_173458Z_7100kHz.wav", [FMT, DATA]),
        ("SDRconnect_IQ_20251123_173458_7100000HZ.wav", [FMT, DATA]),
    ],
)
def test_the_carrier_comes_from_auxi_or_the_name(tmp_path, name, chunks):
    (tmp_path / name).write_bytes(riff(*chunks))
    got = read(tmp_path / name)
    assert got.format == ce.StreamFormat(250e3, carrier_hz=7.1e6)
    assert_array_equal(got.samples, VALUES)


UNTIDY = {
    "odd chunks around": riff(chunk(b"LIST", b"abc"), FMT, DATA, chunk(b"note", b"x" * 21)),
    "size 0": riff(FMT, chunk(b"data", LEVELS.tobytes(), 0), size=0),
    "size unknown": riff(FMT, chunk(b"data", LEVELS.tobytes(), 2**32 - 1), size=2**32 - 1),
    "size left behind": riff(FMT, chunk(b"data", LEVELS.tobytes(), 40), size=76),
    "ID3 appended": riff(FMT, DATA) + b"ID3\x03" + bytes(60),
}


@pytest.mark.parametrize("kind", UNTIDY)
def test_untidy_headers_give_exactly_the_samples(tmp_path, kind):
    (tmp_path / "a.wav").write_bytes(UNTIDY[kind])
    got = read(tmp_path / "a.wav")
    assert_array_equal(got.samples, VALUES)
    assert not got.counters


def test_a_file_cut_short_reports_its_loss(tmp_path):
    (tmp_path / "a.wav").write_bytes(riff(FMT, DATA)[:-41])
    got = read(tmp_path / "a.wav")
    assert_array_equal(got.samples, VALUES[:89])
    assert got.counters == {"missing_samples": 11, "truncated_bytes": 3}


def sparse_file(path, header, data_bytes):
    with path.open("wb") as file:
        file.write(header)
        file.truncate(len(header) + data_bytes)


def test_a_size_that_wrapped_at_4_gib(tmp_path):
    sparse_file(tmp_path / "a.wav", riff(FMT, chunk(b"data", b"", 400), size=436), 2**32 + 400)
    source = ce.source(tmp_path / "a.wav")
    source.check()
    assert source.total_samples == 2**30 + 100
    (tmp_path / "a.wav").unlink()


def test_the_header_turns_into_rf64_in_place_past_4_gib(tmp_path):
    path, output = tmp_path / "a.wav", Output(Encoding("i", 16), 1, 1e6)
    header = wav_header(output, 5 * 2**30)
    assert len(header) == len(wav_header(output, 0))
    sparse_file(path, header, 5 * 2**30)
    source = ce.source(path)
    source.check()
    assert soundfile.info(path).format == "RF64"
    assert soundfile.info(path).frames == source.total_samples == 5 * 2**28
    path.unlink()


def test_any_damaged_header_is_read_or_refused(tmp_path):
    path, whole = tmp_path / "a.wav", riff(FMT, DATA)
    damaged = [whole[:size] for size in range(48)]
    damaged += [
        whole[:at] + bytes([to]) + whole[at + 1 :] for at in range(44) for to in (0, 3, 255)
    ]
    for content in damaged:
        path.write_bytes(content)
        with contextlib.suppress(ce.InputError):
            got = read(path)
            assert got.samples.shape[-1] == got.total_samples


def test_raw_samples_named_wav_are_refused(tmp_path):
    X.tofile(tmp_path / "a.wav")
    with pytest.raises(ce.InputError, match="not a WAV file; if it is raw IQ"):
        read(tmp_path / "a.wav")
