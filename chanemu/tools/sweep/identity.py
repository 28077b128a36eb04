"""What makes two sweeps the same one, as plain JSON."""

import contextlib
import dis
import functools
import hashlib
import inspect
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from chanemu.blocks.base import timeline_of
from chanemu.core.errors import InputError
from chanemu.core.node import Node, has_own_seed, notes_of
from chanemu.core.parameters import shown_settings
from chanemu.graph.radio import ENDPOINT_KEYS, Radio, appliers_of
from chanemu.graph.topology import kind_of
from chanemu.io.array import ArraySource, contents_of
from chanemu.io.base import Source
from chanemu.io.files.source import FileSource
from chanemu.tools.sweep.grid import Grid
from chanemu.tools.sweep.template import Template

_PIECE_BYTES = 2**20
_MAX_PIECES = 256
_MAX_DEPTH = 8
_LONGEST_SHOWN = 200


def input_files(template: Template, grid: Grid) -> list[Path]:
    paths = [path for axis in grid.axes for path in axis.files]
    for node in template.build(grid.point(0).settings)[1].values():
        paths += [path for each in (node, *appliers_of(node)) for path in notes_of(each).files_read]
        paths += node.files() if isinstance(node, Source) else ()
    return list(dict.fromkeys(path.absolute() for path in paths))


def identify(template: Template, grid: Grid, scoring: object, keep: bool) -> dict[str, Any]:
    """Files count by content, so that they may move. More seeds are the same sweep."""
    identity = {
        "flowgraph": {
            "nodes": {name: _node(node) for name, node in template.nodes.items()},
            "edges": template.edges,
            "ends": template.ends,
            **template.header,
        },
        "varied values": [
            [axis.column, _brief(axis.labels if axis.files else axis.values)] for axis in grid.axes
        ],
        "input files": [_file_digest(path) for path in input_files(template, grid)],
        "seeding": {"first": grid.first_seed, "independent": grid.independent},
        "scoring": _brief(scoring),
        "choice of keeping recordings": keep,
    }
    return dict(json.loads(json.dumps(identity)))


def _node(node: Node) -> dict[str, Any]:
    # Defaults are left out, so that a later release may add parameters.
    settings = shown_settings(node)
    for key in [*ENDPOINT_KEYS * isinstance(node, Radio), *["seed"] * (not has_own_seed(node))]:
        settings.pop(key, None)
    if isinstance(node, FileSource):
        del settings["address"]
    if isinstance(node, ArraySource):
        settings |= contents_of(node)
    if timeline := [change for block in appliers_of(node) for change in timeline_of(block)]:
        settings["timeline"] = timeline
    return {"type": kind_of(node), **{name: _brief(value) for name, value in settings.items()}}


def _brief(value: Any) -> Any:
    content = _content(value, _MAX_DEPTH)
    text = json.dumps(content, sort_keys=True)
    return content if len(text) <= _LONGEST_SHOWN else _digest(text.encode())


def _content(value: Any, depth: int) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float | complex | Path):
        return str(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [value.shape, _digest(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)]
    if not depth or inspect.isclass(value) or inspect.ismodule(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, list | tuple):
        return [_content(item, depth - 1) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _content(item, depth - 1) for key, item in value.items()}
    return _content(_parts(value), depth - 1)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        return _function_parts(value)
    attributes = {
        name: item
        for name, item in getattr(value, "__dict__", {}).items()
        if name[0] != "_"
        and not isinstance(getattr(type(value), name, None), functools.cached_property)
    }
    return [getattr(value, "__name__", type(value).__name__), attributes]


def _function_parts(function: Any) -> list[Any]:
    """Its text, and the plain numbers and names that it takes from around it."""
    code = function.__code__
    try:
        text = inspect.getsource(code).strip()
    except OSError:  # typed at a prompt
        constants = [each for each in code.co_consts if not inspect.iscode(each)]
        text = repr((code.co_code, code.co_names, constants))
    used = (i.argval for i in dis.get_instructions(code) if i.opname == "LOAD_GLOBAL")
    known = {name: function.__globals__.get(name) for name in used}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            known[name] = cell.cell_contents
    plain = {name: item for name, item in known.items() if isinstance(item, int | float | str)}
    return [text, function.__defaults__, function.__kwdefaults__, plain]


def _digest(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _file_digest(path: Path) -> str:
    """Of all of a file up to 256 MiB, and of evenly spread pieces of a larger one."""
    try:
        size_bytes = path.stat().st_size
        digest = hashlib.sha256(str(size_bytes).encode())
        with path.open("rb") as file:
            for start in range(0, size_bytes, max(_PIECE_BYTES, size_bytes // _MAX_PIECES)):
                file.seek(start)
                digest.update(file.read(_PIECE_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return digest.hexdigest()[:32]
