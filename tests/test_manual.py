"""Follows every page of the manual in an empty folder. tests/manual/reader.py has the rules."""

import re
import socket
from pathlib import Path

import numpy as np
import pytest
import zmq

import chanemu as ce
from chanemu.cli import python_reference
from tests.manual.pages import Example, anchors, examples, links
from tests.manual.reader import NoRuleError, Reader
from tests.manual.sample_files import BELONGINGS, ROOT
from tests.manual.stubs import save_time

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
NEED_NOTHING = {"README.md", "first-flowgraph.md"}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def only_on_free_ports(method):
    documented = set(re.findall(r"\b\d{4}\b", "".join(map(text_of, PAGES))))

    def guarded(self, address, *more):
        port = address[1] if isinstance(address, tuple) else str(address).rpartition(":")[2]
        assert str(port) not in documented, f"{address} may be in use"
        return method(self, address, *more)

    return guarded


@pytest.fixture
def reader(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    save_time(monkeypatch)
    for kind in socket.socket, zmq.Socket:
        for name in "bind", "connect":
            monkeypatch.setattr(kind, name, only_on_free_ports(getattr(kind, name)))
    reader = Reader(monkeypatch, request.getfixturevalue)
    with reader.server:
        yield reader


def follow(page, reader):
    steps = examples(text_of(page))
    for name, make in BELONGINGS.items():
        is_named = re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w.-])", text_of(page))
        if is_named and page not in NEED_NOTHING:
            make(name)
    for index, example in enumerate(steps):
        try:
            reader.follow(example)
            if example.file_name and example.language != "toml":
                later = "".join(step.text for step in steps[index + 1 :])
                assert example.file_name in later, "no example uses this file"
        except Exception as error:
            error.add_note(f"in the example at {page}:{example.line}")
            raise


def three_ways_agree():
    clean, faded, *others = (
        np.fromfile(f"{name}.cf32", np.complex64)
        for name in ("clean", "faded", "faded_python", "faded_file")
    )
    assert np.mean(np.abs(clean) ** 2) == pytest.approx(0.01)
    assert np.abs(faded - clean).mean() > 0.05
    np.testing.assert_allclose(others, [faded, faded], atol=1e-5)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(text_of(page))])
def test_the_examples_work(page, reader, capsys):
    follow(page, reader)
    printed = capsys.readouterr().out.splitlines()
    for promised in re.findall(r"^print\(.*\)  # prints (.*)$", text_of(page), re.MULTILINE):
        assert promised in printed
    if page == "first-flowgraph.md":
        three_ways_agree()


@pytest.mark.parametrize(
    ("language", "text", "error"),
    [
        ("", "chanemu blocks\n", NoRuleError),
        ("text", "chanemu blocks\n", NoRuleError),
        ("csv", "x,y\n", NoRuleError),
        ("sh", "unheard-of --flag\n", NoRuleError),
        ("sh", "echo | chanemu run -i missing.cf32 --rate 1M -o null:\n", AssertionError),
        ("sh", "chanemu run -i zmq-pull+inproc://a -o null: tdl:EVA,dopler_hz=1\n", AssertionError),
        ("sh", "chanemu run -i tone: --rate 1M -o null: awgn\n", AssertionError),
        ("sh", "chanemu demo --no-such-flag\n", AssertionError),
        ("toml", "[[links]]\n", NoRuleError),
        ("toml", "version = 1\n", AssertionError),
        ("python", "undefined\n", NameError),
    ],
)
def test_a_broken_or_unknown_example_fails(language, text, error, reader):
    with pytest.raises(error):
        reader.follow(Example(1, language, text))


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    for link in links(text_of(page)):
        if not link.startswith("https://"):
            name, _, anchor = link.partition("#")
            target = PAGES[page].parent / (name or page)
            assert target.exists(), link
            assert not anchor or anchor in anchors(target.read_text(encoding="utf-8")), link


def test_the_readme_lists_every_page():
    listed = {Path(link).name for link in links(text_of("README.md").partition("## Manual")[2])}
    assert listed >= PAGES.keys() - {"README.md"}


def test_the_python_reference_is_current_and_complete():
    assert text_of("python.md") == python_reference.markdown(), "run: make generate"
    assert set(re.findall(r"`(\w+)[`(]", text_of("python.md"))) >= set(ce.__all__)
