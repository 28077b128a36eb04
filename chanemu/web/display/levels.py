"""Levels and the signal-to-noise ratio, as they are now."""

import math

from chanemu.blocks.channels.delay import Delay
from chanemu.blocks.channels.geometric_channel import GeometricChannel
from chanemu.blocks.impairments.awgn import Awgn
from chanemu.blocks.impairments.clock_offset import ClockOffset
from chanemu.blocks.impairments.frequency_offset import FrequencyOffset
from chanemu.blocks.impairments.gain import Gain
from chanemu.blocks.impairments.phase_noise import PhaseNoise
from chanemu.core.node import Node
from chanemu.graph.topology import Topology
from chanemu.io.base import Sink
from chanemu.runtime.meters import Meter
from chanemu.runtime.network.parts import Link, Radio
from chanemu.web.display.views import Parts, View

_SMOOTHING_S = 0.3
_KEEP_NOISE = (Sink, Radio, Link, Delay, FrequencyOffset, ClockOffset, PhaseNoise)


def noise_power(topology: Topology, node: Node) -> float:
    """Return the power of the added noise that leaves a node, or NaN if blocks reshape it."""
    powers: dict[Node, float] = {}
    for each in topology.order:
        arriving = [powers[feeder] for feeder in topology.inputs[each] if powers[feeder]]
        power = sum(arriving, 0.0)
        if isinstance(each, Gain):
            power *= 10 ** (each.gain_db / 10)
        elif power and not isinstance(each, (Awgn, *_KEEP_NOISE)):
            power = math.nan
        if power and len(topology.outputs[each]) > 1:  # its branches are not independent
            power = math.nan
        powers[each] = power + _own_noise(each, is_receiver=each is node)
    return powers[node]


def _own_noise(node: Node, is_receiver: bool) -> float:
    if isinstance(node, Radio):
        level_db = node.noise_power_db if is_receiver else None
        return 0.0 if level_db is None else 10 ** (level_db / 10)
    adder = node._noise if isinstance(node, GeometricChannel) else node
    if not isinstance(adder, Awgn):
        return 0.0
    rms = adder._rms
    return rms * rms


class _Power:
    """The mean power that a meter has seen lately, in time of the stream."""

    def __init__(self, meter: Meter) -> None:
        self._meter, self._seen = meter, meter._older_mark
        self.power = math.nan
        self.samples = 0
        """How many the latest reading added."""

    def read(self, afresh: bool = False) -> float:
        (count, energy), (count_before, energy_before) = self._meter._total, self._seen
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
