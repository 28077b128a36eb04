"""What one receiver hears: the sum of its links and its own noise, at its level on the wire."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chanemu.blocks.base import driver_of
from chanemu.blocks.series import Series
from chanemu.core.stream import Samples, StreamFormat
from chanemu.engine.shared_ffts import Spectra
from chanemu.graph.radio import Radio, live_blocks
from chanemu.io.stacks.presets import PRESETS
from chanemu.io.wire_levels import LARGEST_INTEGER, clipped, scaled
from chanemu.runtime.lock_step.directed_link import DirectedLink
from chanemu.runtime.meters import Meter


class Combiner:
    """Makes one radio's input, ready for the wire."""

    def __init__(
        self, radio: Radio, links: Sequence[DirectedLink], heard: StreamFormat, scale_db: float
    ) -> None:
        self.radio, self.links, self.antennas = radio, links, heard.antennas
        self._scale_db = scale_db
        """Its preset's gain on the way to the wire."""
        self._clip = radio.rx_clip_amplitude
        if self._clip is None and radio.stack and PRESETS[radio.stack].takes_integers:
            self._clip = LARGEST_INTEGER
        self.meter = Meter(heard, radio.counters)
        blocks = live_blocks(radio)
        self._stages = [driver_of(blocks[k]).stage for k in ("noise_power_db", "rx_reference_db")]
        self.noise, self.level = (Series([stage], [radio.name]) for stage in self._stages)
        self.energy = np.zeros(1)
        self.energy_address: int = self.energy.ctypes.data
        self._spectra: list[Spectra] = []

    def spectra_address(self, group: int) -> int:
        while group >= len(self._spectra):
            self._spectra.append(Spectra(self.antennas))
        return self._spectra[group].address

    def catch_up(self, sample_index: int) -> None:
        for stage in self._stages:
            if stage.position < sample_index:
                stage.advance(sample_index)

    def idle_until(self, sample_index: int) -> None:
        """Nobody listens, but changes still fall due."""
        self.catch_up(sample_index)
        for link in self.links:
            link.idle_until(sample_index)

    def finish(self, rows: Samples, has_noise: bool, has_level: bool) -> Samples:
        """Take the sum, and give it the noise and the level that it still lacks."""
        y = rows if self.antennas > 1 else rows[0]
        if has_noise:
            y = self.meter.add(y, self.energy.item() / y.size)
        else:
            y = self.meter.measure(self.noise.process(y))
        if not has_level:
            y = self.level.process(y)
        return clipped(scaled(y, self._scale_db), self._clip, self.radio.counters)


class RxRequest(NamedTuple):
    """A stretch of one receiver's input."""

    combiner: Combiner
    start: int
    stop: int
