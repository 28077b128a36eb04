"""What a channel should be, read from the settings of the expected block."""

from dataclasses import dataclass, replace

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.channels.fading_channel import FadingChannel, paths_of
from chanemu.core.errors import InputError
from chanemu.models.correlation import Matrix
from chanemu.models.fading.fader import FadingPath
from chanemu.models.fading.generators import SUM_MODELS
from chanemu.models.paths import Floats
from chanemu.models.profiles.standard import source_of
from chanemu.verification.theory import GainTheory

_RADIO_RATES_HZ = [1.92e6 * 2**n for n in range(9)]
_AUDIO_RATES_HZ = [8e3 * 2**n for n in range(8)]
_SAMPLES_IN_SPREAD = 4
SAMPLES_IN_FASTEST_TURN = 16


@dataclass(frozen=True)
class Specification:
    paths: list[FadingPath]
    delays_s: Floats
    doppler_hz: float
    rx: int
    tx: int
    scatter_correlation: Matrix
    gain: GainTheory
    sinusoids: int | None
    """The terms of each path, if it is a sum of sinusoids."""
    source: str

    @classmethod
    def of(cls, block: Block) -> "Specification":
        if not isinstance(block, FadingChannel):
            raise InputError(
                f"{type(block).__name__} has no fading statistics of its own; "
                "give a Fading or a Tdl as the expected channel"
            )
        if block.doppler_hz is None:
            raise InputError("speed_m_s needs carrier_hz, such as carrier_hz=2.4G")
        paths, profile = paths_of(block)
        rx, tx = block.rx_antennas, block.tx_antennas
        return cls(
            paths,
            np.array(profile.delays_s),
            block.doppler_hz,
            rx,
            tx,
            block.correlation.matrix(tx, rx, block.direction),
            GainTheory(paths),
            block.sinusoids if block.model in SUM_MODELS else None,
            source_of(profile),
        )

    def ideal(self) -> "Specification":
        return replace(self, sinusoids=None)

    @property
    def powers(self) -> Floats:
        return np.array([path.scattered_power + path.direct_power for path in self.paths])

    @property
    def delay_spread_s(self) -> float:
        mean_s = np.average(self.delays_s, weights=self.powers)
        return float(np.sqrt(np.average((self.delays_s - mean_s) ** 2, weights=self.powers)))

    @property
    def correlation(self) -> Matrix:
        """A direct ray is the same at every antenna pair."""
        return self.scatter_correlation * self.gain.scattered + (1 - self.gain.scattered)

    @property
    def reason_for_seeds(self) -> str:
        """Why one run cannot show these statistics, or ""."""
        if not self.doppler_hz:
            return "a static channel is one draw for each seed"
        if self.sinusoids:
            return "a sum of sinusoids draws its frequencies and phases once for each seed"
        several = len(self.gain.ray_powers) > 1
        return "direct rays draw their phases once for each seed" if several else ""

    @property
    def lowest_rate_hz(self) -> float:
        return SAMPLES_IN_FASTEST_TURN * self.gain.extent * self.doppler_hz

    @property
    def natural_rate_hz(self) -> float:
        """The lowest usual rate that shows the shape of the delay profile."""
        spread_s = self.delay_spread_s if np.ptp(self.delays_s) else np.inf
        rates_hz = _AUDIO_RATES_HZ if self.delays_s.max() > 2e-4 else _RADIO_RATES_HZ
        fine = [rate_hz for rate_hz in rates_hz if rate_hz * spread_s >= _SAMPLES_IN_SPREAD]
        return max(min(fine, default=rates_hz[-1]), self.lowest_rate_hz)
