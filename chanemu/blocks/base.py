"""The contract that every block keeps."""

import copy
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from chanemu.blocks.timeline.change import Change, check_sample_index, timed_change
from chanemu.blocks.timeline.ramps import stepped_settings
from chanemu.blocks.timeline.schedule import Schedule
from chanemu.core.errors import InputError, suggest
from chanemu.core.node import SEED, Node, draw_seed, is_built_in, seed_node
from chanemu.core.parameters import Param, Parameter, SampleRateHz, convert_settings, parameters_of
from chanemu.core.stream import MAX_ANTENNAS, Samples, StreamFormat, as_samples

SAMPLE_RATE = Parameter.from_annotation("sample_rate_hz", SampleRateHz)
ANTENNAS = Parameter("antennas", (int,), False, 1, Param(minimum=1, maximum=MAX_ANTENNAS), True)
# What a schedule and a running flowgraph put in a block's own attributes.
_STAND_INS = frozenset({"_schedule", "process", "reset", "seek", "set"})
# Our blocks size their kernels' arrays by these.
_FOUND_BY_PREPARE = frozenset({"sample_rate_hz", "latency_samples", "memory_samples"})


class Block(Node, parameters=False):
    """A stateful step of a stream: n samples in, n samples out, at once.

    To write one, declare parameters as annotated class attributes, create all stream state in
    `reset`, and override `process`. The output must not depend on how the stream is cut.
    """

    sample_rate_hz = 0.0
    """Set by `prepare`."""
    real_signal = False
    """The stream is the analytic form of a real signal. A flowgraph sets this before `prepare`."""
    latency_samples = 0
    """The fixed delay that the block's own filter adds. Tags move by this much."""
    memory_samples = 0
    """How many past inputs shape an output. After `seek`, this many outputs see silence."""

    _cross_faded: ClassVar[frozenset[str]] = frozenset()
    """A change of these fades over from a copy of the block, with its own `_mutable_state`."""
    _mutable_state: ClassVar[tuple[str, ...]] = ()
    _ramps_itself: ClassVar[frozenset[str]] = frozenset()
    _affordable_step_s: ClassVar[float] = 0.0
    """Shorter steps cost more than real time, so a quick ramp takes fewer."""

    def __init_subclass__(cls, *, parameters: bool = True) -> None:
        super().__init_subclass__(parameters=parameters)
        if not is_built_in(cls) and inspect.isfunction(process := vars(cls).get("process")):
            cls.process = _once_prepared(process)  # type: ignore[method-assign]

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        """Return the format of the output, or raise InputError if `incoming` does not suit."""
        return incoming

    def prepare(
        self, sample_rate_hz: float, *, antennas: int | None = None, seed: int | None = None
    ) -> Self:
        """Learn the sample rate and go to time zero.

        `seed` is that of a run: a block with no seed of its own gets the one that a flowgraph
        would give it. With neither, one is drawn. `antennas` checks that such an input suits.
        """
        if sample_rate_hz is None:
            raise InputError(f"{type(self).__name__}: prepare() needs a sample rate")
        rate_hz, schedule = SAMPLE_RATE.convert(sample_rate_hz), self._scheduled()
        if antennas is not None:
            self.output_format(StreamFormat(rate_hz, ANTENNAS.convert(antennas), self.real_signal))
        self._take_seed(SEED.convert(seed))
        with schedule.between_buffers():
            try:
                vars(self)["sample_rate_hz"] = rate_hz
                self._load_kernels()
                schedule.reset()
                schedule.check_timeline()
            except BaseException as error:
                vars(self)["sample_rate_hz"] = 0.0
                if isinstance(error, InputError):
                    raise self._named(error) from None
                raise
        self._warn_of_doubts()
        return self

    def _take_seed(self, run_seed: int | None) -> None:
        if "seed" not in parameters_of(type(self)):
            return
        if run_seed is not None:
            if self.settings["seed"] == vars(self).get("_drawn_seed"):
                vars(self)["seed"] = None
            seed_node(self, run_seed, type(self).__name__)
        elif self.settings["seed"] is None:
            vars(self).update(dict.fromkeys(("seed", "_drawn_seed"), draw_seed()))

    def _warn_of_doubts(self) -> None:
        """Warn, once the block is prepared, of settings that are allowed but doubtful."""

    def reset(self) -> None:
        """Return to time zero, with silence before it."""

    def process(self, x: Samples) -> Samples:
        """Return the next outputs, as many as `x` has samples, and leave `x` untouched."""
        raise NotImplementedError(f"{type(self).__name__} must define process(self, x)")

    def seek(self, sample_index: int) -> None:
        """Continue as a new block with these settings would after that many silent samples."""
        if check_sample_index(sample_index) and type(self).reset is not Block.reset:
            raise InputError(f"{type(self).__name__} has state but no seek(self, sample_index)")
        self.reset()

    def set(
        self,
        *,
        at_sample: int | None = None,
        at_s: float | None = None,
        ramp_s: float = 0.0,
        **changes: Any,
    ) -> None:
        """Change parameters from the next sample on, or at a sample or time of the stream.

        With `ramp_s`, numbers move to their new values in a straight line. A refused change alters
        nothing. Timed changes that are made before the first sample are replayed by `reset`.
        """
        try:
            settings = convert_settings(type(self), changes)
            change = timed_change(settings, at_sample, at_s, ramp_s)
            if not self.sample_rate_hz and change == Change(settings):
                self._change(settings)
                live = {k: v for k, v in settings.items() if parameters_of(type(self))[k].spec.live}
                schedule = vars(self).get("_schedule")
                if schedule and live:
                    schedule.announce(live, 0.0)
                return None
            for name in settings:
                if not parameters_of(type(self))[name].spec.live:
                    raise InputError(f"{name} cannot change once the block is prepared")
            with (schedule := self._scheduled()).between_buffers():
                return schedule.add(change)
        except InputError as error:
            raise self._named(error) from None

    def _scheduled(self) -> Schedule:
        schedule: Schedule | None = self.__dict__.get("_schedule")
        if schedule is None or schedule.block is not self:  # a shallow copy needs its own
            schedule = vars(self)["_schedule"] = Schedule(self)
        return schedule

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "set"}

    def __copy__(self) -> Self:
        """Two blocks cannot share the state of one stream, so that is copied too."""
        return copy.deepcopy(self) if "_schedule" in vars(self) else self._without_schedule()

    def _without_schedule(self) -> Self:
        """Return a shallow copy whose methods are the class's own."""
        twin = object.__new__(type(self))
        vars(twin).update({k: v for k, v in vars(self).items() if k not in _STAND_INS})
        return twin

    def _settle(self) -> None:
        settled, vars(self)["_settled"] = self._settled, False
        try:
            self.__post_init__()
        finally:
            vars(self)["_settled"] = settled

    def _change(self, settings: Mapping[str, Any], ramp_samples: int = 0) -> None:
        """Take up converted settings, or raise and stay as before."""
        before = self._without_schedule()
        try:
            vars(self).update(self._implied_changes(dict(settings)) | dict(settings))
            self._settle()
            if self.sample_rate_hz:
                self._retune_from(before, frozenset(settings), ramp_samples)
        except BaseException:
            vars(self).update(vars(before))
            raise

    def _retune_from(self, before: Self, names: frozenset[str], ramp_samples: int) -> None:
        self.retune()

    def _rehearse(self, changes: Iterable[Change]) -> None:
        """Raise InputError if these changes, one after another, would be refused."""
        twin = self._without_schedule()
        for change in changes:
            try:
                stepped_settings(twin, change)
                vars(twin).update(
                    twin._implied_changes(dict(change.settings)) | dict(change.settings)
                )
                twin._settle()
                # A user's reset might clear an array that the twin shares with the running block.
                if is_built_in(type(self)):
                    twin._try_settings(change)
            except InputError as error:
                at_s = change.sample_at(self.sample_rate_hz) / self.sample_rate_hz
                cause = str(error).removeprefix(f"{type(self).__name__}: ")
                raise InputError(f"at {at_s:g} s: {cause}" if at_s else cause) from None

    def _try_settings(self, change: Change) -> None:
        self.reset()

    def _ramp_step_s(self, name: str) -> float:
        """Return the longest step in which a ramp moves this parameter."""
        return 1e-3

    def _remembered_steps(self, name: str) -> int | None:
        """Return how many steps of a ramp show in the state, where one would do for those before.

        None means that each leaves its own mark for ever.
        """
        return 1 if name in self._cross_faded else None

    def _skip(self, position: int, sample_index: int) -> None:
        """Move on over silence. Unlike `seek`, this keeps what past changes did to a phase."""
        self.seek(sample_index)

    def __setattr__(self, name: str, value: Any) -> None:
        # Assigning to a declared parameter must not go unchecked, or silently do nothing.
        is_setting = name[0] != "_" and self._settled
        parameter = is_setting and parameters_of(type(self)).get(name)
        if parameter and parameter.declared:
            self.set(**{name: value})
        elif name in _FOUND_BY_PREPARE and is_built_in(type(self)):
            raise self._named(InputError(f"{name} cannot be assigned; prepare() sets it"))
        elif is_setting and is_built_in(type(self)) and not hasattr(self, name):
            hint = suggest(name, parameters_of(type(self)))
            raise self._named(InputError(f"no parameter {name!r}; {hint}"))
        else:
            object.__setattr__(self, name, value)

    def retune(self) -> None:
        """Take up the parameters that `set` has just changed, or raise before altering state."""

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Return the settings that `changes` displace, such as a speed by a Doppler shift."""
        return {}

    def _named(self, error: InputError) -> InputError:
        prefix = f"{type(self).__name__}: "
        return InputError(prefix + str(error).removeprefix(prefix))

    def _require_prepared(self) -> None:
        if not self.sample_rate_hz:
            raise InputError(f"{type(self).__name__}: call prepare(sample_rate_hz=…) first")

    def _rows(self, x: Samples) -> Samples:
        """Return the input checked for a kernel, and shaped (antennas, n)."""
        if not self.sample_rate_hz:
            self._require_prepared()
        samples = as_samples(x, type(self).__name__)
        return samples if samples.ndim == 2 else samples[None]

    @staticmethod
    def _shaped_like(x: Samples, rows: Samples) -> Samples:
        return rows if (x.ndim if type(x) is np.ndarray else np.ndim(x)) == 2 else rows[0]


def _once_prepared(process: Callable[..., Samples]) -> Callable[..., Samples]:
    """Give a user's `process` the guard that ours have, as its state is born in `reset`."""

    @functools.wraps(process)
    def guarded(self: Block, *arguments: Any, **keywords: Any) -> Samples:
        self._require_prepared()
        return process(self, *arguments, **keywords)

    return guarded
