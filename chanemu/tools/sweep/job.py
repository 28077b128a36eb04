"""One point of a sweep, as a worker does it."""

import contextlib
import dataclasses
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.replay import record_trace
from chanemu.core.errors import ChanemuError, InputError, warn
from chanemu.core.node import Node
from chanemu.core.stream import StreamFormat
from chanemu.io import address
from chanemu.io.array import ArraySink
from chanemu.io.base import Sink, Source
from chanemu.io.files.sink import FileSink
from chanemu.tools.sweep.command import run_command
from chanemu.tools.sweep.grid import Grid, Point
from chanemu.tools.sweep.scoring import Cell, SweepRun, as_cells, describe
from chanemu.tools.sweep.template import Template

FIXED_COLUMNS = ("point", "seed", "recording", "error")

_LONGEST_ERROR = 500


class Outcome(NamedTuple):
    scores: dict[str, Cell]
    error: str | None = None


class _LabelledSink(FileSink):
    """Adds the point's labels to the record of the run."""

    _labels: dict[str, Any]

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        super().open(incoming, [*provenance[:-1], provenance[-1] | {"sweep": self._labels}])


def recording_name(number: int) -> str:
    return f"{number:06d}.sigmf-meta"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Job:
    template: Template
    grid: Grid
    score: Callable[[SweepRun], Any] | None
    command: list[str] | None
    timeout_s: float
    recordings: Path | None
    """Where they are kept, if they are."""
    scratch: Path | None
    """Where a command's input goes otherwise. By default, the worker's temporary folder."""

    def __call__(self, number: int) -> Outcome:
        if self.recordings and not self.recordings.is_dir():
            raise InputError(
                f"a worker cannot see {self.recordings}; put it on a shared file system"
            )
        try:
            with self._folder() as folder:
                return Outcome(self._run(self.grid.point(number), folder))
        except (Exception, SystemExit) as error:
            text = str(error) if isinstance(error, ChanemuError) else describe(error)
            for name, node in self.template.nodes.items():  # one name for a node is enough
                text = text.replace(f"{name}: {type(node).__name__}: ", f"{name}: ")
            return Outcome({}, " ".join(text.split())[:_LONGEST_ERROR])

    def check(self) -> None:
        """Find the mistakes that the first point would show."""
        point = self.grid.point(0)
        nodes = self.template.make(point.settings)
        self.template.wire(nodes, [address.sink("null:")]).check(point.seed)
        lengths = [n.total_samples for n in nodes.values() if isinstance(n, Source)]
        if all(length is None for length in lengths):
            raise InputError("the input never ends; give it a length, as in tone:?duration_s=0.1")
        varied = {axis.node for axis in self.grid.axes if axis.parameter == "seed"}
        for name, node in nodes.items():
            is_fixed = node.settings.get("seed") not in (None, vars(node).get("_derived_seed"))
            if is_fixed and name not in varied and (self.grid.seeds > 1 or self.grid.independent):
                warn(f"{name} has a seed of its own, so the sweep's seeds do not change it")

    @contextlib.contextmanager
    def _folder(self) -> Iterator[Path | None]:
        if self.recordings or not self.command:
            yield self.recordings
        else:
            with tempfile.TemporaryDirectory(prefix="chanemu-", dir=self.scratch) as folder:
                yield Path(folder)

    def _run(self, point: Point, folder: Path | None) -> dict[str, Cell]:
        nodes, memory = self.template.make(point.settings), ArraySink()
        meta = (folder or Path()) / recording_name(point.number)
        traces = _trace_names(nodes, meta.stem) if self.recordings else {}
        sinks: list[Sink] = [memory] if self.score else []
        if folder:
            sinks.append(file := _LabelledSink(str(meta), force=True))
            file._labels = {"point": point.number, "settings": point.labels, "traces": traces}
        graph = self.template.wire(nodes, sinks)
        try:
            end = graph.run(point.seed)
        except Exception:
            for path in file.files() if folder else ():  # cut short, it would pass for a whole one
                with contextlib.suppress(OSError):
                    path.unlink()
            raise
        rate_hz = memory.format.sample_rate_hz if memory.format else file._output.sample_rate_hz
        for name, file_name in traces.items():
            channel = nodes[name]
            assert isinstance(channel, Channel)
            duration_s = max(channel._position, 1) / channel.sample_rate_hz
            trace = record_trace(channel, max(duration_s, 1e-9))
            trace.save(meta.with_name(file_name), force=True)
        for name, counts in end.counters.items():
            for counter in counts:
                warn(f"in some points, {name if name in nodes else 'the output'} counts {counter}")
        result: Any = {}
        if self.score:
            run = SweepRun(
                point=point.number,
                seed=point.seed,
                settings=point.labels,
                samples=memory.samples,
                tags=memory.tags,
                sample_rate_hz=rate_hz,
                nodes=nodes,
            )
            memory._chunks.clear()
            result = self.score(run)
        elif self.command:
            values = {"meta": meta, "data": meta.with_suffix(".sigmf-data"), "seed": point.seed}
            values |= {"point": point.number, "sample_rate_hz": rate_hz, **point.labels}
            result = run_command(self.command, values, self.timeout_s)
        return as_cells(result, {*FIXED_COLUMNS, *point.labels})


def _trace_names(nodes: dict[str, Node], stem: str) -> dict[str, str]:
    channels = [name for name, node in nodes.items() if isinstance(node, Channel)]
    words = [re.sub(r"\W", "-", name) for name in channels]
    if len(set(words)) < len(words):
        words = [f"{word}-{place}" for place, word in enumerate(words, 1)]
    return {name: f"{stem}.{word}.trace" for name, word in zip(channels, words, strict=True)}
