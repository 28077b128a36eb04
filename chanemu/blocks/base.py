"""The contract that every block keeps, and the functions by which the package reaches into one."""

import copy
import functools
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from chanemu.blocks.driver import Driver
from chanemu.blocks.timeline.change import Change, Transition, check_sample_index, timed_change
from chanemu.blocks.timeline.ramps import RampRule, stepped_settings
from chanemu.blocks.timeline.schedule import Steering
from chanemu.core.errors import InputError, named, suggest
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import NOTES, SEED, Node, is_built_in, notes_of, seed_alone
from chanemu.core.parameters import Param, Parameter, SampleRateHz, convert_settings, parameters_of
from chanemu.core.stream import MAX_ANTENNAS, Samples, StreamFormat, as_samples
from chanemu.engine.processors import Processor

SAMPLE_RATE = Parameter.from_annotation("sample_rate_hz", SampleRateHz)
ANTENNAS = Parameter("antennas", (int,), False, 1, Param(minimum=1, maximum=MAX_ANTENNAS), True)

AnyBlock = TypeVar("AnyBlock", bound="Block")

_STREAM_METHODS = "process", "reset", "seek"
# Our blocks size their kernels' arrays by these.
_FOUND_BY_PREPARE = frozenset({"sample_rate_hz", "latency_samples", "memory_samples"})
_DRIVER = "_chanemu_driver"  # users' blocks may have any plain name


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

    def __init_subclass__(cls, *, parameters: bool = True) -> None:
        super().__init_subclass__(parameters=parameters)
        _send_through_driver(cls)

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        """Return the format of the output, or raise InputError if `incoming` does not suit."""
        return incoming

    def level_effect(self) -> LevelEffect:
        """Return what the block does to level and noise, with its present settings."""
        return LevelEffect()

    def prepare(
        self, sample_rate_hz: float, *, antennas: int | None = None, seed: int | None = None
    ) -> Self:
        """Learn the sample rate and go to time zero.

        `seed` is that of a run: a block with no seed of its own gets the one that a flowgraph
        would give it. With neither, one is drawn. `antennas` checks that such an input suits.
        """
        if sample_rate_hz is None:
            raise InputError(f"{type(self).__name__}: prepare() needs a sample rate")
        rate_hz, driver = SAMPLE_RATE.convert(sample_rate_hz), driver_of(self)
        if antennas is not None:
            self.output_format(StreamFormat(rate_hz, ANTENNAS.convert(antennas), self.real_signal))
        seed_alone(self, SEED.convert(seed))
        with driver.updating():
            try:
                vars(self)["sample_rate_hz"] = rate_hz
                self._load_kernels()
                driver.reset()
                driver.schedule.check_timeline()
            except BaseException as error:
                vars(self)["sample_rate_hz"] = 0.0
                if isinstance(error, InputError):
                    raise self._named(error) from None
                raise
        self._warn_of_doubts()
        return self

    def reset(self) -> None:
        """Return to time zero, with silence before it."""

    def process(self, x: Samples) -> Samples:
        """Return the next outputs, as many as `x` has samples, and leave `x` untouched."""
        raise NotImplementedError(f"{type(self).__name__} must define process(self, x)")

    def seek(self, sample_index: int) -> None:
        """Continue as a new block with these settings would after that many silent samples."""
        if check_sample_index(sample_index) and not can_seek(self):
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
            live = {k: v for k, v in settings.items() if parameters_of(type(self))[k].spec.live}
            with (driver := driver_of(self)).updating():
                if not self.sample_rate_hz and change == Change(settings):
                    self._change(settings, Transition())
                    return driver.schedule.announce(Change(live), 0) if live else None
                for name in (name for name in settings if name not in live):
                    raise InputError(f"{name} cannot change once the block is prepared")
                return driver.add(change)
        except InputError as error:
            raise self._named(error) from None

    def retune(self) -> None:
        """Take up the parameters that `set` has just changed, or raise before altering state."""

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

    def __copy__(self) -> Self:
        """Two blocks cannot share the state of one stream, so that is copied too."""
        has_stream = self.sample_rate_hz or timeline_of(self)
        return copy.deepcopy(self) if has_stream else settings_copy(self)

    # What our own blocks override.

    def _new_processor(self) -> Processor | None:
        """Return what runs the block as compiled steps, if anything does."""
        return None

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Return the settings that `changes` displace, such as a speed by a Doppler shift."""
        return {}

    def _retune_at(self, names: frozenset[str], transition: Transition) -> None:
        """Take up the parameters of these names, or raise. The block may be unprepared."""
        if self.sample_rate_hz:
            self.retune()

    def _try_settings(self, change: Change) -> None:
        """On a copy that has the settings after `change`, raise if they cannot run."""
        # A user's reset might clear an array that the copy shares with the running block.
        if is_built_in(type(self)):
            self.reset()

    def _ramp_rule(self, name: str) -> RampRule:
        return RampRule()

    def _skip(self, position: int, sample_index: int) -> None:
        """Move on over silence. Unlike `seek`, this keeps what past changes did to a phase."""
        self.seek(sample_index)

    def _warn_of_doubts(self) -> None:
        """Warn, once the block is prepared, of settings that are allowed but doubtful."""

    def _idle_reason(self, written: Mapping[str, Any], command: str) -> str | None:
        """Say why it does nothing, if that is so and the settings as written do not mean it."""
        return None

    # What they call.

    def _change(self, settings: Mapping[str, Any], transition: Transition) -> None:
        """Take up converted settings, or raise and stay as before."""
        before = vars(self).copy()
        try:
            self._restore_settings(self._implied_changes(dict(settings)) | dict(settings))
            self._retune_at(frozenset(settings), transition)
        except BaseException:
            vars(self).update(before)
            raise

    def _restore_settings(self, settings: Mapping[str, Any]) -> None:
        vars(self).update(settings)
        self._derive_settings()

    def _derive_settings(self) -> None:
        settled, vars(self)["_settled"] = self._settled, False
        try:
            self.__post_init__()
        finally:
            vars(self)["_settled"] = settled

    def _validate_changes(self, changes: Iterable[Change]) -> None:
        trial = settings_copy(self)
        for change in changes:
            try:
                stepped_settings(trial, trial._ramp_rule, change)
                settings = dict(change.settings)
                trial._restore_settings(trial._implied_changes(settings) | settings)
                trial._try_settings(change)
            except InputError as error:
                at_s = change.sample_at(self.sample_rate_hz) / self.sample_rate_hz
                cause = str(error).removeprefix(f"{type(self).__name__}: ")
                raise InputError(f"at {at_s:g} s: {cause}" if at_s else cause) from None

    def _named(self, error: InputError) -> InputError:
        return named(error, type(self).__name__)

    def _require_prepared(self) -> None:
        if not self.sample_rate_hz:
            raise InputError(f"{type(self).__name__}: call prepare(sample_rate_hz=…) first")

    def _rows(self, x: Samples) -> Samples:
        """Return the input checked for a kernel, and shaped (antennas, n)."""
        self._require_prepared()
        samples = as_samples(x, type(self).__name__)
        return samples if samples.ndim == 2 else samples[None]

    @staticmethod
    def _shaped_like(x: Samples, rows: Samples) -> Samples:
        return rows if (x.ndim if type(x) is np.ndarray else np.ndim(x)) == 2 else rows[0]


def _send_through_driver(kind: type[Block]) -> None:
    """Have calls from outside take the lock and honour the timeline, whoever wrote the method."""
    for name in _STREAM_METHODS:
        own = getattr(kind, name)
        if not hasattr(own, "is_driven"):
            is_users = name == "process" and name in vars(kind) and not is_built_in(kind)
            setattr(kind, name, _driven(name, own, needs_prepare=is_users))


def _driven(name: str, own: Callable[..., Any], needs_prepare: bool) -> Callable[..., Any]:
    @functools.wraps(own)
    def driven(self: Block, *arguments: Any, **keywords: Any) -> Any:
        driver = driver_of(self)
        # A user's state is born in `reset`, and a timeline has no samples without a rate.
        if (
            not self.sample_rate_hz
            and name != "reset"
            and (needs_prepare or driver.schedule.timeline)
        ):
            self._require_prepared()
        if driver.caller == threading.get_ident():
            return own(self, *arguments, **keywords)
        return getattr(driver, name)(*arguments, **keywords)

    driven.is_driven = True  # type: ignore[attr-defined]
    return driven


_send_through_driver(Block)


def driver_of(block: Block) -> Driver:
    driver: Driver | None = block.__dict__.get(_DRIVER)
    if driver is None:
        hooks = block._change, block._validate_changes, block._restore_settings
        steering = Steering(block, *hooks, block._implied_changes, block._ramp_rule, block.counters)
        is_overridden = any(_is_users(block, name) for name in _STREAM_METHODS)
        made = Driver(steering, block._skip, block._new_processor(), is_overridden)
        driver = block.__dict__.setdefault(_DRIVER, made)
    return driver


def timeline_of(block: Node) -> list[Change]:
    """Return the changes that a reset replays."""
    driver = block.__dict__.get(_DRIVER)
    return driver.schedule.timeline if driver else []


def can_seek(block: Block) -> bool:
    kind = type(block)
    return kind.seek is not Block.seek or kind.reset is Block.reset


def level_effect_of(block: Block) -> LevelEffect:
    """Return what the block says of itself, unless a user's `process` has made that untrue."""
    has_own_process, has_own_claim = (
        _is_users(block, name) for name in ("process", "level_effect")
    )
    return LevelEffect() if has_own_process and not has_own_claim else block.level_effect()


