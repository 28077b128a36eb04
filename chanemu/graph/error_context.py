"""Puts a node's name on whatever it raises."""

import contextlib
import traceback
from collections.abc import Iterator

from chanemu.blocks.base import Block
from chanemu.blocks.function import is_foreign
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
def error_context(name: str, otherwise: type[ChanemuError] = StreamError) -> Iterator[None]:
    """Name the node in any error from the body."""
    try:
        yield
    except (Exception, SystemExit) as error:
        named = attributed(error, name, otherwise)
        raise named from named.__cause__


@contextlib.contextmanager
def users_block_context() -> Iterator[None]:
    """Name a user's block in any error that comes out of it, whichever code was calling it."""
    try:
        yield
    except ChanemuError:
        raise
    except (Exception, SystemExit) as error:
        for frame, _ in traceback.walk_tb(error.__traceback__):
            block = frame.f_locals.get("self")
            is_guard = frame.f_code.co_name == "guarded"  # which stands before their `process`
            if isinstance(block, Block) and is_foreign(block) and not is_guard:
                # As in a flowgraph, what fails before any sample is a mistake in the settings.
                kind = StreamError if frame.f_code.co_name == "process" else InputError
                raise attributed(error, type(block).__name__, kind) from error
        raise
