"""What the blocks that change the sample count have in common."""

import math
from fractions import Fraction

from chanemu.blocks.base import Block
from chanemu.blocks.timeline.change import check_sample_index
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.stream import Samples
from chanemu.kernels.dsp.polyphase import filter_at
from chanemu.models.resampling import RateConverter

MAX_PPM = 10_000
MAX_GROWTH_SAMPLES = 2**28


class ResamplingBlock(Block, parameters=False):
    """Gives ⌈n · ratio⌉ outputs for the first n inputs. `seek` counts inputs."""

    def _nominal_step(self) -> Fraction:
        """The inputs for each output, before any offset."""
        return Fraction(1)

    def _offset(self) -> tuple[str, float | None]:
        """The name and the value of the parameter that speeds the output's clock, in ppm."""
        raise NotImplementedError

    def level_effect(self) -> LevelEffect:
        return LevelEffect(gain_db=0.0)

    def _load_kernels(self) -> None:
        filter_at.load()

    def reset(self) -> None:
        self._require_prepared()
        step = self._nominal_step()
        self._converter = None if step == 1 and self._offset()[1] is None else RateConverter(step)
        self._passed = latency = memory = 0
        if self._converter:
            interpolator = self._converter.interpolator
            latency = interpolator.latency_outputs
            memory = math.ceil(interpolator.taps / step * (1 + MAX_PPM / 1e6))
            self.retune()
        vars(self).update(latency_samples=latency, memory_samples=memory)

    def seek(self, sample_index: int) -> None:
        count = check_sample_index(sample_index)
        self.reset()
        self._skip(0, count)

    def _skip(self, position: int, sample_index: int) -> None:
        self._passed = sample_index
        if self._converter:
            self._converter.skip(sample_index - position)
            self._converter.forget_input()

    def retune(self) -> None:
        name, ppm = self._offset()
        if self._converter:
            self._converter.set_step(self._nominal_step() / (1 + Fraction(repr(ppm or 0)) / 10**6))
        elif ppm:
            raise InputError(
                "the stream began with no filter, and adding one would repeat samples; "
                f"start with {name}=0 to change it live"
            )

    def process(self, x: Samples) -> Samples:
        rows, converter = self._rows(x), self._converter
        if not converter:
            self._passed += rows.shape[1]
            return self._shaped_like(x, rows.copy())
        if converter.antennas not in (None, len(rows)):
            problem = f"got {len(rows)} antennas after {converter.antennas}; call reset() first"
            raise self._named(InputError(problem))
        count = converter.count_for(rows.shape[1]) * len(rows)
        if count > 2 * rows.size + MAX_GROWTH_SAMPLES:
            problem = f"one buffer would grow to {count} samples; pass it in shorter pieces"
            raise self._named(InputError(problem))
        return self._shaped_like(x, converter.process(rows))

    def _output_index(self, input_index: int | None) -> int:
        if input_index is None:
            return self._converter.outputs if self._converter else self._passed
        return self._converter.output_index(input_index) if self._converter else input_index


def output_index(block: ResamplingBlock, input_index: int | None = None) -> int:
    """Return where an input of the latest buffer comes out, or with none the next output."""
    return block._output_index(input_index)  # noqa: SLF001
