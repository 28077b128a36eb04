"""Recordings that are cut short, still being written, or longer than 4 GiB."""

import contextlib
import functools
import json
import os
import struct
import tarfile
import threading
from collections import Counter

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

import chanemu as ce
from chanemu.core.stream import Chunk
from chanemu.io.files.encoding import Encoding
from chanemu.io.files.readers import SpanReader
from chanemu.io.files.recording import Span
from chanemu.io.files.source import recording_of
from chanemu.io.files.wav_output import wav_header
from chanemu.io.files.writers import FileWriter, Output
from tests.io.files.support import read
from tests.io.files.test_wav import FMT, chunk, riff

LEVELS = np.random.default_rng(1).integers(-9000, 9000, (20_000, 2)).astype("<i2")
X = (LEVELS / 32768).view(complex)[:, 0]
GLOBAL = {"core:datatype": "ci16_le", "core:sample_rate": 1e6}


def cut(path, lost_bytes):
    os.truncate(path, path.stat().st_size - lost_bytes)
    return path


def sigmf(folder, **metadata):
    LEVELS.tofile(folder / "a.sigmf-data")
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": GLOBAL} | metadata))
    return folder / "a.sigmf-meta"


def archive(folder, *order):
    sigmf(folder)
    with tarfile.open(folder / "a.sigmf", "w") as tar:
        for part in order:
            tar.add(folder / f"a.sigmf-{part}", f"a/a.sigmf-{part}")
    return folder / "a.sigmf"


@pytest.mark.parametrize("extension", ["wav", "rf64", "aiff", "au", "w64"])
def test_uncompressed_audio_cut_within_a_sample(tmp_path, extension):
    soundfile.write(path := tmp_path / f"a.{extension}", LEVELS, 48_000)
    got = read(cut(path, 1001))
    assert_array_equal(got.samples, X[:-251])
    assert got.counters["missing_samples"] == 251


