"""What each receiver hears: the sum of its links, and its own noise."""

import functools
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chanemu.core import second_core
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db
from chanemu.endpoints.srsran.levels import clipped, scaled
from chanemu.kernels.noise import add_noise
from chanemu.models.randomness import derive_key
from chanemu.runtime.meters import Meter
from chanemu.runtime.network.hop import Hop
from chanemu.runtime.network.parts import Radio
from chanemu.runtime.network.transmission import Transmission

# Samples times links that repay waking the second thread.
_SHARED_SAMPLES = 60_000


class _Sum:
    """Adds up pieces without copying a lone one, and writes into none of them."""

    def __init__(self, rows: tuple[int, ...], start: int, stop: int) -> None:
        self._shape, self._start = (*rows, stop - start), start
        self.total: Samples | None = None
        self.owned = False

    def add(self, start: int, piece: Samples) -> None:
        total = self.total
        if piece.shape == self._shape and not self.owned:
            self.total = piece if total is None else total + piece
            self.owned = total is not None
            return
        if total is None or not self.owned:
            total = self.total = self.silence() if total is None else total.copy()
            self.owned = True
        offset = start - self._start
        total[..., offset : offset + piece.shape[-1]] += piece

    def silence(self) -> Samples:
        return np.zeros(self._shape, np.complex64)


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
        self._radio = radio
        self._antennas = len(radio.rx_port or ())
        self._rows = (self._antennas,) if self._antennas > 1 else ()
        self._key = np.uint64(derive_key(radio.seed, "noise"))

    def mix(self, start: int, stop: int) -> Samples:
        inputs, radio = self.inputs, self._radio
        half = len(inputs) // 2
        if half and len(inputs) * (stop - start) >= _SHARED_SAMPLES and second_core.is_available():
            heard, rest = second_core.run_both(
                functools.partial(self._add_up, inputs[half:], start, stop),
                functools.partial(self._add_up, inputs[:half], start, stop),
            )
            if rest.total is not None:
                heard.add(start, rest.total)
        else:
            heard = self._add_up(inputs, start, stop)
        y = heard.silence() if heard.total is None else heard.total
        if (noise_db := radio.noise_power_db) is not None:
            x = y.reshape(self._antennas, -1)
            noisy = x if heard.owned or heard.total is None else np.empty_like(x)
            add_noise(x, noisy, amplitude_from_db(noise_db), start, self._key, 0)
            y = noisy.reshape(y.shape)
        y = scaled(self.meter.measure(y), radio.rx_reference_db)
        return clipped(y, radio.rx_clip_amplitude, radio.counters)

    def _add_up(self, inputs: list[tuple[Hop, Transmission]], start: int, stop: int) -> _Sum:
        heard = _Sum(self._rows, start, stop)
        for hop, sent in inputs:
            for first, piece in hop.carry(sent, start, stop):
                heard.add(first, piece)
        return heard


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
    if len(orders) == 1 or sum(order.work for order in orders) < _SHARED_SAMPLES:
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
