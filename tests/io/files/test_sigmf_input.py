import contextlib
import json
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from tests.io.files.support import DATATYPES, noise, read, stored_levels

SAMPLE = Path(__file__).parent / "samples" / "version1.sigmf-meta"
GLOBAL = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.2.0"}
X = noise(100)


def recording(folder, data=X, general=(), **sections):
    metadata = {"global": GLOBAL | dict(general), "captures": [], "annotations": []} | sections
    (folder / "a.sigmf-data").write_bytes(bytes(data))
    (folder / "a.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "a.sigmf-meta"


def start(index, **fields):
    return {"core:sample_start": index} | {f"core:{name}": value for name, value in fields.items()}


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_datatype_with_two_channels(tmp_path, datatype):
    levels, values = stored_levels(datatype, antennas=2)
    general = {"core:datatype": datatype, "core:num_channels": 2}
    got = read(recording(tmp_path, levels.tobytes(), general))
    assert got.format == ce.StreamFormat(1e6, 2, real=datatype[0] == "r")
    assert_allclose(got.samples.real if got.format.real else got.samples, values, atol=2e-7)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a"])
def test_either_file_or_the_bare_name_opens_it(tmp_path, name):
    recording(tmp_path)
    assert_array_equal(read(tmp_path / name).samples, X)
    assert {path.suffix for path in ce.source(tmp_path / name).files()} == {
        ".sigmf-meta",
        ".sigmf-data",
    }


def test_an_archive_made_by_the_sigmf_library(tmp_path):
    X.tofile(tmp_path / "x.sigmf-data")
    made = sigmf.SigMFFile(data_file=tmp_path / "x.sigmf-data", global_info=dict(GLOBAL))
    made.add_capture(0, {"core:frequency": 915e6})
    made.add_annotation(20, 30, {"core:label": "burst"})
    made.archive(str(tmp_path / "packed.sigmf"))
    got = read(tmp_path / "packed.sigmf")
    assert_array_equal(got.samples, X)
    assert got.format == ce.StreamFormat(1e6, carrier_hz=915e6)
    fields = {"core:sample_count": 30, "core:label": "burst"}
    assert got.tags == [ce.Tag(20, "sigmf:annotation", fields)]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (["a.sigmf-meta"], "lacks a.sigmf-data"),
        (["a.sigmf-meta", "b.sigmf-meta"], "holds 2 recordings"),
    ],
)
def test_an_archive_must_hold_one_whole_recording(tmp_path, members, message):
    meta = recording(tmp_path)
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for name in members:
            archive.add(meta, name)
    with pytest.raises(ce.InputError, match=message):
        read(tmp_path / "a.sigmf")


def test_headers_and_trailers_of_a_foreign_dataset_are_skipped(tmp_path):
    data = b"HEAD" + X[:40].tobytes() + b"middle" + X[40:].tobytes() + b"the trailer"
    (tmp_path / "other.dat").write_bytes(data)
    captures = [start(0, header_bytes=4), start(40, header_bytes=6)]
    general = {"core:dataset": "other.dat", "core:trailing_bytes": 11}
    meta = recording(tmp_path, b"", general, captures=captures)
    got = read(meta)
    assert_array_equal(got.samples, X)
    assert not got.counters
    assert tmp_path / "other.dat" in ce.source(meta).files()


def test_tags_arrive_in_order_with_their_samples(tmp_path):
    captures = [start(0, frequency=1e9), start(40_000, frequency=2e9)]
    annotations = [start(69_999, label="last"), start(0, label="first")]
    got = read(recording(tmp_path, noise(70_000), captures=captures, annotations=annotations))
    assert got.tags == [
        ce.Tag(0, "sigmf:annotation", {"core:label": "first"}),
        ce.Tag(40_000, "sigmf:capture", {"core:frequency": 2e9}),
        ce.Tag(69_999, "sigmf:annotation", {"core:label": "last"}),
    ]


@pytest.mark.parametrize(("first", "noted"), [(10, 60), (0, 50)], ids=["absolute", "relative"])
def test_indices_count_from_the_offset_unless_one_is_below_it(tmp_path, first, noted):
    segments = {"captures": [start(first)], "annotations": [start(noted)]}
    got = read(recording(tmp_path, X, {"core:offset": 10}, **segments))
    assert [tag.index for tag in got.tags] == [50]


