import os

import pytest
import sigmf
from numpy.testing import assert_array_equal

import chanemu as ce
from tests.io.files.support import noise, read, write

X = noise(50_000)


@pytest.fixture
def original(tmp_path):
    write(tmp_path / "in.sigmf-meta", X, tags=[ce.Tag(100, "burst", 1)])
    return tmp_path / "in.sigmf-meta"


def test_each_run_is_recorded_well_enough_to_repeat(original, tmp_path):
    first, second, again = (tmp_path / f"{name}.sigmf-meta" for name in "abc")
    (ce.source(original) >> ce.Awgn(snr_db=20) >> ce.sink(first)).run()
    (ce.source(first) >> ce.Gain(gain_db=-3) >> ce.sink(second)).run()
    sigmf.fromfile(second).validate()
    history = ce.source(second).history()
    assert [[block["type"] for block in run["blocks"]] for run in history] == [["Awgn"], ["Gain"]]
    assert read(second).tags == [ce.Tag(100, "burst", 1)]

    recorded = ce.Awgn(**history[0]["blocks"][0]["settings"])
    (ce.source(original) >> recorded >> ce.sink(again)).run(seed=history[0]["seed"])
    assert_array_equal(read(again).samples, read(first).samples)


@pytest.mark.parametrize("name", ["in.sigmf-meta", "in.sigmf-data", "soft.cf32", "hard.cf32"])
def test_force_never_replaces_an_input(original, tmp_path, name):
    (tmp_path / "soft.cf32").symlink_to("in.sigmf-data")
    os.link(tmp_path / "in.sigmf-data", tmp_path / "hard.cf32")
    with pytest.raises(ce.InputError, match="is also an input"):
        (ce.source(original) >> ce.sink(tmp_path / name, force=True)).run()
    assert_array_equal(read(original).samples, X)