def test_flac_gives_its_whole_blocks(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", LEVELS, 48_000)
    got = read(cut(path, 10))
    assert_array_equal(got.samples, X[: 4 * 4096])
    assert got.counters == {"missing_samples": 20_000 - 4 * 4096}


def test_flac_damaged_in_the_middle_is_a_fault(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", np.tile(LEVELS, (8, 1)), 48_000)
    with path.open("r+b") as file:
        file.seek(30_000)
        file.write(bytes(100))
    with pytest.raises(ce.StreamError, match="it is damaged"):
        read(path)


def test_ogg_states_no_length_so_a_cut_is_a_warning(tmp_path):
    soundfile.write(path := tmp_path / "a.ogg", LEVELS, 48_000)
    whole = read(path).samples
    with pytest.warns(ce.ChanemuWarning, match="cut short"):
        part = read(cut(path, 10)).samples
    assert 0 < len(part) < len(whole)
    assert_array_equal(part, whole[: len(part)])


@pytest.mark.parametrize("extension", ["wav", "flac", "ogg", "aiff", "au", "caf", "w64"])
@pytest.mark.parametrize("size_bytes", [0, 6, 18])
def test_a_cut_header_is_named(tmp_path, extension, size_bytes):
    soundfile.write(path := tmp_path / f"a.{extension}", LEVELS[:10], 48_000)
    os.truncate(path, size_bytes)
    with pytest.raises(ce.InputError, match="cut short"):
        read(path)


def test_a_cut_between_antennas_drops_the_whole_frame(tmp_path):
    LEVELS.tofile(path := tmp_path / "a.cs16")
    got = read(cut(path, 4), antennas=2, sample_rate_hz=1e6)
    assert_array_equal(got.samples, X[:-2].reshape(-1, 2).T)
    assert got.counters == {"truncated_bytes": 4}


def test_an_annotation_past_the_end_shows_what_is_missing(tmp_path):
    meta = sigmf(tmp_path, annotations=[{"core:sample_start": 19_990, "core:sample_count": 10}])
    assert not read(meta).counters
    cut(tmp_path / "a.sigmf-data", 400)
    assert read(meta).counters == {"missing_samples": 100}


def test_an_archive_cut_within_its_samples(tmp_path):
    path = archive(tmp_path, "meta", "data")
    os.truncate(path, path.read_bytes().index(LEVELS.tobytes()) + 4001)
    got = read(path)
    assert_array_equal(got.samples, X[:1000])
    assert got.counters == {"missing_samples": 19_000, "truncated_bytes": 1}


def test_an_archive_cut_before_its_metadata(tmp_path):
    os.truncate(path := archive(tmp_path, "data", "meta"), 40_000)
    with pytest.raises(ce.InputError, match="cut short before its metadata"):
        read(path)


def test_a_dataset_opens_as_raw_until_its_metadata_comes(tmp_path):
    meta = cut(sigmf(tmp_path), 1)
    with pytest.raises(ce.InputError, match="it is cut short"):
        read(meta)
    meta.write_text("")
    with pytest.raises(ce.InputError, match=r"read a.sigmf-data\?format="):
        read(meta)
    assert_array_equal(read(f"{tmp_path}/a.sigmf-data?format=cs16&sample_rate_hz=1M").samples, X)


@pytest.mark.parametrize(
    ("extension", "endian"),
    [*((name, "FILE") for name in ("wav", "rf64", "aiff", "au", "caf", "w64")), ("au", "LITTLE")],
)
def test_a_file_that_libsndfile_has_yet_to_close(tmp_path, extension, endian):
    path = tmp_path / f"a.{extension}"
    with soundfile.SoundFile(path, "w", 48_000, 2, endian=endian) as file:
        file.write(LEVELS)
        got = read(path)
    assert_array_equal(got.samples, X)
    assert not got.counters


def test_a_flac_that_libsndfile_has_yet_to_close(tmp_path):
    with soundfile.SoundFile(tmp_path / "a.flac", "w", 48_000, 2) as file:
        file.write(LEVELS)
        assert_array_equal(read(tmp_path / "a.flac").samples, X[: 4 * 4096])


@pytest.mark.parametrize("name", ["a_1Msps.cs16", "a.wav", "a.rf64", "a.sigmf-meta"])
def test_what_is_added_during_a_run_is_counted(tmp_path, name):
    samples = X.astype(np.complex64)
    with (
        contextlib.closing(ce.sink(tmp_path / name, format="cs16")) as sink,
        contextlib.closing(ce.source(tmp_path / name)) as source,
    ):
        sink.open(ce.StreamFormat(1e6), [])
        sink.write(Chunk(samples[:500]))
        source.open()
        sink.write(Chunk(samples[500:600]))
        assert_array_equal(np.concatenate([c.samples for c in iter(source.read, None)]), X[:500])
        assert source.read() is None
    assert source.counters == {"unread_bytes": 400}


def test_samples_that_look_like_a_chunk_do_not_end_an_unfinished_wav(tmp_path):
    body = b"ABCD" + struct.pack("<I", 8) + LEVELS.tobytes()
    (tmp_path / "a.wav").write_bytes(riff(FMT, chunk(b"data", body, 0), size=36))
    assert_array_equal(read(tmp_path / "a.wav").samples[2:], X)


@pytest.mark.parametrize(
    ("stated_bytes", "appended"), [(0, b""), (400, b""), (80_000, b""), (80_000, b"ID3\3" * 9)]
)
def test_a_length_out_of_date_does_not_end_a_pipe(tmp_path, stated_bytes, appended):
    os.mkfifo(fifo := tmp_path / "a.wav")
    content = riff(FMT, chunk(b"data", LEVELS.tobytes(), stated_bytes), size=36 + stated_bytes)
    writer = threading.Thread(target=fifo.write_bytes, args=[content + appended], daemon=True)
    writer.start()
    assert_array_equal(read(fifo).samples, X)
    writer.join()


LONG_BYTES = 2**32 + 2**20


def tar_start():
    meta, data = tarfile.TarInfo("a.sigmf-meta"), tarfile.TarInfo("a.sigmf-data")
    meta.size, data.size = 512, LONG_BYTES
    return meta.tobuf() + json.dumps({"global": GLOBAL}).encode().ljust(512) + data.tobuf()


LONG_HEADERS = {
    "a_1Msps.cs16": b"",
    "a.sigmf-data": b"",
    "a.sigmf": tar_start(),
    "ours.wav": wav_header(Output(Encoding("i", 16), 1, 1e6), LONG_BYTES),
    "zero.wav": riff(FMT, chunk(b"data", b""), size=0),
    "unknown.wav": riff(FMT, chunk(b"data", b"", 2**32 - 1), size=2**32 - 1),
    "sox.wav": riff(FMT, chunk(b"data", b"", 0x7FFFF000), size=0x7FFFF024),
    "wrapped.wav": riff(FMT, chunk(b"data", b"", 2**20), size=2**20 + 36),
}


@pytest.mark.parametrize("name", LONG_HEADERS)
def test_the_last_samples_of_a_file_past_4_gib(tmp_path, name):
    sigmf(tmp_path)
    with (tmp_path / name).open("wb") as file:
        file.write(LONG_HEADERS[name])
        file.seek(LONG_BYTES - LEVELS.nbytes, os.SEEK_CUR)
        file.write(LEVELS.tobytes())
    source = ce.source(tmp_path / name)
    source.check()
    recording = recording_of(source)
    assert (source.total_samples, recording.missing_samples) == (LONG_BYTES // 4, 0)
    recording.spans = [Span(sum(recording.spans[0]) - LEVELS.nbytes, LEVELS.nbytes)]
    with contextlib.closing(SpanReader(recording, source.counters)) as reader:
        assert_array_equal(reader.read(len(X)), LEVELS / 32768)
    (tmp_path / name).unlink()


def test_a_wav_of_unknown_size_that_holds_exactly_4_gib(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(LONG_HEADERS["unknown.wav"])
    os.truncate(path, 44 + 2**32)
    source = ce.source(path)
    source.check()
    assert source.total_samples == 2**30
    path.unlink()


@pytest.mark.parametrize(("real", "container"), [(False, "RF64"), (True, None)])
def test_a_wav_output_grows_past_4_gib(tmp_path, real, container):
    path, hole_bytes = tmp_path / "a.wav", 2**32 - 2 * LEVELS.nbytes
    output = Output(Encoding("i", 16, real, pcm=True), 1, 48e3)
    parts = (LEVELS / 32768).astype("f4").reshape(-1, output.channels)
    header = functools.partial(wav_header, output)
    with contextlib.closing(
        FileWriter(path, output, Counter(), replace=False, header=header)
    ) as writer:
        writer._data_bytes = hole_bytes  # noqa: SLF001 (as if 4 GiB of silence had been written)
        writer._update_header()  # noqa: SLF001
        for _ in range(3):
            writer.write(parts)
    source = ce.source(path)
    source.check()
    assert source.total_samples == hole_bytes // output.frame_bytes + 3 * len(parts)
    if container:  # plain audio has no room for RF64's sizes, so libsndfile stops at 4 GiB
        assert soundfile.info(path).format == container
        assert_array_equal(soundfile.read(path, start=-len(parts), dtype="int16")[0], LEVELS)
    path.unlink()
