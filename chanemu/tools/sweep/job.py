"""One point of a sweep, as a worker does it."""

import contextlib
import dataclasses
import functools
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from chanemu.blocks.base import driver_of
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.replay import record_trace
from chanemu.core.errors import ChanemuError, InputError, warn
from chanemu.core.node import Node, has_own_seed
from chanemu.core.stream import StreamFormat
from chanemu.io.array import ArraySink
from chanemu.io.base import Sink, Source
from chanemu.io.files.sink import FileSink
from chanemu.runtime.runnable import graph_of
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

    def __init__(self, address: Path, labels: dict[str, Any]) -> None:
        super().__init__(str(address), force=True)
        self._labels = labels

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        super().open(incoming, [*provenance[:-1], provenance[-1] | {"sweep": self._labels}])


def recording_name(number: int, output: str) -> str:
    return f"{number:06d}{output and '.'}{output}.sigmf-meta"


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
        graph, nodes = self.template.build(point.settings)
        graph.check(point.seed)
        lengths = [n.total_samples for n in nodes.values() if isinstance(n, Source)]
        if self.template.never_ends(lengths):
            raise InputError("the input never ends; give it a length, as in tone:?duration_s=0.1")
        varied = {
            name
            for axis in self.grid.axes
            if axis.parameter == "seed"
            for name in self.template.owners(axis.node, "seed")
        }
        for name, node in nodes.items():
            has_several = self.grid.seeds > 1 or self.grid.independent
            if has_own_seed(node) and name not in varied and has_several:
                warn(f"{name} has a seed of its own, so the sweep's seeds do not change it")

    @contextlib.contextmanager
    def _folder(self) -> Iterator[Path | None]:
        if self.recordings or not self.command:
            yield self.recordings
        else:
            with tempfile.TemporaryDirectory(prefix="chanemu-", dir=self.scratch) as folder:
                yield Path(folder)

    def _run(self, point: Point, folder: Path | None) -> dict[str, Cell]:
        outputs, stem = self.template.outputs, f"{point.number:06d}"
        traces = _trace_names(self.template.nodes, stem) if self.recordings else {}
        labels = {"point": point.number, "settings": point.labels, "traces": traces}
        metas = {name: (folder or Path()) / recording_name(point.number, name) for name in outputs}
        memories = {name: ArraySink() for name in outputs if self.score}
        files = {name: _LabelledSink(metas[name], labels) for name in outputs if folder}
        graph, nodes = self.template.build(
            point.settings, functools.partial(_sinks_for, memories, files)
        )
        try:
            end = graph.run(point.seed)
        except Exception:
            for path in (path for file in files.values() for path in file.files()):
                with contextlib.suppress(OSError):  # cut short, it would pass for a whole one
                    path.unlink()
            raise
        last = outputs[-1]
        stream = graph_of(graph).formats[(memories or files)[last]]
        assert stream
        rate_hz = stream.sample_rate_hz
        for name, file_name in traces.items():
            channel = nodes[name]
            assert isinstance(channel, Channel)
            duration_s = max(driver_of(channel).position, 1) / channel.sample_rate_hz
            trace = record_trace(channel, max(duration_s, 1e-9))
            trace.save(metas[last].with_name(file_name), force=True)
        known = {graph_of(graph).names[node]: name for name, node in nodes.items()}
        for name, counts in end.counters.items():
            for counter in counts:
                warn(f"in some points, {known.get(name, 'the output')} counts {counter}")
        result: Any = {}
        if self.score:
            received = {name: memory.samples for name, memory in memories.items()}
            run = SweepRun(
                point=point.number,
                seed=point.seed,
                settings=point.labels,
                samples=received[last],
                tags=memories[last].tags,
                sample_rate_hz=rate_hz,
                nodes=nodes,
                received={name: samples for name, samples in received.items() if name},
            )
            del graph, memories  # their copy of the samples
            result = self.score(run)
        elif self.command:
            values: dict[str, Any] = {
                "seed": point.seed,
                "point": point.number,
                "sample_rate_hz": rate_hz,
            }
            for prefix, meta in [("", metas[last]), *((f"{n}.", m) for n, m in metas.items())]:
                values |= {f"{prefix}meta": meta, f"{prefix}data": meta.with_suffix(".sigmf-data")}
            result = run_command(self.command, values | point.labels, self.timeout_s)
        return as_cells(result, {*FIXED_COLUMNS, *point.labels})


def _sinks_for(memories: Mapping[str, Sink], files: Mapping[str, Sink], name: str) -> list[Sink]:
    return [sinks[name] for sinks in (memories, files) if sinks]


def _trace_names(nodes: dict[str, Node], stem: str) -> dict[str, str]:
    channels = [name for name, node in nodes.items() if isinstance(node, Channel)]
    words = [re.sub(r"\W", "-", name) for name in channels]
    if len(set(words)) < len(words):
        words = [f"{word}-{place}" for place, word in enumerate(words, 1)]
    return {name: f"{stem}.{word}.trace" for name, word in zip(channels, words, strict=True)}
