"""Puts a node's name on whatever it raises."""

import contextlib
from collections.abc import Iterator

from chanemu.core.errors import ChanemuError, InputError, StreamError


def attributed(
    error: BaseException, name: str, otherwise: type[ChanemuError] = StreamError
) -> ChanemuError:
    """Return `error` as one of ours that names the node. A foreign one becomes its cause."""
    named: ChanemuError
    if isinstance(error, ChanemuError):
        label = name.rpartition("#")[0] or name
        if name in str(error):
            return error
        kind = InputError if isinstance(error, InputError) else StreamError
        named = kind(f"{name}: {str(error).removeprefix(label + ': ')}")
    elif isinstance(error, OSError) and error.strerror and not error.filename:
        named = otherwise(f"{name}: {error.strerror}")
    else:
        named = otherwise(f"{name}: {type(error).__name__}: {error}".removesuffix(": "))
    named.__cause__ = error
    return named


@contextlib.contextmanager
def blaming(name: str, otherwise: type[ChanemuError] = StreamError) -> Iterator[None]:
    """Name the node in any error from the body."""
    try:
        yield
    except Exception as error:
        named = attributed(error, name, otherwise)
        raise named from named.__cause__
