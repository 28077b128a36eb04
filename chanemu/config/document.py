"""What the TOML files of flowgraphs and networks share: syntax, version, header and blocks."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from chanemu.blocks.base import Block
from chanemu.blocks.specs import build_block, parse_spec
from chanemu.core.errors import InputError, at, suggest
from chanemu.core.node import Seed
from chanemu.core.parameters import Configurable, SampleRateHz, convert_settings, parameters_of
from chanemu.core.text import read_text
from chanemu.core.toml import lower_case, parse_toml
from chanemu.graph.base import Origin

VERSION = 1
NETWORK_KEYS = ("radios", "links")


class Header(Configurable):
    """The keys that apply to the whole file."""

    seed: Seed = None
    realtime: bool = False
    sample_rate_hz: SampleRateHz = None

    def origin(self, path: Path) -> Origin:
        return Origin(path, self.seed, self.realtime)


def read_document(file: Path) -> dict[str, Any]:
    """Return the file's keys in lower case, but for its version, which is checked."""
    text = read_text(file)
    with at(file):
        return parse_document(text)


def parse_document(text: str) -> dict[str, Any]:
    document = lower_case(parse_toml(text))
    _check_version(document.pop("version", None))
    return document


def take_header(document: dict[str, Any], other_keys: Iterable[str]) -> Header:
    """Remove and return the keys for the whole file, and refuse any that is unknown."""
    header_keys = parameters_of(Header)
    known = dict.fromkeys([*header_keys, *other_keys])
    for key in document:
        if key not in known:
            raise InputError(f"no key {key!r}; {suggest(key, known)}")
    stated = {key: document.pop(key) for key in header_keys if key in document}
    return Header(**convert_settings(Header, stated))


def block_from_entry(entry: Any, folder: Path) -> Block:
    text, settings = split_entry(entry, "block", "tdl")
    return build_block(parse_spec(text), settings, folder)


def split_entry(entry: Any, key: str, example: str) -> tuple[str, dict[str, Any]]:
    """Return the text and the other settings of an entry: text, or a table with it under `key`."""
    settings = lower_case(entry) if isinstance(entry, dict) else {key: entry}
    text = settings.pop(key, None)
    if text is None:
        raise InputError(f'it has no {key}; add one, like {key} = "{example}"')
    if not isinstance(text, str) or re.search(r"[\x00-\x1f]", text):  # as "C:\new" gives
        fix = "; write a path with / or in 'single quotes'" if isinstance(text, str) else ""
        raise InputError(f'expected text like "{example}", not {text!r}{fix}')
    for name in settings.keys() & {"version", "realtime", "output"}:
        raise InputError(f"{name} is for the whole file; move it above the first table")
    return text.strip(), settings


def _check_version(version: Any) -> None:
    if version is None:
        raise InputError(f"it has no version; put version = {VERSION} on its first line")
    if not re.fullmatch(r"[1-9][0-9]{0,8}(\.0)?", str(version)):
        raise InputError(f"version must be a whole number; write version = {VERSION}")
    if float(version) > VERSION:
        raise InputError(
            f"it is version {version}, and this chanemu reads up to version {VERSION}; "
            "upgrade chanemu"
        )


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
