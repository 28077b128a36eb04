import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chanemu as ce
from chanemu.blocks.specs import block_from_spec, build_block, parse_spec


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("gain", ("gain", None, {})),
        ("gain:", ("gain", None, {})),
        ("gain:-10", ("gain", "-10", {})),
        ("tdl:EVA,doppler_hz=70", ("tdl", "EVA", {"doppler_hz": "70"})),
        (" tdl : EVA , Doppler-Hz = 70 ,", ("tdl", "EVA", {"doppler_hz": "70"})),
        ("a:x=[0, 1us],y=[]", ("a", None, {"x": ["0", "1us"], "y": []})),
        ("a:[[1,2],[3,4]]", ("a", [["1", "2"], ["3", "4"]], {})),
        ("a:'x,y=[.csv',b=\"1,2\"", ("a", "x,y=[.csv", {"b": "1,2"})),
        (r"a:C:\Ann's\p.csv,b=x=y", ("a", r"C:\Ann's\p.csv", {"b": "x=y"})),
    ],
)
def test_text_splits_into_name_first_value_and_settings(text, parts):
    assert parse_spec(text) == parts


def test_values_are_read_with_their_units():
    assert block_from_spec("delay:300ns").delay_s == 300e-9
    assert block_from_spec("OFFSET:offset_hz=-1.5k").offset_hz == -1500


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gian:3", "did you mean gain?"),
        ("FrequencyOffset:3", "did you mean offset?"),
        ("awgn:snr=3", "no parameter 'snr'; did you mean snr_db?"),
        ("gain:loud", "gain_db: cannot read 'loud'"),
        ("gain:3,5", "a fraction as 0.5"),
        ("gain:3,gain_db=4", "gain_db is given twice"),
        ("gain:gain_db=3,gain_db=4", "gain_db is given twice"),
        ("gain:gain_db=", "has no value"),
        ("gain:,3", "a comma has no value"),
        ("snr_db=20", "without spaces"),
        ("tdl:delays_s=[0,", "never closed"),
        ("tdl:delays_s=0]", "has no ["),
        ("tdl:'EVA", "never closed"),
        ("tdl:" + "[" * 20, "nest at most"),
    ],
)
def test_a_mistake_quotes_the_text_and_names_the_fix(text, message):
    with pytest.raises(ce.InputError) as caught:
        block_from_spec(text)
    assert str(caught.value).startswith(f"{text}: ")
    assert message in str(caught.value)


def test_a_path_parameter_starts_from_the_folder(monkeypatch):
    class Replay(ce.Block):
        trace: Path

    monkeypatch.setattr("chanemu.blocks.impairments.gain.Gain", Replay)
    assert build_block(parse_spec("gain:a.bin"), folder=Path("lab")).trace == Path("lab/a.bin")


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["gain:", "tdl:", "awgn:", ""]),
    st.lists(st.sampled_from([*",=[]'\" :-1k", "EVA", "delays_s", "powers_db", "seed", "1e999"])),
)
def test_any_text_is_a_block_or_a_clear_refusal(start, pieces):
    with contextlib.suppress(ce.InputError):
        assert isinstance(block_from_spec(start + "".join(pieces)), ce.Block)
