"""Failures of the operating system, as errors that name the file."""

import contextlib
import errno
from collections.abc import Iterator

from chanemu.core.errors import ChanemuError, InputError

_PLAIN_CAUSES = {
    errno.EPIPE: "the program reading the pipe has closed it",
    errno.ENOSPC: "the disk is full (no space left); what was written so far is kept",
    errno.EEXIST: "it already exists; add --force (force=true) to replace it",
}


@contextlib.contextmanager
def reported_as(kind: type[ChanemuError], verb: str, label: str) -> Iterator[None]:
    """Raise an OSError as `kind`, and put the file's name before an InputError."""
    try:
        yield
    except OSError as error:
        cause = _PLAIN_CAUSES.get(error.errno or 0) or error.strerror or str(error)
        raise kind(f"cannot {verb} {label}: {cause}") from None
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
