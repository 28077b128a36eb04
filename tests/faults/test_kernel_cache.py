"""The cache of compiled kernels: damaged, out of date, unwritable and shared."""

import importlib.util
import struct
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import numba
import pytest

from chanemu.kernels.jit import compiler
from tests.faults.parts import room_for

SOURCE = """
from chanemu.kernels.jit.compiler import kernel

@kernel("float64")
def scale(x):
    return x * FACTOR

FACTOR = {}
"""
FACTOR = 1234.5678


@pytest.fixture
def scale(folder, monkeypatch):
    """Return a function that loads the kernel afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "cache"))

    def load(factor=FACTOR):
        Path("scaling.py").write_text(SOURCE.format(factor))
        compiler.source_digest.cache_clear()
        spec = importlib.util.spec_from_file_location("scaling", folder / "scaling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "scaling", module)
        spec.loader.exec_module(module)
        return module.scale.load()

    return load


def is_from_cache(dispatcher):
    return bool(dispatcher.stats.cache_hits)


def test_code_that_was_altered_on_disk_is_not_run(scale, folder):
    scale()
    (entry,) = folder.rglob("*.nbc")
    right, wrong = (struct.pack("d", factor) for factor in (FACTOR, 2.5))
    assert right in entry.read_bytes()
    entry.write_bytes(entry.read_bytes().replace(right, wrong))
    assert scale()(1.0) == FACTOR
    assert is_from_cache(scale())


def test_an_upgrade_on_a_full_disk_does_not_revive_the_old_code(scale, folder):
    scale(3.0)
    (index,) = folder.rglob("*.nbi")
    before = index.read_bytes()
    with room_for(len(before) + 100):
        assert scale()(1.0) == FACTOR
    assert index.read_bytes() != before
    assert scale()(1.0) == FACTOR


def test_a_damaged_index_that_cannot_be_replaced_only_costs_time(scale, folder, monkeypatch):
    scale()
    (index,) = folder.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:50])
    monkeypatch.setattr(compiler.SealedFiles, "flush", lambda _: Path("/dev/full").write_text("x"))
    assert scale()(1.0) == FACTOR


def test_with_no_folder_to_write_it_only_costs_time(scale, folder, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    for name in "cache", "__pycache__":  # files, as permissions do not hold root back
        Path(name).touch()
    scale()
    again = scale()
    assert again(1.0) == FACTOR
    assert not is_from_cache(again)


def test_processes_may_compile_into_one_cache_at_once(scale, folder):
    Path("scaling.py").write_text(SOURCE.format(FACTOR))
    program = "import scaling; print(flush=True); input(); print(scaling.scale(1.0))"
    command = [sys.executable, "-c", program]
    children = [subprocess.Popen(command, text=True, stdin=PIPE, stdout=PIPE) for _ in range(2)]
    for child in children:
        child.stdout.readline()
    for child in children:
        print(file=child.stdin, flush=True)
    assert [float(child.communicate()[0]) for child in children] == [FACTOR] * 2
    assert sorted(path.suffix for path in folder.glob("cache/*/*")) == [".nbc", ".nbi"]
    assert is_from_cache(scale())
