import json

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from chanemu.io.files import sigmf_output
from tests.io.files.support import DATATYPES, noise, read, stored_levels, write

X = noise(100)


@pytest.fixture
def meta(tmp_path):
    return tmp_path / "a.sigmf-meta"


def validated(meta):
    """The metadata as it is on disk: the library fills in gaps when it loads a file."""
    metadata = json.loads(meta.read_text())
    sigmf.validate.validate(metadata)
    return metadata


def test_the_sigmf_library_reads_the_default_output(meta):
    x = noise(40_000, antennas=2)
    write(meta, x, ce.StreamFormat(30.72e6, 2, carrier_hz=2.14e9))
    validated(meta)
    opened = sigmf.fromfile(meta)
    assert_array_equal(opened.read_samples().T, x)
    assert opened.get_global_field("core:sample_rate") == 30.72e6
    assert opened.get_captures() == [{"core:sample_start": 0, "core:frequency": 2.14e9}]
    assert {path.name for path in meta.parent.iterdir()} == {"a.sigmf-meta", "a.sigmf-data"}


def test_the_sigmf_library_agrees_on_integer_scale(meta):
    write(meta, X, format="cs16")
    assert_allclose(sigmf.fromfile(meta).read_samples(), X, atol=2**-15)


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_datatype_with_three_channels(meta, datatype):
    levels, values = stored_levels(datatype, antennas=3)
    write(meta, values, ce.StreamFormat(1e6, 3, real=datatype[0] == "r"), format=datatype)
    assert meta.with_suffix(".sigmf-data").read_bytes() == levels.tobytes()
    general = validated(meta)["global"]
    assert (general["core:datatype"], general["core:num_channels"]) == (datatype, 3)


def test_provenance_is_kept_in_a_declared_extension(meta):
    runs = [{"blocks": [{"type": "tdl", "seed": 2**64 - 1}]}, {"note": "ünï"}]
    write(meta, X, provenance=runs)
    general = validated(meta)["global"]
    assert general["core:extensions"] == [{"name": "chanemu", "version": "1.0.0", "optional": True}]
    assert general["chanemu:provenance"] == runs
    assert ce.source(meta).history() == runs


def test_captures_and_annotations_survive_a_copy(meta, tmp_path):
    X.tofile(meta.with_suffix(".sigmf-data"))
    extension = {"name": "signal", "version": "1.2.3", "optional": True}
    general = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:extensions": [extension]}
    made = sigmf.SigMFFile(data_file=meta.with_suffix(".sigmf-data"), global_info=general)
    made.add_capture(0, {"core:frequency": 1e9, "core:datetime": "2024-01-31T12:00:00Z"})
    made.add_capture(50, {"core:frequency": 2e9})
    made.add_annotation(10, 20, {"core:label": "burst", "signal:detail": {"order": 4}})
    made.add_annotation(60, metadata={"core:comment": "to the end"})
    meta.write_text(made.dumps())
    got = read(meta)
    write(tmp_path / "b.sigmf-meta", got.samples, got.format, tags=got.tags)
    copy = validated(tmp_path / "b.sigmf-meta")
    assert copy["captures"] == made.get_captures()
    assert copy["annotations"] == made.get_annotations()
    assert extension in copy["global"]["core:extensions"]


def test_other_tags_become_labelled_annotations_and_come_back(meta):
    tags = [ce.Tag(3, "packet_len", 64, "framer"), ce.Tag(9, "gains", {"a": [0.5, None]})]
    write(meta, X, tags=[ce.Tag(20, "taps", np.float32([1, 2])), *tags])
    labels = [(a["core:sample_start"], a["core:label"]) for a in validated(meta)["annotations"]]
    assert labels == [(3, "packet_len"), (9, "gains"), (20, "taps")]
    assert read(meta).tags == [*tags, ce.Tag(20, "taps", [1, 2])]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sigmf:capture", {"core:frequency": "high"}),
        ("sigmf:capture", 7),
        ("sigmf:annotation", {"core:sample_count": -1}),
        ("sigmf:annotation", {"core:label": 5}),
    ],
)
def test_a_malformed_segment_tag_leaves_the_metadata_valid(meta, key, value):
    write(meta, X, tags=[ce.Tag(0, key, value)])
    validated(meta)
    assert read(meta).tags == [ce.Tag(0, key, value)]


def test_an_annotation_ends_with_the_samples(meta):
    write(meta, X, tags=[ce.Tag(90, "sigmf:annotation", {"core:sample_count": 50})])
    assert validated(meta)["annotations"] == [{"core:sample_start": 90, "core:sample_count": 10}]


def test_tags_that_json_cannot_hold_are_counted(meta):
    counters = write(meta, X, tags=[ce.Tag(1, "a", value) for value in (1j, np.nan, b"x", 5)])
    assert counters == {"dropped_tags": 3}
    assert len(validated(meta)["annotations"]) == 1


def test_tags_past_the_limit_are_counted(meta, monkeypatch):
    monkeypatch.setattr(sigmf_output, "MAX_TAG_BYTES", 2000)
    counters = write(meta, X, tags=[ce.Tag(index, "count", index) for index in range(100)])
    assert 0 < len(validated(meta)["annotations"]) == 100 - counters["dropped_tags"] < 100
