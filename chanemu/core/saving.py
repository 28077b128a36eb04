"""Writing a whole file, so that a failure leaves any earlier one as it was."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from chanemu.core.errors import InputError, StreamError


def check_can_save(path: Path, force: bool) -> None:
    """Refuse early, before the work that would fill the file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} already exists; add --force (force=True) to replace it")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


@contextlib.contextmanager
def saving(path: Path, force: bool) -> Iterator[BinaryIO]:
    """Give a file that takes the place of `path` once it is complete."""
    check_can_save(path, force)
    is_device = path.exists() and not path.is_file()  # such as /dev/stdout, which must stay
    target = path if is_device else path.resolve()
    draft = target if is_device else target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with draft.open("wb" if is_device else "xb") as file:
            yield file
        if not is_device:
            draft.replace(target)
    except OSError as error:
        raise StreamError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)
