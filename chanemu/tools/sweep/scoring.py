"""Scoring by a Python function: what it is given, and what it may return."""

import dataclasses
import functools
import importlib
import sys
import types
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from chanemu.core.errors import InputError, StreamError, suggest
from chanemu.core.node import Node, note
from chanemu.core.stream import Samples, Tag
from chanemu.core.text import read_text
from chanemu.io.array import ArraySink
from chanemu.io.base import Source
from chanemu.runtime.flowgraph import join
from chanemu.tools.sweep.template import fresh_source

MAX_SCORES = 1000
MAX_TEXT_CHARACTERS = 10_000

Cell = int | float | str | None


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepRun:
    """One finished run, as a scoring function gets it."""

    point: int
    seed: int
    settings: Mapping[str, Any]
    """The varied values, under the names that `vary` gave them."""
    samples: Samples
    """The output, shaped (n,) or (antennas, n). Of a network, that of its last radio with `rx`."""
    tags: list[Tag]
    sample_rate_hz: float
    nodes: Mapping[str, Any]
    """The sources and blocks by name, for ground truth: `nodes["tdl"].path_gains(0, n)`."""
    received: Mapping[str, Samples] = dataclasses.field(default_factory=dict)
    """What each radio of a network hears, by its name."""

    @functools.cached_property
    def input_samples(self) -> Samples:
        """What the first source gave."""
        source = fresh_source(next(n for n in self.nodes.values() if isinstance(n, Source)))
        note(source, derived_seed=None)  # so that it keeps the seed that it had
        join(source, sink := ArraySink()).run()
        return sink.samples

    def __repr__(self) -> str:
        return f"<SweepRun {self.point}, seed {self.seed}, {dict(self.settings)}>"


class FunctionInFile:
    """Carries a file's text, so that workers need neither the file nor to pickle its contents."""

    def __init__(self, path: Path, name: str) -> None:
        self.text, self.name = read_text(path), name
        self._path = path.absolute()

    @property
    def module_name(self) -> str:
        """Not an attribute, as those are a part of a sweep's identity, and the file may move."""
        return f"chanemu_score_{self._path.stem}"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "function"}

    @functools.cached_property
    def function(self) -> Callable[[SweepRun], Any]:
        module = types.ModuleType(self.module_name)
        module.__file__ = str(self._path)
        sys.modules[module.__name__] = module  # dataclasses look for it there
        if (folder := str(self._path.parent)) not in sys.path:
            sys.path.append(folder)
        try:
            exec(compile(self.text, self._path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load {self._path.name}: {describe(error)}") from None
        return _function_in(module, self.name, self._path.name)

    def __call__(self, run: SweepRun) -> Any:
        return self.function(run)


def checked_function(score: Any) -> Callable[[SweepRun], Any]:
    """Take a function, or its place as `file.py:name` or `package.module:name`."""
    if callable(score) and not isinstance(score, Node):
        return score  # type: ignore[no-any-return]
    place, _, name = str(score).rpartition(":")
    if not (place and name.isidentifier()):
        raise InputError(f"the score is {score}; give a function, or its place like rx.py:score")
    if place.lower().endswith(".py"):
        in_file = FunctionInFile(Path(place), name)
        _ = in_file.function  # refuses before the work
        return in_file
    try:
        module = importlib.import_module(place)
    except Exception as error:
        raise InputError(
            f"cannot import {place}: {describe(error)}; write a file as FILE.py:{name}"
        ) from None
    return _function_in(module, name, place)


def _function_in(module: types.ModuleType, name: str, place: str) -> Callable[[SweepRun], Any]:
    function: Callable[[SweepRun], Any] | None = getattr(module, name, None)
    if not callable(function):
        known = (key for key, item in vars(module).items() if callable(item) and key[0] != "_")
        raise InputError(f"{place} has no function {name}; {suggest(name, known)}")
    return function


def as_cells(result: Any, taken: Container[str]) -> dict[str, Cell]:
    """Return a score as the cells of one row."""
    if result is None:
        raise StreamError("the scoring function returned None; return a number or a dict")
    named = result if isinstance(result, Mapping) else {"score": result}
    if len(named) > MAX_SCORES:
        raise StreamError(f"there are {len(named)} scores; the limit is {MAX_SCORES}")
    for name in named:
        if str(name) in taken:
            raise StreamError(f"the table already has a column {name}; rename that score")
    return {str(name): _cell(name, value) for name, value in named.items()}


def _cell(name: object, value: Any) -> Cell:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bool):
        return int(value)  # so that a column's mean is a rate
    if isinstance(value, str) and len(value) > MAX_TEXT_CHARACTERS:
        raise StreamError(f"the score {name} is over {MAX_TEXT_CHARACTERS} characters; shorten it")
    if value is None or isinstance(value, int | float | str):
        return value
    raise StreamError(f"the score {name} is a {type(value).__name__}; give a real number or text")


def describe(error: BaseException) -> str:
    """Return one line, with the place in the user's own code."""
    place, frame = "", error.__traceback__
    while frame and not place:
        if not frame.tb_frame.f_globals.get("__name__", "").startswith("chanemu."):
            code = frame.tb_frame.f_code
            # A function that came by value has lost the name of its file.
            name = code.co_name if code.co_filename.startswith("<") else Path(code.co_filename).name
            place = f" ({name}, line {frame.tb_lineno})"
        frame = frame.tb_next
    return f"{type(error).__name__}: {error}".removesuffix(": ") + place
