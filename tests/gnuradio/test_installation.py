"""The palette's files, and the commands that install them."""

import json
import sys
from pathlib import Path

import pytest

import chanemu as ce
from chanemu.blocks import registry
from chanemu.cli.generate import generate
from chanemu.cli.main import main

ROOT = Path(__file__).parents[2]


class Looping(ce.Block):
    loop: bool = False


class Echo(ce.Block):
    """Adds an echo."""

    level: float = 0.5


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in ("GRC_HIER_PATH", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)


def palette_in(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.yml")}


def test_the_palette_is_current(tmp_path):
    (tmp_path / "blocks").mkdir()
    (tmp_path / "blocks/chanemu_gone.block.yml").touch()
    generate(tmp_path)
    assert len(palette_in(tmp_path / "blocks")) == len(registry.BUILT_IN_BLOCKS)
    assert palette_in(ROOT / "blocks") == palette_in(tmp_path / "blocks"), "run: make generate"


def test_install_replaces_and_removes_only_its_own_files(tmp_path):
    folder = tmp_path / ".grc_gnuradio/chanemu"
    folder.mkdir(parents=True)
    (folder / "chanemu_gone.block.yml").touch()
    (folder / "notes.txt").touch()
    assert main(["grc", "install"]) == main(["grc", "install"]) == 0
    assert palette_in(folder).keys() == palette_in(ROOT / "blocks").keys()
    record = json.loads((folder / "chanemu_gnuradio/installed.json").read_text())
    assert record["python"] == sys.executable
    assert main(["grc", "uninstall"]) == 0
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]


def test_install_follows_companion(tmp_path, monkeypatch):
    (tmp_path / ".local/state/gnuradio").mkdir(parents=True)
    assert main(["grc", "install"]) == 0
    assert palette_in(tmp_path / ".local/state/gnuradio/chanemu")
    monkeypatch.setenv("GRC_HIER_PATH", str(tmp_path / "mine"))
    assert main(["grc", "install"]) == 0
    assert "'~/mine/chanemu'" in palette_in(tmp_path / "mine/chanemu")["chanemu_tdl.block.yml"]


def test_blocks_of_other_packages_are_installed_if_they_can_be(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "more_blocks", sys.modules[__name__])
    added = {"echo": "more_blocks:Echo", "looping": "more_blocks:Looping", "lost": "more_blocks:No"}
    monkeypatch.setattr("chanemu.core.plug_ins.declared", lambda group: dict(added))
    assert main(["grc", "install", "--folder", str(tmp_path)]) == 0
    assert "set_level(" in palette_in(tmp_path / "chanemu")["chanemu_echo.block.yml"]
    said = capsys.readouterr().err
    assert "looping is left out: Companion keeps the name loop" in said
    assert "lost is left out" in said


@pytest.mark.parametrize("command", ["install", "uninstall"])
def test_a_bad_folder_is_a_mistake(command, tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["grc", command, "--folder", str(tmp_path / "file")]) == 2
    assert "--folder" in capsys.readouterr().err
