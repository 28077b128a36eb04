import sys

import pytest

import chanemu as ce
from chanemu.blocks.registry import block_class, block_names
from chanemu.cli.main import main


@pytest.fixture
def other_package(tmp_path, monkeypatch):
    """An installed package that adds one good block, three broken ones and a taken name."""
    (tmp_path / "lab_blocks.py").write_text(
        'import chanemu as ce\nclass Mute(ce.Block):\n    """Silence."""\nNUMBER = 1\n'
    )
    (tmp_path / "lab_blocks_exit.py").write_text("import sys\nsys.exit(3)\n")
    record = tmp_path / "lab_blocks-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-blocks\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        "[chanemu.blocks]\nmute = lab_blocks:Mute\ngain = lab_blocks:Mute\n"
        "number = lab_blocks:NUMBER\nlost = lab_blocks_lost:Lost\nexits = lab_blocks_exit:Exit\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("lab_blocks", None)


def test_every_public_block_is_registered():
    public = [getattr(ce, name) for name in ce.__all__]
    blocks = {kind for kind in public if isinstance(kind, type) and issubclass(kind, ce.Block)}
    assert blocks - {ce.Block, ce.Channel} == set(ce.registered_blocks())


def test_the_promised_names_give_their_classes():
    names = ["awgn", "delay", "fading", "gain", "offset", "tdl"]
    classes = [ce.Awgn, ce.Delay, ce.Fading, ce.Gain, ce.FrequencyOffset, ce.Tdl]
    assert [block_class(name) for name in names] == classes


def test_another_package_adds_a_block_but_takes_over_none(other_package):
    with pytest.warns(ce.ChanemuWarning, match="lab_blocks:Mute is ignored, as gain is a built-in"):
        assert "mute" in block_names()
    assert block_class("mute").__name__ == "Mute"
    assert block_class("gain") is ce.Gain


@pytest.mark.parametrize(
    ("name", "cause"), [("number", "not a subclass"), ("lost", "No module"), ("exits", "sys.exit")]
)
def test_a_broken_package_is_named(other_package, name, cause):
    with pytest.raises(ce.InputError, match=f"{name} from lab_blocks.*{cause}"):
        block_class(name)


@pytest.mark.filterwarnings("ignore:.*is a built-in block")
def test_a_broken_package_does_not_hide_the_other_blocks(other_package, capsys):
    assert main(["blocks"]) == 0
    listing = capsys.readouterr().out
    assert all(text in listing for text in ("Silence.", "tdl", "cannot load the block lost"))


@pytest.mark.parametrize(
    ("name", "kind"),
    [("path-loss", ce.PathLoss), ("Phase_Noise", ce.PhaseNoise), ("knifeedge", ce.KnifeEdge)],
)
def test_hyphens_and_underscores_do_not_matter(name, kind):
    assert block_class(name) is kind


@pytest.mark.parametrize(
    ("name", "meant"),
    [("EVA70", "tdl:EVA70"), ("rayleigh", "fading"), ("cfo", "offset"), ("DcOffset", "dc")],
)
def test_a_familiar_name_leads_to_the_block(name, meant):
    with pytest.raises(ce.InputError, match=f"did you mean {meant}\\?"):
        block_class(name)
