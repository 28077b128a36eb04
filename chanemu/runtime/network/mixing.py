"""What each receiver hears: the sum of its links, and its own noise."""

import functools
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chanemu.core import second_core
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db
from chanemu.endpoints.srsran.feeder import MAX_REPLY_SAMPLES
from chanemu.endpoints.srsran.levels import clipped
from chanemu.kernels.noise import add_noise
from chanemu.models.randomness import derive_key
from chanemu.runtime.meters import Meter
from chanemu.runtime.network.hop import Hop
from chanemu.runtime.network.knobs import Knob
from chanemu.runtime.network.parts import Radio
from chanemu.runtime.network.transmission import Transmission

# Samples times links that repay waking the second thread.
_SHARED_SAMPLES = 60_000
# Samples a second, over all antenna pairs, that leave one core too little time for the sockets.
_HEAVY_LOAD_HZ = 120e6
_SILENCE = np.zeros(MAX_REPLY_SAMPLES, np.complex64)


def _second_core_pays(hops: Sequence[Hop], sample_rate_hz: float) -> bool:
    """With two cores, a light network does better to leave one to libzmq and the radios."""
    pairs = sum(len(hop.sender.tx_port or ()) * len(hop.receiver.rx_port or ()) for hop in hops)
    return second_core.cores() > 2 or pairs * sample_rate_hz > _HEAVY_LOAD_HZ


class Mixer:
    """Makes one radio's input, ready for the wire."""

    def __init__(
        self,
        radio: Radio,
        hops: Sequence[Hop],
        transmissions: Mapping[Radio, Transmission],
        sample_rate_hz: float,
    ) -> None:
        self.inputs = [(h, transmissions[h.sender]) for h in hops if h.receiver is radio]
        self.meter = Meter(sample_rate_hz, radio.counters)
        self.shares = _second_core_pays(hops, sample_rate_hz)
        self._radio = radio
        self._antennas = len(radio.rx_port or ())
        self._silence = np.broadcast_to(_SILENCE, (self._antennas, MAX_REPLY_SAMPLES))
        self._key = np.uint64(derive_key(radio.seed, "noise"))
        self._noise = Knob(radio._live_blocks["noise_power_db"])
        self._level = Knob(radio._live_blocks["rx_reference_db"])

    def idle_until(self, sample_index: int) -> None:
        """Nobody listens, but changes still fall due."""
        self._noise.idle_until(sample_index)
        self._level.idle_until(sample_index)
        for hop, _ in self.inputs:
            hop.idle_until(sample_index)

    def mix(self, start: int, stop: int) -> Samples:
        inputs, radio, half = self.inputs, self._radio, len(self.inputs) // 2
        # Steady noise is added with the links, and changing noise by its own block.
        is_steady, noise_db = self._noise.hold("noise_power_db", start, stop)
        is_large = half and len(inputs) * (stop - start) >= _SHARED_SAMPLES
        if self.shares and is_large and second_core.is_available():
            y, rest = second_core.run_both(
                functools.partial(self._add_up, inputs[:half], start, stop, noise_db),
                functools.partial(self._add_up, inputs[half:], start, stop, None),
            )
            y += rest
        else:
            y = self._add_up(inputs, start, stop, noise_db)
        if not is_steady:
            y = self._noise.process(start, y)
        y = self._level.process(start, self.meter.measure(y))
        return clipped(y, radio.rx_clip_amplitude, radio.counters)

    def _add_up(
        self, inputs: list[tuple[Hop, Transmission]], start: int, stop: int, noise_db: float | None
    ) -> Samples:
        """The first piece to reach a sample brings the noise with it, which saves a pass."""
        total = np.empty((self._antennas, stop - start), np.complex64)
        rms = 0.0 if noise_db is None else amplitude_from_db(noise_db)
        filled = 0

        def fill(piece: Samples) -> None:
            nonlocal filled
            end = filled + piece.shape[-1]
            if rms:
                for row, x in enumerate(piece.reshape(self._antennas, 1, -1)):
                    y = total[row, None, filled:end]
                    add_noise(x, y, rms, start + filled, self._key, row)
            else:
                total[:, filled:end] = piece
            filled = end

        def fill_silence(end: int) -> None:
            if end > filled:
                fill(self._silence[:, : end - filled])

        for hop, sent in inputs:
            for first, piece in hop.carry(sent, start, stop):
                offset = first - start
                end = offset + piece.shape[-1]
                if offset == filled:
                    fill(piece)
                else:
                    fill_silence(end)
                    total[:, offset:end] += piece
        fill_silence(stop - start)
        return total if self._antennas > 1 else total[0]


class Order(NamedTuple):
    """A stretch of one receiver's input."""

    mixer: Mixer
    start: int
    stop: int

    @property
    def work(self) -> int:
        return (len(self.mixer.inputs) + 1) * (self.stop - self.start)


def mix_all(orders: Sequence[Order]) -> list[Samples]:
    """Fill the orders, on two cores if that pays."""
    is_large = len(orders) > 1 and sum(order.work for order in orders) >= _SHARED_SAMPLES
    if not (is_large and orders[0].mixer.shares):
        return [mixer.mix(start, stop) for mixer, start, stop in orders]
    waiting = deque(sorted(orders, key=lambda order: -order.work))
    mixed: dict[Order, Samples] = {}

    def work() -> None:
        while True:
            try:
                order = waiting.popleft()
            except IndexError:
                return
            mixed[order] = order.mixer.mix(order.start, order.stop)

    second_core.run_both(work, work)
    return [mixed[order] for order in orders]
