"""One direction of a link at work."""

import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.geometric_channel import GeometricChannel
from chanemu.blocks.copying import unprepared_copy
from chanemu.blocks.function import is_foreign
from chanemu.blocks.impairments.gain import Gain
from chanemu.core.errors import InputError
from chanemu.core.node import Node
from chanemu.core.stream import Samples, StreamFormat
from chanemu.engine.filter import MultipathFilter
from chanemu.graph.error_context import attributed
from chanemu.graph.outputs import resamples
from chanemu.graph.pipeline import Chain
from chanemu.graph.topology import Topology
from chanemu.runtime.network.knobs import Switch, catch_up
from chanemu.runtime.network.parts import Link, Radio
from chanemu.runtime.network.reciprocity import is_passive, transposed
from chanemu.runtime.network.transmission import Transmission
from chanemu.runtime.steps import SetGuard


class SteadyFilter(NamedTuple):
    gain_in_db: float
    multipath: MultipathFilter
    gain_out_db: float


class Hop:
    """Keeps its blocks on the network's clock, and spends nothing on silence."""

    def __init__(
        self,
        link: Link,
        ends: tuple[Radio, Radio],
        topology: Topology,
        sample_rate_hz: float,
        seed: int,
        switch: Switch,
    ) -> None:
        self.link = link
        self._switch = switch.prepare(sample_rate_hz)
        self.sender, self.receiver = ends
        self.blocks = topology.blocks
        self.lock = threading.RLock()
        self.twins: dict[Node, Block] = {}
        """On the way back, the block that stands for each of the link's own."""
        self.guards: list[SetGuard] = []
        antennas = len(self.sender.tx_port or ())
        self._rows = (antennas,) if antennas > 1 else ()
        self._chain = Chain(topology, sample_rate_hz, antennas, seed) if self.blocks else None
        self.formats = self._chain.formats if self._chain else {}
        self._check(
            sample_rate_hz,
            self.formats[topology.open_outputs[0]].antennas if self._chain else antennas,
        )
        in_series = list(topology.edges) == list(zip(self.blocks, self.blocks[1:], strict=False))
        # Our own blocks in a row need none of a chain's care, which would hold the GIL.
        self._direct = in_series and not any(map(is_foreign, self.blocks))
        # A user's block with state and no seek just carries on after a pause.
        self._seekable = [
            b for b in self.blocks if type(b).seek is not Block.seek or type(b).reset is Block.reset
        ]
        self.owns_output = self._direct and bool(self.blocks)
        """What arrives is a new array, which the receiver may change."""
        self.channel, self._gains = _taken_apart(self.blocks if self._direct else [])
        self._schedules = [block._scheduled() for block in (switch, *self.blocks)]
        self.position = 0
        self._last_heard: int | None = None

    def carry(self, sent: Transmission, start: int, stop: int) -> list[tuple[int, Samples]]:
        """Return what arrives from `start` to `stop`, as pieces and where each begins."""
        self.give_way()
        with self.lock:
            return self.carry_locked(sent, start, stop)

    def give_way(self) -> None:
        for guard in self.guards:
            if guard.setters:
                guard.give_way()

    def carry_locked(self, sent: Transmission, start: int, stop: int) -> list[tuple[int, Samples]]:
        try:
            arrivals = self._arrivals(sent, start, stop)
        except Exception as error:
            named = attributed(error, self.link.name)
            raise named from named.__cause__
        self._skip_to(stop)
        return arrivals

    def steady_filter(self, start: int, stop: int) -> SteadyFilter | None:
        """Return all that this hop does in a stretch, if it is that simple. It must be locked."""
        if self.position < start:
            self.idle_until(start)
        for schedule in self._schedules:
            if schedule.position != start or not schedule.is_steady_until(stop):
                return None
        if not self._switch._is_wide_open(start):
            return None
        gains_db = [0.0, 0.0]
        for gain, follows in self._gains:
            if gain.phase_rad or not gain._is_wide_open(start):
                return None
            gains_db[follows] += gain.gain_db
        multipath = self.channel and self.channel._lone_filter()
        if multipath and multipath.can_share(stop - start):
            return SteadyFilter(gains_db[0], multipath, gains_db[1])
        return None

    def move_on(self, stop: int) -> None:
        """Another has run the steady filter up to `stop`."""
        for schedule in self._schedules:
            schedule.pass_to(stop)
        self.position = self._last_heard = stop

    def idle_until(self, sample_index: int) -> None:
        """Nobody listens, but the blocks' changes still fall due."""
        with self.lock:
            self._skip_to(sample_index)
            catch_up(self._switch, sample_index)

    def _arrivals(self, sent: Transmission, start: int, stop: int) -> list[tuple[int, Samples]]:
        """The switch acts on the input, so that a late echo starts and ends smoothly too."""
        gate = self._switch.amplitudes(start, stop)
        if isinstance(gate, float):
            if not (gate or all(map(is_passive, self.blocks))):
                return []
            pieces = self._inputs(sent if gate else Transmission(), start, stop)
            return [(first, self._process(first, x)) for first, x in pieces]
        # What a link adds of its own, such as noise, must go too: each side takes half.
        before, after = (gate, np.ones_like(gate))
        if not all(map(is_passive, self.blocks)):
            before = after = np.sqrt(np.maximum(gate, 0))
        arrivals = []
        for first, x in self._inputs(sent, start, stop):
            span = slice(first - start, first - start + x.shape[-1])
            arrivals.append((first, self._process(first, x * before[span]) * after[span]))
        return arrivals

    def _check(self, sample_rate_hz: float, antennas: int) -> None:
        for block in self.blocks:
            if resamples(block, StreamFormat(sample_rate_hz), self.formats[block]):
                raise InputError(
                    f"{type(block).__name__} changes the number of samples, and a network has one "
                    "sample clock; leave it out"
                )
        if antennas != (ports := len(self.receiver.rx_port or ())):
            raise InputError(
                f"the channel gives {antennas} antenna{'s' * (antennas > 1)} and "
                f"{self.receiver.name} has {ports} rx_port{'s' * (ports > 1)}; make them equal, "
                f"as with tdl:EPA5,tx_antennas={len(self.sender.tx_port or ())},rx_antennas={ports}"
            )

    def _inputs(self, sent: Transmission, start: int, stop: int) -> Iterator[tuple[int, Samples]]:
        for first, last, samples in sent.between(start, stop):
            if samples is not None:
                self._last_heard = last
                yield first, np.ascontiguousarray(samples)
                continue
            if all(map(is_passive, self.blocks)):  # only the echoes are left to come out
                if self._last_heard is None:
                    continue
                last = min(last, self._last_heard + sum(b.memory_samples for b in self.blocks))
            if last > first:
                yield first, np.zeros((*self._rows, last - first), np.complex64)

    def _process(self, start: int, x: Samples) -> Samples:
        self._skip_to(start)
        self.position += x.shape[-1]
        if self._chain and not self._direct:
            return self._chain.process(x)
        for block in self.blocks:
            x = block.process(x)
        return x

    def _skip_to(self, sample_index: int) -> None:
        if sample_index > self.position:
            self.position = sample_index
            for block in self._seekable:
                block._scheduled().advance(sample_index)


