"""The bases of blocks that run as compiled steps."""

from collections.abc import Mapping
from typing import Any, ClassVar

from chanemu.blocks.base import Block, driver_of
from chanemu.blocks.timeline.change import Change, Transition, check_sample_index
from chanemu.blocks.timeline.ramps import RampRule
from chanemu.core.stream import Samples
from chanemu.engine.history import History
from chanemu.engine.processors import MemorylessProcessor, Operation, Processor
from chanemu.engine.program import Program


class CompiledBlock(Block, parameters=False):
    """Its settings give a value, each change adds one to a history, and a processor runs that."""

    def _begin_history(self) -> None:
        """Start again from the value that the present settings give."""
        raise NotImplementedError

    def reset(self) -> None:
        self._begin_history()
        self._restart_at(0)

    def seek(self, sample_index: int) -> None:
        position = check_sample_index(sample_index)
        self.reset()
        if position:
            self._restart_at(position)

    def process(self, x: Samples) -> Samples:
        return driver_of(self).inherited.process(x)

    def _restart_at(self, position: int) -> None:
        stage = driver_of(self).inherited
        stage.move_to(position)
        stage.processor.restart(position)

    def _skip(self, position: int, sample_index: int) -> None:
        stage = driver_of(self).inherited
        stage.advance(stage.position + sample_index - position)

    def _try_settings(self, change: Change) -> None:
        self._begin_history()

    def _load_kernels(self) -> None:
        Program.load_kernels()


class MemorylessBlock(CompiledBlock, parameters=False):
    """An output depends only on the input of the same index, and on that index."""

    _cross_faded: ClassVar[frozenset[str]] = frozenset()
    """A change of these fades from the old operation to the new."""
    _needs_rate: ClassVar[bool] = False
    _operations: History[Operation] | None = None

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        """Return what the settings do. `previous` is what they did, or None at time zero."""
        raise NotImplementedError

    def _new_processor(self) -> Processor:
        return MemorylessProcessor(self._operation_history, self.counters)

    def _operation_history(self) -> History[Operation]:
        if self._operations is None or (self._needs_rate and not self.sample_rate_hz):
            self._load_kernels()
            self._begin_history()
        assert self._operations
        return self._operations

    def _begin_history(self) -> None:
        if self._needs_rate:
            self._require_prepared()
        self._operations = History.of(self._operation(None, frozenset(), Transition()))

    def _retune_at(self, names: frozenset[str], transition: Transition) -> None:
        if not self.sample_rate_hz:
            self._operations = None
            return
        history = self._operation_history()
        operation = self._operation(history.latest, names, transition)
        self.retune()
        self._operations = faded(history, operation, transition, bool(names & self._cross_faded))

    def _ramp_rule(self, name: str) -> RampRule:
        return RampRule(cross_fades=name in self._cross_faded, remembered_steps=1)


def faded(
    history: History[Operation], operation: Operation, transition: Transition, fades: bool
) -> History[Operation]:
    """Return the history with a new operation. At time zero only a ramp has anything to fade."""
    start, straight = transition.sample, transition.straight
    length = transition.fade_samples if fades and (start or straight) else 0
    return history.fading_to(operation, start, length, straight).since(transition.oldest)


def needs_a_value(written: Mapping[str, Any], command: str) -> str | None:
    return None if written else f"it does nothing without a value; see 'chanemu blocks {command}'"
