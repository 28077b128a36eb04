"""The folder of a sweep: which sweep it holds, and that only one process works in it."""

import contextlib
import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.saving import saving
from chanemu.core.text import read_text
from chanemu.core.version import __version__

FORMAT_VERSION = 1

_VERSION_KEY = "chanemu_sweep_version"
_RECORDING = re.compile(r"\d{6,}\.((\w+\.)?sigmf-(meta|data)|[\w-]+\.trace)")
_START_AGAIN = "use another folder, or add --force (force=True) to start again"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.description = path / "sweep.json"
        self.journal = path / "journal.jsonl"
        self.table = path / "results.csv"
        self.recordings = path / "recordings"
        self.scratch = path / ".chanemu-scratch"

    def check(self, identity: dict[str, Any], inputs: Iterable[Path], force: bool) -> None:
        """Refuse, changing nothing, unless the sweep can start or go on here."""
        if os.path.lexists(self.path) and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; name a folder for the sweep")
        if not self.path.absolute().parent.is_dir():
            raise InputError(f"there is no folder {self.path.parent}; create it first")
        if not os.access(self.path if self.path.exists() else self.path.parent, os.W_OK):
            raise InputError(f"cannot write {self.path}: permission denied")
        own = self.description, self.journal, self.table
        for path in inputs:
            is_recording = _same(path.resolve().parent, self.recordings)
            if any(_same(path, each) for each in own) or (
                is_recording and _RECORDING.fullmatch(path.resolve().name)
            ):
                raise InputError(f"the input {path} is also an output; use another folder")
        if force:
            return
        if self.description.exists():
            self._compare(identity)
        elif found := next(self._outputs(), None):
            raise InputError(f"{found} already exists; {_START_AGAIN}")

    @contextlib.contextmanager
    def taken(self, identity: dict[str, Any], keep: bool, force: bool) -> Iterator[None]:
        try:
            self.path.mkdir(exist_ok=True)
            with _locked(self.path):
                self._prepare(identity, keep, force)
                try:
                    yield
                finally:
                    shutil.rmtree(self.scratch, ignore_errors=True)
        except OSError as error:
            place = error.filename or self.path
            raise StreamError(f"cannot write {place}: {error.strerror}") from None

    def _prepare(self, identity: dict[str, Any], keep: bool, force: bool) -> None:
        if force:
            for path in self._outputs():
                path.unlink()
        if not force and self.description.exists():
            self._compare(identity)  # another may have begun since the check
        else:
            whole = {_VERSION_KEY: FORMAT_VERSION, "chanemu": __version__, "identity": identity}
            with saving(self.description, force=True) as file:
                file.write(json.dumps(whole, indent=2).encode() + b"\n")
        self.journal.touch()
        self.scratch.mkdir(exist_ok=True)
        if keep:
            self.recordings.mkdir(exist_ok=True)

    def _outputs(self) -> Iterator[Path]:
        yield from filter(os.path.lexists, (self.journal, self.table))
        if self.recordings.is_dir():
            with os.scandir(self.recordings) as entries:
                yield from (Path(e.path) for e in entries if _RECORDING.fullmatch(e.name))

    def _compare(self, identity: dict[str, Any]) -> None:
        stored: Any = None
        text = read_text(self.description)
        with contextlib.suppress(ValueError, RecursionError):
            stored = json.loads(text)
        version = stored.get(_VERSION_KEY) if isinstance(stored, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{self.description} is version {version}, and this chanemu reads up to "
                f"version {FORMAT_VERSION}; upgrade chanemu"
            )
        if version != FORMAT_VERSION or not isinstance(stored.get("identity"), dict):
            raise InputError(f"{self.description} does not describe a sweep; {_START_AGAIN}")
        if changed := [key for key in identity if stored["identity"].get(key) != identity[key]]:
            raise InputError(
                f"{self.path} holds a sweep that differs in its {' and '.join(changed)}; "
                + _START_AGAIN
            )
        if stored.get("chanemu") != __version__:
            warn(f"chanemu {stored.get('chanemu')} began this sweep, and {__version__} goes on")


def _same(path: Path, other: Path) -> bool:
    return path.exists() and other.exists() and path.samefile(other)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts the lock when the process ends, however it does."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"a sweep is running in {folder}; wait, or stop it") from None
        except OSError:  # some network file systems have no locks
            pass
        yield
    finally:
        os.close(descriptor)
