"""Files that exist are kept, and a run that dies leaves one that opens."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest
import sigmf
import soundfile
from numpy.testing import assert_array_equal

import chanemu as ce
from tests.io.files.support import noise, read, write

OUTPUTS = ["a.sigmf-meta", "a.wav", "a.rf64", "a.cf32"]
# A limit on file size fails a write part-way, as a full disk does.
DYING_RUN = """
import os, resource, signal, sys
import chanemu as ce
from chanemu.core.stream import Chunk
from tests.io.files.support import noise
for path in sys.argv[2:]:
    if sys.argv[1] == "full":
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_001, 50_001))
    sink = ce.sink(path)
    sink.open(ce.StreamFormat(1e6), [{"seed": 1}])
    try:
        for start in range(0, 10_000, 1000):
            sink.write(Chunk(noise(10_000)[start : start + 1000], (ce.Tag(start, "at", start),)))
    except ce.StreamError as error:
        print(error, flush=True)
        sink.close()
os.kill(os.getpid(), signal.SIGKILL)
"""


def decoded_by_others(path):
    if path.suffix == ".sigmf-meta":
        opened = sigmf.fromfile(path)
        opened.validate()
        return opened.read_samples()
    if path.suffix == ".cf32":
        return memoryview(path.read_bytes()).cast("f")
    return soundfile.read(path, dtype="float32")[0]


@pytest.mark.parametrize(("death", "least_samples"), [("kill", 10_000), ("full", 6200)])
def test_a_dying_run_leaves_files_that_open(tmp_path, pytestconfig, death, least_samples):
    paths = [tmp_path / name for name in OUTPUTS]
    command = [sys.executable, "-B", "-c", DYING_RUN, death, *paths]
    run = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert run.returncode == -signal.SIGKILL, run.stderr
    for path in paths:
        assert (f"cannot write {path}" in run.stdout) == (death == "full")
        got = read(path, sample_rate_hz=1e6)
        assert len(got.samples) >= least_samples
        assert_array_equal(got.samples, noise(10_000)[: len(got.samples)])
        assert not got.counters
        assert decoded_by_others(path).tobytes() == got.samples.tobytes()
    assert read(paths[0]).history == [{"seed": 1}]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named():
    with pytest.raises(ce.StreamError, match="the disk is full"):
        write("/dev/full", noise(10))


@pytest.mark.parametrize(
    ("existing", "output"), [*((name, name) for name in OUTPUTS), ("a.sigmf-data", "a.sigmf-meta")]
)
def test_a_file_is_replaced_only_by_force(tmp_path, existing, output):
    (tmp_path / existing).write_bytes(b"precious" * 100)
    with pytest.raises(ce.InputError, match="already exists; add --force") as refusal:
        write(tmp_path / output, noise(10))
    assert str(refusal.value).count(existing) == 1
    ce.sink(tmp_path / output, force=True).check(ce.StreamFormat(1e6))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious" * 100]
    write(tmp_path / output, noise(10), force=True)
    assert_array_equal(read(tmp_path / output, sample_rate_hz=1e6).samples, noise(10))


@pytest.mark.parametrize(
    ("name", "options", "rate_hz", "message"),
    [
        ("absent/a.cf32", {}, 1e6, "does not exist; create it"),
        ("", {"force": True}, 1e6, "is a folder"),
        ("a.bin", {}, 1e6, r"add \?format=cf32"),
        ("a.sigmf", {}, 1e6, "name it a.sigmf-meta"),
        ("a.flac", {}, 1e6, "name it a.wav"),
        ("a.sigmf-meta", {"format": "cs24"}, 1e6, "no 24-bit"),
        ("a.sigmf-meta", {"format": "wav"}, 1e6, "drop format"),
        ("a.wav", {"format": "cs8"}, 1e6, "use format=cu8"),
        ("a.wav", {}, 1000.5, "rate of 1000.5 Hz"),
        ("a.cf32", {"real": True}, 1e6, "needs a real format"),
    ],
)
def test_a_bad_output_is_refused_before_anything_is_made(tmp_path, name, options, rate_hz, message):
    with pytest.raises(ce.InputError, match=message):
        ce.sink(tmp_path / name, **options).check(ce.StreamFormat(rate_hz))
    assert not list(tmp_path.iterdir())
