"""Compiled blocks in a row, which take a buffer through in one call."""

from collections.abc import Sequence

from chanemu.blocks.stage import Stage
from chanemu.core.errors import attributed
from chanemu.core.stream import Samples
from chanemu.engine.program import Program


class Series:
    """While a block is changing, or is written in Python, each takes the buffer in turn."""

    def __init__(self, stages: Sequence[Stage], names: Sequence[str]) -> None:
        self.stages = stages
        self.compiles = all(stage.processor.compiles for stage in stages)
        self.mutexes = sorted((stage.lock.mutex for stage in stages), key=id)
        """In the one order in which every thread takes them."""
        self._names = names
        self._program: Program | None = None

    def program_for(self, count: int, antennas: int) -> Program | None:
        """Return one that holds for so many samples, if there is any. The caller has the locks."""
        program = self._program
        if program and program.inputs == antennas and program.holds_for(count):
            return program
        self._program, plans = None, []
        for name, stage in zip(self._names, self.stages, strict=True):
            try:
                plan = stage.plan(count, antennas)
            except Exception as error:
                raise (named := attributed(error, name)) from named.__cause__
            # An update that comes after this look changes the stamp.
            if plan is None or stage.position + count > plan.limit or stage.lock.updates:
                return None
            plans.append(plan)
            antennas = plan.outputs
        self._program = Program(plans)
        return self._program

    def process(self, x: Samples) -> Samples:
        """Take checked samples."""
        if self.compiles:
            mutexes = self.mutexes
            try:
                for mutex in mutexes:
                    mutex.acquire()
                if self._program and (y := self._program.process(x)) is not None:
                    return y
                if program := self.program_for(x.shape[-1], len(x) if x.ndim == 2 else 1):
                    program.run(x, y := program.output_for(x), 0, x.shape[-1])
                    return y
            finally:
                for mutex in mutexes:
                    try:  # noqa: SIM105 (a context manager costs a small buffer too much)
                        mutex.release()
                    except RuntimeError:  # Ctrl-C came before it was taken
                        pass
        for name, stage in zip(self._names, self.stages, strict=True):
            try:
                x = stage.process(x)
            except (Exception, SystemExit) as error:
                raise (named := attributed(error, name)) from named.__cause__
        return x


class Locks:
    """Holds the locks of many blocks, once the updates that wait have been made."""

    def __init__(self, series: Sequence[Series]) -> None:
        self._locks = [stage.lock for each in series for stage in each.stages]
        self._mutexes = sorted([lock.mutex for lock in self._locks], key=id)

    def __enter__(self) -> None:
        for lock in self._locks:
            if lock.updates:
                lock.wait_for_updates()
        for mutex in self._mutexes:
            mutex.acquire()

    def __exit__(self, *_: object) -> None:
        for mutex in self._mutexes:
            mutex.release()
