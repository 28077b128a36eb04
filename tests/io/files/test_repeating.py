import contextlib
import itertools
import json
import os

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from chanemu.io.files.encoding import CHUNK_SAMPLES
from tests.io.files.support import noise, read, write


@pytest.fixture
def path(tmp_path):
    noise(1000).tofile(tmp_path / "a_1Msps.cf32")
    return tmp_path / "a_1Msps.cf32"


@contextlib.contextmanager
def opened(path, **options):
    with contextlib.closing(ce.source(path, **options)) as source:
        source.open()
        yield source


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.wav"])
@pytest.mark.parametrize(
    ("length", "antennas", "passes"),
    [(1, 1, 70_001), (999, 2, 200), (CHUNK_SAMPLES, 1, 3), (CHUNK_SAMPLES + 1, 1, 3)],
)
def test_the_passes_join_with_no_gap(tmp_path, name, length, antennas, passes):
    write(tmp_path / name, x := noise(length, antennas))
    got = read(f"{tmp_path / name}?repeat={passes}")
    assert_array_equal(got.samples, np.tile(x, passes))
    assert got.total_samples == length * passes
    assert not got.counters


@pytest.mark.parametrize("word", ["forever", "Forever", "inf", True, float("inf")])
def test_for_ever_has_no_length_and_fills_its_buffers(path, word):
    with opened(path, repeat=word) as source:
        samples = np.concatenate([source.read().samples for _ in range(4)])
        assert (source.total_samples, source.repeat) == (None, "forever")
        source.cancelled.set()
        assert source.read() is None
    assert_array_equal(samples, np.resize(noise(1000), 1000 + 3 * CHUNK_SAMPLES))


def test_whole_cycles_of_compressed_audio_give_one_unbroken_tone(tmp_path):
    tone = 0.5 * np.exp(2j * np.pi * np.arange(4000) / 8)
    soundfile.write(tmp_path / "a.flac", tone.real[:800], 8000, "PCM_24")
    samples = read(tmp_path / "a.flac", repeat=5).samples
    assert len(samples) == 4000
    assert_allclose(samples[400:-400], tone[400:-400], atol=1e-4)


def test_a_partial_sample_is_counted_once_and_shifts_no_pass(path):
    path.write_bytes(path.read_bytes() + b"abc")
    got = read(path, repeat=3)
    assert_array_equal(got.samples, np.tile(noise(1000), 3))
    assert got.counters == {"truncated_bytes": 3}


def test_tags_come_again_and_each_pass_starts_on_its_own_carrier(tmp_path):
    metadata = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6},
        "captures": [{"core:sample_start": at, "core:frequency": 1e9 + at} for at in (0, 60)],
        "annotations": [{"core:sample_start": at} for at in (10, 120)],
    }
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(metadata))
    noise(100).tofile(tmp_path / "a.sigmf-data")
    tags = read(tmp_path / "a.sigmf-meta", repeat=2).tags
    assert [(tag.index, tag.value.get("core:frequency")) for tag in tags] == [
        (10, None), (60, 1e9 + 60), (100, 1e9), (110, None), (160, 1e9 + 60),
    ]  # fmt: skip


def test_a_file_that_shrinks_ends_the_loop_with_an_error(path):
    noise(2 * CHUNK_SAMPLES).tofile(path)
    with opened(path, repeat="forever") as source:
        source.read(), source.read()
        os.truncate(path, 0)
        with pytest.raises(ce.StreamError, match="became shorter"):
            list(itertools.islice(iter(source.read, None), 10))


def test_the_channel_runs_on_through_the_joins(path):
    (path.parent / "a.toml").write_text(
        f'version = 1\ninput = {{address = "{path.name}", repeat = 3}}\n'
        'blocks = ["offset:300"]\noutput = "b.sigmf-meta"'
    )
    ce.load_flowgraph(path.parent / "a.toml").run()
    got = read(path.parent / "b.sigmf-meta")
    turning = np.exp(2j * np.pi * 300e-6 * np.arange(3000))
    assert_allclose(got.samples, np.tile(noise(1000), 3) * turning, atol=1e-5)
    assert got.history[0]["sources"][0]["settings"]["repeat"] == 3


def test_workers_refuse_to_share_a_loop(path):
    with pytest.raises(ce.InputError, match="run it in one piece"):
        ce.run_split(ce.source(path, repeat=2) >> ce.Gain() >> ce.sink("null:"), workers=1)


@pytest.mark.parametrize("value", [0, -1, 1.5, "often", "", 1e13, float("nan")])
def test_a_wrong_count_is_refused(path, value):
    with pytest.raises(ce.InputError, match=r"how many times.*or forever"):
        ce.source(path, repeat=value)


def test_a_pipe_or_an_empty_file_cannot_repeat(path):
    path.write_bytes(b"")
    os.mkfifo(fifo := path.with_name("b_1Msps.cf32"))
    for place, cause in [(path, "no samples to repeat"), (fifo, "a pipe cannot be read twice")]:
        with pytest.raises(ce.InputError, match=cause):
            ce.source(place, repeat="forever").check()
