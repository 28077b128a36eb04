"""Where the files of a tar archive lie, even if it is cut short or still being written."""

import io
import itertools
from pathlib import Path

from chanemu.core.errors import InputError
from chanemu.io.files.recording import Span

_MAX_MEMBERS = 4096
_MAX_HEADER_BYTES = 2**14


class _HeadersOnly(io.FileIO):
    """tarfile sets aside as much memory as an extended header claims to need."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or not 0 <= size <= _MAX_HEADER_BYTES:
            raise ValueError("a header is too long")
        return super().read(size)


def list_archive(path: Path) -> tuple[dict[Path, Span], int]:
    """Return the files as their headers state them, and the archive's size in bytes."""
    import tarfile

    members: dict[Path, Span] = {}
    with _HeadersOnly(path) as file:
        try:
            with tarfile.open(fileobj=file, mode="r:") as archive:
                for member in itertools.islice(archive, _MAX_MEMBERS):
                    if member.isfile() and not member.issparse() and 0 <= member.size < 2**62:
                        members[Path(member.name)] = Span(member.offset_data, member.size)
        except (tarfile.TarError, ValueError, LookupError, OverflowError, RecursionError) as error:
            if not members:
                raise InputError(
                    f"not a whole, uncompressed SigMF archive: {error!s:.80}"
                ) from None
        return members, file.seek(0, io.SEEK_END)
