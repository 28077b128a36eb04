"""A carrier frequency offset."""

from typing import Annotated

from chanemu.blocks.base import Block
from chanemu.blocks.timeline.change import check_sample_index
from chanemu.core.parameters import Param
from chanemu.core.stream import Samples
from chanemu.kernels.dsp.rotation import rotate
from chanemu.models.oscillator import Oscillator


class FrequencyOffset(Block):
    """Shifts every antenna in frequency: y = x · exp(j (2π ∫ offset_hz dt + phase_rad)).

    A live change of the offset leaves no step in phase.
    """

    offset_hz: Annotated[float, Param("The shift. Positive is upwards.", live=True)] = 0.0
    phase_rad: Annotated[float, Param("The phase at time zero.", live=True)] = 0.0

    _cross_faded = frozenset({"phase_rad"})
    _mutable_state = ("_oscillator",)

    def _load_kernels(self) -> None:
        rotate.load()

    def reset(self) -> None:
        self._require_prepared()
        self._oscillator = Oscillator(self.offset_hz, self.sample_rate_hz, self.phase_rad)

    def seek(self, sample_index: int) -> None:
        count = check_sample_index(sample_index)
        self.reset()
        self._oscillator.skip(count)

    def _skip(self, position: int, sample_index: int) -> None:
        self._oscillator.skip(sample_index - position)

    def _remembered_steps(self, name: str) -> int:
        return 1

    def retune(self) -> None:
        self._oscillator.tune(self.offset_hz, self.phase_rad)

    def process(self, x: Samples) -> Samples:
        rows = self._rows(x)
        return self._shaped_like(x, self._oscillator.modulate(rows))