def test_the_rate_may_be_supplied_but_not_contradicted(tmp_path):
    meta = recording(tmp_path, captures=[start(0, frequency=1e9)])
    with pytest.raises(ce.InputError, match="recorded at 1 Msps, but the rate given is 2 Msps"):
        read(meta, sample_rate_hz=2e6)
    with pytest.raises(ce.InputError, match="recorded at 1 GHz, not 2 GHz"):
        read(meta, carrier_hz=2e9)
    meta = recording(tmp_path, general={"core:sample_rate": None})
    assert read(meta, sample_rate_hz=2e6).format.sample_rate_hz == 2e6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_metadata_as_windows_saves_it(tmp_path, encoding, name):
    meta = recording(tmp_path, annotations=[start(1, label="Zürich")])
    text = json.dumps(json.loads(meta.read_text()), indent=2, ensure_ascii=False)
    meta.write_text(text, encoding, newline="\r\n")
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for path in (meta, meta.with_suffix(".sigmf-data")):
            archive.add(path, path.name)
    assert read(tmp_path / name).tags[0].value == {"core:label": "Zürich"}


@pytest.mark.parametrize(
    ("general", "message"),
    [
        ({"core:datatype": None}, "core:datatype is missing"),
        ({"core:datatype": "cf16_le"}, "write it like cf32_le"),
        ({"core:datatype": "f32_le"}, "write it like cf32_le"),
        ({"core:sample_rate": "1e6"}, "number without quotes"),
        ({"core:sample_rate": -1}, "sample rate is -1 Hz"),
        ({"core:num_channels": 0}, "whole number from 1"),
        ({"core:num_channels": 10**9}, "the limit is 64"),
        ({"core:dataset": "../a.sigmf-data"}, "same folder"),
        ({"core:dataset": "absent.dat"}, "put absent.dat beside"),
        ({"core:metadata_only": True}, "no samples"),
        ({"core:extensions": [{"name": "chanemu", "version": "2.0.0"}]}, "upgrade chanemu"),
    ],
)
def test_bad_metadata_is_named(tmp_path, general, message):
    with pytest.raises(ce.InputError, match=f"a.sigmf-meta: .*{message}"):
        ce.source(recording(tmp_path, general=general)).check()


def test_broken_json_is_located(tmp_path):
    recording(tmp_path).write_text('{\n"global": {,}}')
    with pytest.raises(ce.InputError, match="line 2, column 12"):
        read(tmp_path / "a.sigmf-meta")


def test_samples_without_metadata_name_the_missing_file(tmp_path):
    recording(tmp_path).unlink()
    with pytest.raises(ce.InputError, match=r"put a\.sigmf-meta beside"):
        read(tmp_path / "a.sigmf-data")


NAMES = "datatype sample_rate num_channels offset trailing_bytes dataset extensions sample_start"
NAMES += " header_bytes frequency sample_count"
KEYS = st.sampled_from(
    [f"core:{name}" for name in NAMES.split()] + ["chanemu:provenance", "chanemu:tag"]
)
SCALARS = st.none() | st.booleans() | st.integers(-1, 200) | st.integers() | st.floats() | st.text()
FIELDS = st.dictionaries(KEYS, SCALARS | st.lists(SCALARS, max_size=1) | st.just({}), max_size=2)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(FIELDS, st.lists(FIELDS, max_size=2), st.lists(FIELDS, max_size=2))
def test_any_metadata_is_read_or_refused(tmp_path_factory, general, captures, annotations):
    folder = tmp_path_factory.getbasetemp() / "any_metadata"
    folder.mkdir(exist_ok=True)
    with contextlib.suppress(ce.InputError):
        got = read(recording(folder, X, general, captures=captures, annotations=annotations))
        assert got.samples.shape[-1] == got.total_samples


def test_a_version_1_recording_still_opens():
    got = read(SAMPLE)
    tones = 0.5 * np.exp(2j * np.pi * np.outer([1 / 16, -1 / 8], np.arange(64)))
    assert_allclose(got.samples, tones, atol=2**-15)
    assert got.format == ce.StreamFormat(1.92e6, 2, carrier_hz=2.14e9)
    assert got.tags == [
        ce.Tag(8, "sigmf:annotation", {"core:sample_count": 16, "core:label": "preamble"}),
        ce.Tag(24, "packet_len", 40, "framer"),
    ]
    (run,) = got.history
    assert (run["seed"], run["blocks"][0]["type"]) == (1, "Gain")
    assert run["blocks"][0]["settings"]["gain_db"] == -6.0206


def test_heavy_libraries_are_not_imported(tmp_path):
    script = (
        "import sys, chanemu as ce; source = ce.source(sys.argv[1]); sink = ce.sink(sys.argv[2]);"
        "source.open(); sink.open(source.check(), []); sink.write(source.read()); sink.finish();"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, SAMPLE, tmp_path / "b.sigmf-meta"]
    modules = subprocess.check_output(command, text=True).split()
    assert not {"sigmf", "jsonschema", "soundfile"} & set(modules)
