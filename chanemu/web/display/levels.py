"""Levels and the signal-to-noise ratio, as they are now."""

import math

from chanemu.blocks.base import Block, level_effect_of
from chanemu.core.level_effect import LevelEffect
from chanemu.core.node import Node
from chanemu.graph.radio import Radio
from chanemu.graph.topology import Topology
from chanemu.runtime.meters import Meter
from chanemu.web.display.views import Parts, View

_SMOOTHING_S = 0.3


def noise_power(topology: Topology, node: Node) -> float:
    """Return the power of the added noise that leaves a node, or NaN if blocks reshape it."""
    powers: dict[Node, float] = {}
    for each in topology.order:
        arriving = [powers[feeder] for feeder in topology.inputs[each] if powers[feeder]]
        power = sum(arriving, 0.0)
        effect = _effect_of(each, is_receiver=each is node)
        if power:
            power = power * 10 ** ((effect.gain_db or 0) / 10) if effect.keeps_noise else math.nan
        if power and len(topology.outputs[each]) > 1:  # its branches are not independent
            power = math.nan
        added_db = effect.noise_power_db
        powers[each] = power + (0.0 if added_db is None else 10 ** (added_db / 10))
    return powers[node]


def _effect_of(node: Node, is_receiver: bool) -> LevelEffect:
    if isinstance(node, Block):
        return level_effect_of(node)
    noise_db = node.noise_power_db if isinstance(node, Radio) and is_receiver else None
    return LevelEffect(gain_db=0.0, keeps_noise=True, noise_power_db=noise_db)


class _Power:
    """The mean power that a meter has seen lately, in time of the stream."""

    def __init__(self, meter: Meter) -> None:
        self._meter, self._seen = meter, meter.older_mark
        self.power = math.nan
        self.samples = 0
        """How many the latest reading added."""

    def read(self, afresh: bool = False) -> float:
        (count, energy), (count_before, energy_before) = self._meter.total, self._seen
        if count > count_before:
            self._seen, self.samples = (count, energy), count - count_before
            newest = (energy - energy_before) / self.samples
            kept = math.exp(-self.samples / self._meter.sample_rate_hz / _SMOOTHING_S)
            # A large step shows at once, where a mean of powers would take seconds to fall.
            smooth = not afresh and self.power / 30 < newest < self.power * 30
            self.power = newest + (self.power - newest) * kept if smooth else newest
        return self.power


class Levels:
    """The SNR is the measured output less the noise that the blocks add, over that noise."""

    def __init__(self, view: View, parts: Parts) -> None:
        self._view = view
        self._input, self._output = _Power(parts.before.meter), _Power(parts.after.meter)
        self._noise = 0.0
        self._unsettled = 0

    def read(self) -> dict[str, float | None]:
        noise = noise_power(self._view.topology, self._view.last)
        if noise > 0 and noise != self._noise:
            # The first reading after a change holds some of each, and is not carried on.
            self._noise, self._unsettled = noise, 2
        output = self._output.read(afresh=bool(self._unsettled))
        self._unsettled = max(self._unsettled - 1, 0)
        snr = output / noise - 1 if noise > 0 else math.nan
        is_measurable = snr * math.sqrt(self._output.samples) > 3
        return {
            "input_dbfs": _level_db(self._input.read()),
            "output_dbfs": _level_db(output),
            "noise_dbfs": _level_db(noise),
            "snr_db": _level_db(snr) if is_measurable else None,
        }


def _level_db(power: float) -> float | None:
    return round(10 * math.log10(power), 2) if 0 < power < math.inf else None
