"""A block as one word of text: `tdl:EVA,doppler_hz=70` or `tdl:delays_s=[0,1us],powers_db=[0,-3]`.

Values stay text here. Each parameter reads its own, with its unit.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from chanemu.blocks.base import Block
from chanemu.blocks.registry import block_class
from chanemu.core.errors import InputError
from chanemu.core.node import note
from chanemu.core.options import keywords_for
from chanemu.core.parameters import Parameter, parameters_of
from chanemu.core.toml import lower_case

MAX_LIST_DEPTH = 8

_NAMED = re.compile(r"([\w-]+)\s*=(.*)", re.DOTALL)
_QUOTES = "\"'"
_SHOWN_CHARACTERS = 80


class Spec(NamedTuple):
    """The parts of a block's text. A value is a string or a list of values."""

    name: str
    first: Any
    """The value given without a name, or None."""
    settings: dict[str, Any]


def parse_spec(text: str) -> Spec:
    """Split `name:first,key=value,key=[a,b]`."""
    name, _, rest = text.partition(":")
    if name.lower().endswith(".py"):
        raise InputError(
            "only the command line loads a block from Python, as FILE.py:NAME; "
            "elsewhere, install it under the entry point chanemu.blocks"
        )
    if not re.fullmatch(r"[\w-]+", name.strip()):
        raise InputError(
            "this is not a block; write one without spaces, like tdl:EVA,doppler_hz=70"
        )
    first, settings = None, {}
    for position, item in enumerate(_split(rest)):
        if named := _NAMED.fullmatch(item):
            key = named[1].lower().replace("-", "_")
            if key in settings:
                raise InputError(f"{key} is given twice")
            if not named[2].strip():
                raise InputError(f"{key} has no value; write {key}=value")
            settings[key] = _value(named[2].strip())
        elif position == 0:
            first = _value(item)
        else:
            raise InputError(
                f"{item!r} has no name, which only the first value may lack; "
                "write name=value, a list as [0,1] and a fraction as 0.5"
            )
    return Spec(name.strip(), first, settings)


def block_from_spec(text: str) -> Block:
    """Return the block that `text` describes. An error quotes the text."""
    try:
        return build_block(parse_spec(text))
    except InputError as error:
        shown = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."
        raise InputError(f"{shown}: {error}") from None


def build_block(spec: Spec, more: Mapping[str, Any] | None = None, folder: Path = Path()) -> Block:
    """Return the block with the settings of `spec` and `more`. Paths start from `folder`."""
    return configured(block_class(spec.name), spec, more, folder)


def configured(
    kind: type[Block], spec: Spec, more: Mapping[str, Any] | None = None, folder: Path = Path()
) -> Block:
    """As `build_block`, for a class that is at hand."""
    parameters = parameters_of(kind)
    settings = dict(spec.settings)
    extra = list((more or {}).items())
    if spec.first is not None:
        if not parameters:
            raise InputError("it takes no parameters")
        extra.append((next(iter(parameters)), spec.first))
    for name, value in extra:
        if name in settings:
            raise InputError(f"{name} is given twice")
        settings[name] = value
    placed = with_paths_from(folder, parameters, settings)
    try:
        block = kind(**keywords_for(kind, placed))
    except InputError as error:
        # The caller names the place as the user wrote it, which the class's name is not.
        raise InputError(str(error).removeprefix(f"{kind.__name__}: ")) from None
    note(block, as_written=settings)
    return block


def with_paths_from(
    folder: Path, parameters: Mapping[str, Parameter], settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Return settings that were written in a file in `folder`, with their paths resolved."""
    placed = dict(settings)
    for name, value in settings.items():
        if name in parameters and _names_a_file(parameters[name], value):
            placed[name] = resolved(value, folder)
        elif isinstance(value, Mapping):
            # Our own tables have lower-case keys. That of a user's block is left as it is.
            is_ours = name in parameters and hasattr(parameters[name].kinds[0], "__from_setting__")
            table = lower_case(value) if is_ours else value
            placed[name] = {key: _placed(key, item, folder) for key, item in table.items()}
    return placed


def resolved(text: str, folder: Path) -> Path:
    """Return a path that was written in a file in `folder`, where no shell expands `~`."""
    if "\ufffd" in text:
        raise InputError(
            f"the letters of {text} are in an unknown encoding; save the file as UTF-8"
        )
    if re.search(r"[\x00-\x1f]", text):  # as "data\new.csv" gives in TOML
        raise InputError(f"{text!r} is no path; write it with / or in 'single quotes'")
    if os.name != "nt":
        if re.match(r"[A-Za-z]:[\\/]|\\\\", text):
            raise InputError(f"{text} is a Windows path; give the file's place on this machine")
        text = text.replace("\\", "/")
    return Path(text).expanduser() if text.startswith("~/") else folder / text


def _placed(key: str, value: Any, folder: Path) -> Any:
    """Resolve an entry of a table if it names a file. A pattern may be a name, such as sector."""
    if isinstance(value, str) and (key == "path" or (key == "pattern" and _is_file_name(value))):
        return resolved(value, folder)
    return value


def _is_file_name(text: str) -> bool:
    return Path(text.partition("?")[0]).suffix[1:].isalpha()


def _names_a_file(parameter: Parameter, value: Any) -> bool:
    if not isinstance(value, str):
        return False
    # A profile or a spectrum is a name, such as EVA2.5, unless it has a file's extension.
    kind = parameter.kinds[0]
    return kind is Path or (hasattr(kind, "__from_setting__") and _is_file_name(value))


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes. A trailing comma is allowed."""
    items, start, depth, quote, previous = [], 0, 0, "", ","
    for position, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in _QUOTES and previous in ",=[":  # elsewhere it is an apostrophe
            quote = character
        elif character in "[]":
            depth += 1 if character == "[" else -1
            if depth < 0:
                raise InputError("a ] has no [ before it")
            if depth > MAX_LIST_DEPTH:
                raise InputError(f"lists nest at most {MAX_LIST_DEPTH} deep")
        elif character == "," and not depth:
            items.append(text[start:position].strip())
            start = position + 1
        previous = previous if character.isspace() else character
    if quote:
        raise InputError(f"a {quote} is never closed")
    if depth:
        raise InputError("a [ is never closed; end the list with ], and put no spaces in it")
    if "" in items:
        raise InputError("a comma has no value before it")
    last = text[start:].strip()
    return [*items, last] if last else items


def _value(text: str) -> Any:
    if len(text) >= 2 and text[0] in _QUOTES and text[-1] == text[0]:
        return text[1:-1]
    if text.startswith("[") and text.endswith("]"):
        return [_value(item) for item in _split(text[1:-1])]
    return text
