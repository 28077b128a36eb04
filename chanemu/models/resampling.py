"""Band-limited interpolation at exact rational times."""

import functools
import math
from fractions import Fraction

import numpy as np

from chanemu.core.stream import Samples
from chanemu.kernels.dsp.polyphase import FRACTION_BITS, TAP_MULTIPLE, filter_at
from chanemu.kernels.jit.compiler import Array, aligned_zeros

RUN_SAMPLES = 2**15
"""The most input for one call of the kernel, whose times must fit in 63 bits."""

# A sinc of 24 samples of the lower rate, in this window, passes 0.4 of that rate and stops 0.6.
_HALF_SPAN = 12
_KAISER_BETA = 6.8
_PHASE_BITS = 7


def _padded(count: int) -> int:
    return -(-count // TAP_MULTIPLE) * TAP_MULTIPLE


class Interpolator:
    """A causal low-pass filter, for outputs that are about `step` input samples apart."""

    def __init__(self, step: Fraction) -> None:
        stretch = max(step, Fraction(1))
        self.latency_outputs = math.floor(_HALF_SPAN * stretch / step)
        self.delay_inputs = self.latency_outputs * step
        self.taps = _padded(math.ceil(2 * self.delay_inputs))
        # A stretched sinc is smoother, and so needs fewer rows.
        self._phase_bits = max(_PHASE_BITS - math.floor(math.log2(stretch)), 0)
        self._design = self.taps, self._phase_bits, float(self.delay_inputs), float(stretch)

    @property
    def table(self) -> Array:
        return _table(*self._design)

    def evaluate(self, x: Samples, time: int, step: int, unit: int, count: int) -> Samples:
        """Return `count` outputs at the times (time + n · step) / unit.

        The output at a time from i up to i + 1 is made of x[i : i + taps].
        """
        y = np.empty(_padded(count), np.complex64)
        reach = (time + len(y) * step) // unit
        if time < 0 or reach >= 2 ** (63 - FRACTION_BITS) or reach + self.taps > len(x):
            raise IndexError("the times lie outside the input")
        # Both round down, so the kernel reads no further than the exact times would.
        fixed = ((value << FRACTION_BITS) // unit for value in (time, step))
        filter_at(x, self.table, self._phase_bits, *fixed, y)
        return y[:count]

    @staticmethod
    def overrun(step: Fraction) -> int:
        """How many inputs `evaluate` may read, but not use, after those of its last output."""
        return math.ceil(step * TAP_MULTIPLE) + 1


@functools.lru_cache(maxsize=32)
def _table(taps: int, phase_bits: int, delay: float, stretch: float) -> Array:
    phases = np.linspace(0, 1, 2**phase_bits + 1)
    lag = np.arange(taps)[::-1] + phases[:, None] - delay
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lag / delay) ** 2, 0)))
    crossings = lag / stretch
    sinc = np.where(crossings == np.round(crossings), crossings == 0, np.sinc(crossings))
    response = np.where(np.abs(lag) < delay, sinc * window / np.i0(_KAISER_BETA) / stretch, 0)
    table = aligned_zeros((len(phases), 2 * taps))
    table[:] = np.repeat(response, 2, axis=1)
    return table


class RateConverter:
    """A stream's samples at times `step` apart, delayed by `interpolator.delay_inputs`.

    An output comes out with the last input at or before its time, so n inputs give ⌈n / step⌉.
    """

    def __init__(self, nominal_step: Fraction) -> None:
        self.interpolator = Interpolator(nominal_step)
        self.inputs = self.outputs = 0
        self._history: Samples | None = None
        # The next output is due `_due / _unit` samples after the next input.
        self._due, self._unit = 0, 1
        self.set_step(nominal_step)

    def set_step(self, step: Fraction) -> None:
        """Space the outputs after the next one by `step`, which is near the nominal step."""
        # The spare bits keep the time when the denominator changes.
        unit = step.denominator << 64
        self._due = self._due * unit // self._unit
        self._step, self._unit = step.numerator << 64, unit
        self._overrun = Interpolator.overrun(step)

    @property
    def antennas(self) -> int | None:
        return None if self._history is None else len(self._history)

    def count_for(self, inputs: int) -> int:
        """Return how many outputs the next `inputs` samples will give."""
        return -((self._due - inputs * self._unit) // self._step)

    def skip(self, inputs: int) -> None:
        """Move time on, and leave the remembered input as it is."""
        count = self.count_for(inputs)
        self._due += count * self._step - inputs * self._unit
        self.inputs += inputs
        self.outputs += count

    def forget_input(self) -> None:
        self._history = None

    def output_index(self, input_index: int) -> int:
        """Return the output nearest to where a recent input comes out."""
        ahead = (input_index - self.inputs + self.interpolator.delay_inputs) * self._unit
        return self.outputs + round((ahead - self._due) / self._step)

    def process(self, rows: Samples) -> Samples:
        """Convert samples shaped (antennas, n), with the same antennas in every call."""
        if rows.shape[1] > RUN_SAMPLES:
            starts = range(0, rows.shape[1], RUN_SAMPLES)
            return np.hstack([self.process(rows[:, n : n + RUN_SAMPLES]) for n in starts])
        kept, length = self.interpolator.taps - 1, rows.shape[1]
        x = np.empty((len(rows), kept + length + self._overrun + 1), np.complex64)
        x[:, :kept] = 0 if self._history is None else self._history
        x[:, kept : kept + length] = rows
        x[:, kept + length :] = 0
        self._history = x[:, length : length + kept].copy()
        count, times = self.count_for(length), (self._due, self._step, self._unit)
        self.skip(length)
        if not count:
            return np.empty((len(rows), 0), np.complex64)
        outputs = [self.interpolator.evaluate(row, *times, count) for row in x]
        return outputs[0][None] if len(outputs) == 1 else np.stack(outputs)
