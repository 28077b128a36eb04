"""Users' blocks on the command line. Only here may text name code: never in a file or a request."""

import inspect
import re
import sys
import traceback
from pathlib import Path

from chanemu.blocks.base import Block, FunctionBlock, is_foreign
from chanemu.blocks.specs import block_from_spec, configured, parse_spec
from chanemu.core.errors import InputError
from chanemu.core.node import note_files

_IN_FILE = re.compile(r"((?:[a-z]:[\\/])?[^:]+\.py):(\w+)(?:[:,](.*))?", re.IGNORECASE | re.DOTALL)
_SHOWN_FRAMES = 8


def is_in_file(word: str) -> bool:
    return _IN_FILE.fullmatch(word) is not None


def block_from_word(word: str) -> Block:
    """Return the block of a word such as `tdl:EVA70` or `hum.py:Hum:depth=0.3`."""
    if not (match := _IN_FILE.fullmatch(word)):
        return block_from_spec(word)
    import cloudpickle

    from chanemu.tools.sweep.scoring import FunctionInFile

    path, name = Path(match[1]), match[2]
    found: object = (file := FunctionInFile(path, name)).function
    cloudpickle.register_pickle_by_value(sys.modules[file.module_name])  # workers lack the module
    try:
        spec = parse_spec(f"{name}:{match[3] or ''}")
        if inspect.isclass(found) and issubclass(found, Block):
            block = configured(found, spec)
        elif inspect.isclass(found) or isinstance(found, Block):
            raise InputError("name a subclass of chanemu.Block, or a function of samples")
        elif match[3]:
            raise InputError("a function takes no parameters; make it a chanemu.Block")
        else:
            block = FunctionBlock(found)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{path}:{name}: {error}") from None
    note_files(block, path)
    return block


def users_frames(error: BaseException) -> list[str]:
    """Return the lines of a traceback from where it enters a user's block, without our own."""
    while error.__cause__:
        error = error.__cause__
    frames, is_inside = [], False
    for frame, line in traceback.walk_tb(error.__traceback__):
        owner = frame.f_locals.get("self")
        is_inside = is_inside or (isinstance(owner, Block) and is_foreign(owner))
        if is_inside and not frame.f_globals.get("__name__", "").startswith("chanemu."):
            frames.append((frame, line))
    summary = traceback.StackSummary.extract(iter(frames[-_SHOWN_FRAMES:]))
    return "".join(summary.format()).splitlines()
