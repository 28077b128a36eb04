"""What each receiver hears: the sum of its links, and its own noise."""

import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from chanemu.core import threads
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db
from chanemu.io.wire_levels import clipped, scaled
from chanemu.kernels.dsp.noise import add_noise
from chanemu.models.randomness import derive_key
from chanemu.runtime.meters import Meter
from chanemu.runtime.network.bundles import Delivery, bundled
from chanemu.runtime.network.hop import Hop
from chanemu.runtime.network.knobs import Knob
from chanemu.runtime.network.parts import Radio
from chanemu.runtime.network.transmission import Transmission

# Samples times links that repay waking the second thread.
_SHARED_SAMPLES = 60_000
# Samples a second, over all antenna pairs, that leave one core too little time for the sockets.
_HEAVY_LOAD_HZ = 120e6

Item = TypeVar("Item")


def _second_core_pays(hops: Sequence[Hop], sample_rate_hz: float) -> bool:
    """With two cores, a light network does better to leave one to libzmq and the radios."""
    pairs = sum(len(hop.sender.tx_port or ()) * len(hop.receiver.rx_port or ()) for hop in hops)
    return threads.cores() > 2 or pairs * sample_rate_hz > _HEAVY_LOAD_HZ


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
        self.radio = radio
        self._antennas = len(radio.rx_port or ())
        self._key = np.uint64(derive_key(radio.seed, "noise"))
        self._noise = Knob(radio._live_blocks["noise_power_db"])
        self._level = Knob(radio._live_blocks["rx_reference_db"])

    def idle_until(self, sample_index: int) -> None:
        """Nobody listens, but changes still fall due."""
        self._noise.idle_until(sample_index)
        self._level.idle_until(sample_index)
        for hop, _ in self.inputs:
            hop.idle_until(sample_index)

    def finish(self, deliveries: Sequence[Delivery], start: int, stop: int) -> Samples:
        """Add up what has arrived, in a fixed order, and give it noise and its level."""
        rows = self._add_up(deliveries, start, stop)
        is_steady, noise_db = self._noise.hold("noise_power_db", start, stop)
        if noise_db is not None:  # in place, which its own block cannot do
            add_noise.unchecked(rows, rows, amplitude_from_db(noise_db), start, self._key, 0)
        y = rows if self._antennas > 1 else rows[0]
        if not is_steady:
            y = self._noise.process(start, y)
        y = self.meter.measure(y)
        is_steady, level_db = self._level.hold("rx_reference_db", start, stop)
        y = scaled(y, level_db) if is_steady else self._level.process(start, y)
        return clipped(y, self.radio.rx_clip_amplitude, self.radio.counters)

    def _add_up(self, deliveries: Sequence[Delivery], start: int, stop: int) -> Samples:
        total, shape = None, (self._antennas, stop - start)
        for delivery in deliveries:
            for first, piece in delivery.pieces:
                if total is None and piece.shape[-1] == stop - start:
                    is_plain = piece.flags.carray and piece.dtype == np.complex64
                    is_ours = is_plain and delivery.hop.owns_output
                    total = (piece if is_ours else piece.astype(np.complex64, "C")).reshape(shape)
                    continue
                if total is None:
                    total = np.zeros(shape, np.complex64)
                total[:, first - start : first - start + piece.shape[-1]] += piece
        return np.zeros(shape, np.complex64) if total is None else total


class Order(NamedTuple):
    """A stretch of one receiver's input."""

    mixer: Mixer
    start: int
    stop: int


def mix_all(orders: Sequence[Order]) -> list[Samples]:
    """Fill the orders, on two cores if that pays."""
    deliveries = {
        mixer.radio: [Delivery(hop, sent, start, stop) for hop, sent in mixer.inputs]
        for mixer, start, stop in orders
    }
    by_radio = {order.mixer.radio: order for order in orders}
    waiting = deque(bundled(itertools.chain(*deliveries.values())))
    # Each delivery takes a ticket as it arrives, and the last one makes its order ready.
    tickets = {radio: deque(range(len(due))) for radio, due in deliveries.items()}
    ready = deque(radio for radio, due in deliveries.items() if not due)
    mixed: dict[Radio, Samples] = {}

    def work() -> None:
        while True:
            if radio := _take(ready):
                mixer, start, stop = by_radio[radio]
                mixed[radio] = mixer.finish(deliveries[radio], start, stop)
            elif bundle := _take(waiting):
                bundle.carry()
                for delivery in bundle.deliveries:
                    if not tickets[delivery.hop.receiver].pop():
                        ready.append(delivery.hop.receiver)
            else:
                return

    size = sum((len(mixer.inputs) + 1) * (stop - start) for mixer, start, stop in orders)
    if size >= _SHARED_SAMPLES and len(waiting) + len(orders) > 2 and orders[0].mixer.shares:
        threads.run_both(work, work)
    else:
        work()
    return [mixed[order.mixer.radio] for order in orders]


def _take(queue: deque[Item]) -> Item | None:
    try:
        return queue.popleft()
    except IndexError:  # the other thread may have emptied it at any moment
        return None
