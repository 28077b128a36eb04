"""Finds a user's block in a traceback."""

import contextlib
import traceback
from collections.abc import Iterator

from chanemu.blocks.base import Block, is_foreign
from chanemu.core.errors import ChanemuError, InputError, StreamError, attributed


@contextlib.contextmanager
def users_block_context() -> Iterator[None]:
    """Name a user's block in any error that comes out of it, whichever code was calling it."""
    try:
        yield
    except ChanemuError:
        raise
    except (Exception, SystemExit) as error:
        calls = [
            (type(block).__name__, frame.f_code.co_name)
            for frame, _ in traceback.walk_tb(error.__traceback__)
            if isinstance(block := frame.f_locals.get("self"), Block) and is_foreign(block)
        ]
        if not calls:
            raise
        # As in a flowgraph, what fails before any sample is a mistake in the settings.
        name = calls[0][0]
        kind = StreamError if (name, "process") in calls else InputError
        raise attributed(error, name, kind) from error
