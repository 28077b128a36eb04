"""The contract that every block keeps."""

import operator
from typing import Any, Self

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.node import Node, draw_seed
from chanemu.core.parameters import Parameter, SampleRateHz, convert_settings, parameters_of
from chanemu.core.stream import MAX_SAMPLE_INDEX, Samples, StreamFormat, as_samples

_SAMPLE_RATE = Parameter.from_annotation("sample_rate_hz", SampleRateHz)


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

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        """Return the format of the output, or raise InputError if `incoming` does not suit."""
        return incoming

    def prepare(self, sample_rate_hz: float) -> Self:
        """Learn the sample rate, draw a seed if there is none, and go to time zero."""
        if sample_rate_hz is None:
            raise InputError(f"{type(self).__name__}: prepare() needs a sample rate")
        self.sample_rate_hz = _SAMPLE_RATE.convert(sample_rate_hz)
        if "seed" in parameters_of(type(self)) and self.settings["seed"] is None:
            vars(self)["seed"] = draw_seed()
        try:
            self.load_kernels()
            self.reset()
        except BaseException as error:
            self.sample_rate_hz = 0.0
            if isinstance(error, InputError):
                raise self._named(error) from None
            raise
        return self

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

    def set(self, **changes: Any) -> None:
        """Change parameters from the next sample on. A refused change alters nothing."""
        before = dict(vars(self))
        vars(self)["_settled"] = False
        try:
            converted = convert_settings(type(self), changes)
            parameters = parameters_of(type(self))
            for key in converted:
                if self.sample_rate_hz and not parameters[key].spec.live:
                    raise InputError(f"{key} cannot change once the block is prepared")
            vars(self).update(self._implied_changes(converted) | converted)
            self.__post_init__()
            if self.sample_rate_hz:
                self.retune()
        except BaseException as error:
            vars(self).update(before)
            if isinstance(error, InputError):
                raise self._named(error) from None
            raise
        finally:
            vars(self)["_settled"] = before.get("_settled", False)

    def __setattr__(self, name: str, value: Any) -> None:
        # Assigning to a declared parameter must not go unchecked, or silently do nothing.
        parameter = name[0] != "_" and self._settled and parameters_of(type(self)).get(name)
        if parameter and parameter.declared:
            self.set(**{name: value})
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
        self._require_prepared()
        samples = as_samples(x, type(self).__name__)
        return samples if samples.ndim == 2 else samples[None]

    @staticmethod
    def _shaped_like(x: Samples, rows: Samples) -> Samples:
        return rows if np.ndim(x) == 2 else rows[0]


def check_sample_index(value: Any, name: str = "sample_index") -> int:
    """Return `value` as a count of samples, or say why it is none."""
    try:
        index = int(value) if isinstance(value, float) and value.is_integer() else value
        index = operator.index(index)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if not 0 <= index <= MAX_SAMPLE_INDEX:
        raise InputError(f"{name} must be from 0 to 2**62, not {value}")
    return index
