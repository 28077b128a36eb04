"""`chanemu.sweep`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from chanemu.config.loading import load_graph
from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.parameters import Param, Parameter
from chanemu.graph.seeds import settle_seed
from chanemu.io.base import Source
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.network import Network
from chanemu.runtime.runnable import Runnable, graph_of
from chanemu.tools.sweep.command import checked_command
from chanemu.tools.sweep.folder import Folder
from chanemu.tools.sweep.grid import MAX_POINTS, Grid, read_axes
from chanemu.tools.sweep.identity import identify, input_files
from chanemu.tools.sweep.job import Job, Outcome
from chanemu.tools.sweep.journal import Journal, open_journal
from chanemu.tools.sweep.scoring import SweepRun, checked_function
from chanemu.tools.sweep.table import Layout, SweepResult, write_table
from chanemu.tools.sweep.template import template_of
from chanemu.workers.pool import check_workers, open_workers
from chanemu.workers.tasks import WorkerLostError, pack

_SEEDS = Parameter.from_annotation("seeds", Annotated[int, Param(minimum=1, maximum=MAX_POINTS)])
_TIMEOUT = Parameter.from_annotation(
    "timeout_s", Annotated[float, Param(minimum=1e-3, maximum=1e7)]
)
_WARNED_FAILURES = 5
# A longer table would keep Ctrl-C waiting.
_MAX_POINTS_WRITTEN_EARLY = 30_000


def sweep(
    flowgraph: Flowgraph | Network | Source | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    seed: int | None = None,
    independent: bool = False,
    score: Callable[[SweepRun], Any] | str | None = None,
    command: Sequence[str | os.PathLike[str]] | None = None,
    timeout_s: float | str = 600.0,
    keep: bool = False,
    force: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    on_progress: Callable[[SweepResult], object] | None = None,
) -> SweepResult:
    """Run a flowgraph or a network for each combination of the values in `vary`, and each seed.

        sweep(source >> Awgn(), "out", vary={"awgn.snr_db": [0, 10]}, seeds=5, score=receiver)

    `score` or `command` judges each run. With `keep`, or with neither, the recordings and their
    ground truth stay in `folder`. The same call again does only what is missing or has failed.
    """
    check_workers(scheduler, workers)
    if score is not None and command is not None:
        raise InputError("give a scoring function or a command, not both")
    graph = _loaded(flowgraph)
    template = template_of(graph)
    if seed is None:
        seed = graph_of(graph).origin.seed
    first_seed = settle_seed(1 if seed is None else seed)
    grid = Grid(read_axes(template, vary or {}), _SEEDS.convert(seeds), first_seed, independent)
    place, columns = Folder(Path(folder)), [axis.column for axis in grid.axes]
    files = [f"{name}.{kind}" for name in template.outputs if name for kind in ("meta", "data")]
    keep = keep or (score is None and command is None)
    job = Job(
        template=template,
        grid=grid,
        score=None if score is None else checked_function(score),
        command=None
        if command is None
        else checked_command(command, columns + files, not scheduler),
        timeout_s=_TIMEOUT.convert(timeout_s),
        recordings=place.recordings.absolute() if keep else None,
        scratch=None if scheduler else place.scratch.absolute(),
    )
    job.check()
    pack(job)  # refuses what cannot travel, before the folder is touched
    identity = identify(template, grid, job.score or job.command, keep)
    place.check(identity, input_files(template, grid), force)
    layout = Layout(grid, place.journal.absolute(), keep, template.outputs[-1])
    with (
        open_workers(scheduler, workers) as pool,
        place.taken(identity, keep, force),
        open_journal(place.journal, grid.size, "r+b") as journal,
    ):
        tally = _Tally(place.table, layout, journal, on_progress)
        try:
            tally.report()
            for number, outcome in pool.as_finished(job, journal.remaining()):
                tally.add(number, outcome)
        except (KeyboardInterrupt, StreamError):
            if grid.size <= _MAX_POINTS_WRITTEN_EARLY:
                write_table(place.table, layout, journal)
            raise
        write_table(place.table, layout, journal)
    return tally.result


class _Tally:
    def __init__(
        self,
        table: Path,
        layout: Layout,
        journal: Journal,
        on_progress: Callable[[SweepResult], object] | None,
    ) -> None:
        self._table, self._layout, self._journal = table, layout, journal
        self._on_progress = on_progress
        self._resumed, self._failed = journal.done, 0

    @property
    def result(self) -> SweepResult:
        return SweepResult(
            table=self._table,
            points=self._layout.grid.size,
            done=self._journal.done,
            failed=self._failed,
            resumed=self._resumed,
            _layout=self._layout,
        )

    def add(self, number: int, outcome: Outcome | WorkerLostError) -> None:
        if isinstance(outcome, WorkerLostError):
            outcome = Outcome({}, str(outcome))
        error = self._journal.add(number, outcome).error
        self._failed += error is not None
        if error is not None and self._failed <= _WARNED_FAILURES:
            point = self._layout.grid.point(number)
            labels = "".join(f"{name}={value}, " for name, value in point.labels.items())
            warn(f"point {number} ({labels}seed {point.seed}) failed: {error}")
        self.report()

    def report(self) -> None:
        if self._on_progress:
            self._on_progress(self.result)


def _loaded(flowgraph: object) -> Runnable:
    if isinstance(flowgraph, str | os.PathLike):
        return load_graph(flowgraph)
    if isinstance(flowgraph, Source):
        return Flowgraph().connect(flowgraph)
    if not isinstance(flowgraph, Runnable):
        raise InputError(
            f"cannot sweep a {type(flowgraph).__name__}; give a file, a network or source >> blocks"
        )
    return flowgraph