def _taken_apart(blocks: Sequence[Block]) -> tuple[Channel | None, list[tuple[Gain, bool]]]:
    """Return the one channel of a row whose other blocks are gains, and whether each follows it."""
    others = [block for block in blocks if type(block) is not Gain]
    if len(others) != 1 or not isinstance(channel := others[0], Channel):
        return None, []
    place = blocks.index(channel)
    return channel, [(gain, n > place) for n, gain in enumerate(blocks) if type(gain) is Gain]


class LinkGuard(SetGuard):
    """Makes a block's change fall between buffers, and on one sample in both directions."""

    def __init__(self, block: Block, hops: Sequence[Hop]) -> None:
        super().__init__(block)
        self.lock = hops[0].lock
        self._twin = hops[-1].twins.get(block)
        for hop in hops:
            hop.guards.append(self)

    def _apply(self, changes: dict[str, Any]) -> None:
        if self._twin is None:
            return super()._apply(changes)
        # The one that is ahead goes first, as only it can find that a time has passed.
        behind, ahead = sorted((self._block, self._twin), key=lambda b: b._scheduled().position)
        now = ahead._scheduled().position
        is_timed = changes.get("at_sample") is not None or changes.get("at_s") is not None
        if not is_timed and behind._scheduled().position < now:
            changes = changes | {"at_sample": now}
        for block in (ahead, behind):
            type(block).set(block, **changes)
        return None


def hops_of(link: Link, sample_rate_hz: float, seed: int) -> list[Hop]:
    """Seed and prepare a link's blocks, and return a hop for each direction."""
    forward, *back = link._directions()
    for block in link.blocks:
        if isinstance(block, GeometricChannel) and link.receiver.noise_power_db is not None:
            block._warns_of_no_noise = False  # the radio adds it
    switch = link._live_blocks["enabled"]
    assert isinstance(switch, Switch)
    hops = [Hop(link, forward, link._topology, sample_rate_hz, seed, switch)]
    for ends in back:
        topology, twins = transposed(link._topology)
        twins[switch] = switch_back = unprepared_copy(switch)
        hops.append(Hop(link, ends, topology, sample_rate_hz, seed, switch_back))
        hops[1].twins, hops[1].lock = twins, hops[0].lock  # twins share a ray tracer's work
    return hops
