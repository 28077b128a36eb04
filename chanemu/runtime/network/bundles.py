"""Links that are carried together, as they have a sender or a receiver in common.

Channels with the same delays then share the transforms of that end, which saves a third of the
work. Any link that is changing, or whose sender pauses, is carried alone meanwhile.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db
from chanemu.engine.filter import MultipathFilter, apply_and_add, apply_to_one_input
from chanemu.graph.error_context import attributed
from chanemu.io.wire_levels import scaled
from chanemu.kernels.dsp.sharing import GROUP_SIZE, apply_together
from chanemu.runtime.network.hop import Hop
from chanemu.runtime.network.transmission import Transmission


class Delivery:
    """A stretch of what one hop brings to its receiver."""

    __slots__ = "hop", "pieces", "sent", "start", "stop"

    def __init__(self, hop: Hop, sent: Transmission, start: int, stop: int) -> None:
        self.hop, self.sent, self.start, self.stop = hop, sent, start, stop
        self.pieces: Sequence[tuple[int, Samples]] = ()
        """What has arrived, and where each piece begins. A sum is all in the first of its terms."""


class Bundle(NamedTuple):
    deliveries: Sequence[Delivery]
    is_summed: bool = False
    """They have the receiver in common, rather than the sender."""

    def carry(self) -> None:
        if len(self.deliveries) == 1:
            (only,) = self.deliveries
            only.pieces = only.hop.carry(only.sent, only.start, only.stop)
            return
        for delivery in self.deliveries:
            delivery.hop.give_way()
        # In one order, as the two directions of a reciprocal link have the same lock.
        locks = sorted([delivery.hop.lock for delivery in self.deliveries], key=id)
        for lock in locks:
            lock.acquire()
        try:
            self._carry_locked()
        finally:
            for lock in locks:
                lock.release()

    def _carry_locked(self) -> None:
        ready: list[tuple[Delivery, Samples, MultipathFilter, float]] = []
        x = None
        for delivery in self.deliveries:
            hop, start, stop = delivery.hop, delivery.start, delivery.stop
            if self.is_summed or delivery is self.deliveries[0]:
                x = delivery.sent.unbroken(start, stop)
            try:
                steady = None if x is None else hop.steady_filter(start, stop)
            except Exception as error:
                named = attributed(error, hop.link.name)
                raise named from named.__cause__
            if (
                x is not None
                and steady
                and (self.is_summed or steady.gain_in_db == 0)
                and (not ready or steady.multipath.grid == ready[0][2].grid)
            ):
                ready.append((delivery, scaled(x, steady.gain_in_db), *steady[1:]))
            else:
                delivery.pieces = hop.carry_locked(delivery.sent, start, stop)
        if not ready:
            return
        deliveries, inputs, filters, gains_db = zip(*ready, strict=True)
        if self.is_summed:
            outputs = [apply_and_add(filters, inputs, list(map(amplitude_from_db, gains_db)))]
        else:
            outputs = list(map(scaled, apply_to_one_input(filters, inputs[0]), gains_db))
        for delivery, y in zip(deliveries, outputs, strict=False):
            delivery.pieces = [(delivery.start, y)]
        for delivery in deliveries:
            delivery.hop.move_on(delivery.stop)


def load_kernels(hops: Iterable[Hop]) -> None:
    ends = [
        end for hop in hops if hop.channel for end in (("from", hop.sender), ("to", hop.receiver))
    ]
    if len(set(ends)) < len(ends):
        apply_together.load()


def bundled(deliveries: Iterable[Delivery]) -> list[Bundle]:
    """Gather by receiver, which saves more, and what is left by sender."""
    bundles: list[Bundle] = []
    left = list(deliveries)
    for is_summed in (True, False):
        groups: dict[Hashable, list[Delivery]] = defaultdict(list)
        for delivery in left:
            hop = delivery.hop
            multipath = hop.channel and hop.channel._lone_filter()
            end = hop.receiver if is_summed else hop.sender
            grid = multipath and multipath.grid
            groups[grid or hop, end, delivery.start, delivery.stop].append(delivery)
        left = [group[0] for group in groups.values() if len(group) == 1]
        for group in groups.values():
            if len(group) > 1:
                count = -(-len(group) // GROUP_SIZE)
                bundles += [Bundle(group[n::count], is_summed) for n in range(count)]
    return bundles + [Bundle([delivery]) for delivery in left]
