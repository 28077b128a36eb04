import contextlib
import io
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

import chanemu as ce
from chanemu.core.stream import Chunk
from tests.io.files.support import noise, read, write

STREAM = ce.StreamFormat(1e6)
X = noise(100_000)
COPY = """
import sys
from tests.io.files.support import read, write
got = read(sys.argv[1])
write(sys.argv[2], got.samples, got.format)
"""


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    return tmp_path / "fifo"


@pytest.fixture
def pool():
    with ThreadPoolExecutor(1) as executor:
        yield executor


def wav_bytes(samples):
    file = io.BytesIO()
    soundfile.write(file, samples.view("f4").reshape(-1, 2), 48_000, "FLOAT", format="WAV")
    return file.getvalue()


def test_standard_input_to_standard_output(pytestconfig):
    levels = np.arange(-128, 128, dtype="i1").repeat(1000)
    command = [sys.executable, "-c", COPY, "-?format=cs8&sample_rate_hz=1M", "-"]
    output = subprocess.check_output(command, input=levels.tobytes(), cwd=pytestconfig.rootpath)
    assert output == (levels / np.float32(128)).tobytes()


def test_samples_are_delivered_as_they_arrive(fifo):
    with contextlib.closing(ce.source(fifo, sample_rate_hz=1e6)) as source:
        assert source.check() == STREAM
        assert source.live
        source.open()
        with fifo.open("wb", buffering=0) as writer:
            writer.write(X.tobytes()[:19])
            assert_array_equal(source.read().samples, X[:2])
            writer.write(X.tobytes()[19:29])
            assert_array_equal(source.read().samples, X[2:3])
        assert source.read() is None
    assert source.counters == {"truncated_bytes": 5}


def test_a_sink_opens_before_its_reader_and_needs_no_force(fifo, pool):
    with contextlib.closing(ce.sink(fifo)) as sink:
        sink.open(STREAM, [])
        received = pool.submit(fifo.read_bytes)
        sink.write(Chunk(X))
        sink.finish()
    assert received.result() == X.tobytes()


def test_a_reader_sees_an_empty_stream_end(fifo, pool):
    written = pool.submit(write, fifo, [])
    assert fifo.read_bytes() == b""
    assert not written.result()


def test_wav_brings_its_rate_and_length_through_a_pipe(fifo, pool):
    assert ce.source(fifo, format="wav").check() is None
    pool.submit(fifo.write_bytes, wav_bytes(X[:100]) + b"LIST\x08\0\0\0INFOnone")
    got = read(fifo, format="wav")
    assert_array_equal(got.samples, X[:100])
    assert (got.format, got.counters) == (ce.StreamFormat(48_000), {})


def test_a_second_run_waits_for_its_own_header(fifo, pool):
    with contextlib.closing(ce.source(fifo, format="wav")) as source:
        source.open()
        pool.submit(fifo.write_bytes, wav_bytes(X[:100]))
        assert source.await_format() == ce.StreamFormat(48_000)
    assert source.check() is None


def test_wav_cut_short_in_a_pipe_reports_its_loss(fifo, pool):
    pool.submit(fifo.write_bytes, wav_bytes(X[:100])[:-80])
    assert read(fifo, format="wav").counters == {"missing_samples": 10}


def test_libsndfile_reads_wav_from_the_pipe(fifo, pool):
    received = pool.submit(fifo.read_bytes)
    write(fifo, X, format="wav")
    frames, rate_hz = soundfile.read(io.BytesIO(received.result()))
    assert_array_equal(frames.view(complex)[:, 0], X)
    assert rate_hz == 1e6


@pytest.mark.parametrize("options", [{"sample_rate_hz": 1e6}, {"format": "wav"}])
def test_cancelling_ends_the_wait_for_a_writer(fifo, options):
    with contextlib.closing(ce.source(fifo, **options)) as source:
        source.open()
        threading.Timer(0.05, source.cancelled.set).start()
        assert source.read() is None


def test_cancelling_a_stalled_sink_counts_what_was_not_sent(fifo):
    with contextlib.closing(ce.sink(fifo)) as sink:
        with os.fdopen(os.open(fifo, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
            sink.open(STREAM, [])
            threading.Timer(0.05, sink.cancelled.set).start()
            sink.write(Chunk(X))
            received = len(reader.read()) // 8
        assert 0 < received == len(X) - sink.counters["dropped_samples"] < len(X)


def test_a_reader_that_leaves_is_a_fault(fifo):
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    with contextlib.closing(ce.sink(fifo)) as sink:
        sink.open(STREAM, [])
        os.close(reader)
        with pytest.raises(ce.StreamError, match="reading the pipe has closed it"):
            sink.write(Chunk(X))
