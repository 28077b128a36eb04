import codecs

import pytest

from chanemu.core import text
from chanemu.core.errors import InputError

CLEAN = 'delay_s = "1µs"\n# café\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "cp1252"),
    ],
)
def test_text_is_the_same_however_it_was_saved(tmp_path, mark, encoding, line_end):
    path = tmp_path / "saved.txt"
    path.write_bytes(mark + CLEAN.replace("\n", line_end).encode(encoding))
    assert text.read_text(path) == CLEAN


def test_samples_are_not_taken_for_text(tmp_path):
    path = tmp_path / "samples.cf32"
    path.write_bytes(b"\x00\x00\x80\x3f" * 8)
    with pytest.raises(InputError, match=r"samples\.cf32 is not a text file"):
        text.read_text(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.toml"):
        text.read_text(tmp_path / "absent.toml")


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 10)
    path = tmp_path / "long.txt"
    path.write_text("x" * 10)
    assert text.read_text(path) == "x" * 10
    path.write_text("x" * 11)
    with pytest.raises(InputError, match="limit"):
        text.read_text(path)


def test_an_unknown_alphabet_is_not_read_as_a_western_one(tmp_path):
    (tmp_path / "a.txt").write_bytes("1 µs # эхо".encode("cp1251"))
    assert text.read_text(tmp_path / "a.txt") == "1 µs # \ufffd\ufffd\ufffd"


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a.txt").write_bytes("Zürich ".encode() + b"caf\xe9")
    assert text.read_text(tmp_path / "a.txt") == "Zürich café"
