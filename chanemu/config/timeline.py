"""Timelines: `[[timeline]]` tables, in a flowgraph's file or in one of their own."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from chanemu.blocks.base import Block, driver_of
from chanemu.blocks.specs import with_paths_from
from chanemu.blocks.timeline.change import Change, timed_change
from chanemu.blocks.timeline.schedule import MAX_WAITING_CHANGES
from chanemu.config.document import parse_document
from chanemu.core.errors import InputError, at, suggest, warn
from chanemu.core.node import Node, Seed, note_files
from chanemu.core.parameters import Parameter, parameters_of
from chanemu.core.reading import noting_reads, user_path
from chanemu.core.text import read_text
from chanemu.core.toml import lower_case
from chanemu.graph.directory import Directory, live_settings
from chanemu.graph.radio import live_blocks
from chanemu.runtime.runnable import Runnable, graph_of, inside_of

LOG_MARK = "# chanemu change log"

_SEED = Parameter.from_annotation("seed", Seed)
_TABLE = "\n[[timeline]]\n"
_EXAMPLE = 'node = "awgn", at_s = 1 and snr_db = 10'
# Nearly every entry of a log is like this, and tomllib takes ten times as long over it.
_PLAIN_ENTRY = re.compile(
    r'node = "([ !#-\[\]-~]*)"\n(?!node |at_sample )([a-z_]+) = '
    r"(-?(?:0|[1-9][0-9]*)\.[0-9]+)\nat_sample = (0|[1-9][0-9]{0,18})\n"
)


def load_timeline(graph: Runnable, path: str | os.PathLike[str]) -> int | None:
    """Give a flowgraph or network the timeline in a file, and return the file's seed, if any.

    It takes the place of the graph's own timeline, which a log of changes already includes.
    """
    if inside_of(graph).running:
        raise InputError("a timeline starts with the stream; load it before start()")
    file = user_path(path)
    text = read_text(file)
    with at(file):
        document = _parse_log(text, file) if text.startswith(LOG_MARK) else parse_document(text)
        for key in document.keys() - {"seed", "timeline"}:
            raise InputError(f"no key {key!r}; {suggest(key, ('version', 'seed', 'timeline'))}")
        seed: int | None = _SEED.convert(document.get("seed"))
        set_timeline(graph, document.get("timeline", []), file.parent, file)
    return seed


def set_timeline(graph: Runnable, tables: Any, folder: Path, *files: Path) -> None:
    """Replace every node's timeline, or raise and replace none. Paths start from `folder`."""
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"timeline: give each change a [[timeline]] table, with {_EXAMPLE}")
    if len(tables) > MAX_WAITING_CHANGES:
        raise InputError(f"a timeline has at most {MAX_WAITING_CHANGES} changes")
    directory = Directory(graph_of(graph).names)
    appliers = {node: live_blocks(node) for node in directory.names}
    timelines: defaultdict[Block, list[Change]] = defaultdict(list)
    with noting_reads() as read:
        for number, table in enumerate(tables, 1):
            try:
                _add(lower_case(table), directory, appliers, folder, timelines)
            except InputError as error:
                raise InputError(f"timeline, entry {number}: {error}") from None
    inputs = tuple(dict.fromkeys([*files, *read]))
    for blocks in appliers.values():
        for block in dict.fromkeys(blocks.values()):
            schedule = driver_of(block).schedule
            schedule.restore()
            schedule.timeline = timelines.get(block, [])
            note_files(block, *inputs)


def _add(
    table: dict[str, Any],
    directory: Directory,
    appliers: dict[Node, dict[str, Block]],
    folder: Path,
    timelines: defaultdict[Block, list[Change]],
) -> None:
    if "node" not in table:
        raise InputError(f"it has no node; write an entry like {_EXAMPLE}")
    node = directory.find(table.pop("node"))
    at_sample, at_s, ramp_s = (table.pop(key, None) for key in ("at_sample", "at_s", "ramp_s"))
    if at_sample is None and at_s is None:
        raise InputError("it has no time; add at_s, in seconds of the stream, or at_sample")
    blocks = appliers[node]
    placed = with_paths_from(folder, parameters_of(type(node)), table)
    settings = live_settings(node, placed, blocks)
    for block in dict.fromkeys(blocks[name] for name in settings):
        own = {name: value for name, value in settings.items() if blocks[name] is block}
        timelines[block].append(timed_change(own, at_sample, at_s, ramp_s))


def _parse_log(text: str, file: Path) -> dict[str, Any]:
    """A log writes each entry's time last, so one that a kill cut short can be told."""
    head, table, last = text.rpartition("\n[")
    if table and (not last.endswith("\n") or not re.search(r"^\s*at_s", last, re.MULTILINE)):
        warn(f"{file} ends in the middle of a change, which is left out")
        text = head
    header, *entries = text.split(_TABLE)
    try:
        document = parse_document(header)
        tables = document.setdefault("timeline", [])
        for entry in entries:
            if found := _PLAIN_ENTRY.fullmatch(entry):
                node, name, value, sample = found.groups()
                tables.append({"node": node, name: float(value), "at_sample": int(sample)})
            else:
                ((_, more),) = parse_document(f"version = 1{_TABLE}{entry}").items()
                tables += more
    except (ValueError, AttributeError):  # it was edited, and only the whole can name the line
        return parse_document(text)
    return document