def _is_users(block: Block, method: str) -> bool:
    return not str(getattr(type(block), method).__module__).startswith("chanemu.")


def idle_reason(block: Block, command: str) -> str | None:
    return None if is_foreign(block) else block._idle_reason(notes_of(block).as_written, command)


def settings_copy(block: AnyBlock) -> AnyBlock:
    """Return a shallow copy with no stream: no position, signal, pending changes or counts."""
    twin = object.__new__(type(block))
    vars(twin).update({k: v for k, v in vars(block).items() if k not in (_DRIVER, "counters")})
    return twin


def unprepared_copy(block: AnyBlock) -> AnyBlock:
    """Return the block as it was before `prepare`, with its timeline and any seed it has drawn."""
    twin = settings_copy(block)
    vars(twin).pop("sample_rate_hz", None)
    vars(twin).update(driver_of(block).schedule.originals)
    # Only of our own blocks is it known that the settings are all that they need.
    if is_foreign(block):
        twin = copy.deepcopy(twin)
    else:
        kept = twin.settings | {"real_signal": block.real_signal, NOTES: notes_of(block)}
        vars(twin).clear()
        twin._restore_settings(kept | {"_settled": True})
    if timeline := timeline_of(block):
        driver_of(twin).schedule.timeline = list(timeline)
    return twin


class FunctionBlock(Block):
    """Applies a function of samples to each buffer. The function should keep no state."""

    function: Any

    def __init__(self, function: Callable[[Samples], Any]) -> None:
        self.function = function

    @property
    def name(self) -> str:
        own = getattr(self.function, "func", self.function)  # see through functools.partial
        return str(getattr(own, "__name__", type(own).__name__)).strip("<>")

    def process(self, x: Samples) -> Samples:
        y: Samples = self.function(x)  # the pipeline checks and converts it
        return y


def is_foreign(block: Block) -> bool:
    """Say whether a user wrote what the block does, so that nothing can be assumed of it."""
    return isinstance(block, FunctionBlock) or not is_built_in(type(block))
