"""The public face of a network."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

from chanemu.core.errors import InputError
from chanemu.core.node import Node, derive_seed, seed_node
from chanemu.core.parameters import Parameter, SampleRateHz
from chanemu.core.stream import StreamFormat
from chanemu.graph.checks import refuse_clashes
from chanemu.graph.error_context import error_context
from chanemu.graph.seeds import settle_seed
from chanemu.graph.topology import Topology
from chanemu.graph.wiring import find_node
from chanemu.io.srsran.addresses import Ports, device_arguments
from chanemu.runtime.network.hop import Hop, hops_of
from chanemu.runtime.network.parts import Link, Radio
from chanemu.runtime.network.run import NetworkRun
from chanemu.runtime.network.station import RadioStatistics
from chanemu.runtime.run import refuse_if_running
from chanemu.runtime.runnable import Runnable
from chanemu.runtime.statistics import Statistics

MAX_PORTS = 256
"""Each takes three of the 1023 sockets that libzmq allows."""
MAX_LINKS = 4096

_SAMPLE_RATE = Parameter.from_annotation("sample_rate_hz", SampleRateHz)


class Network(Runnable[NetworkRun]):
    """Radios on one sample clock. Each receives the sum of its links, and its own noise.

    gnb = Radio("gnb", tx_port=2000, rx_port=2001, noise_power_db=-40)
    ue = Radio("ue", tx_port=2101, rx_port=2100, noise_power_db=-40)
    network = Network(sample_rate_hz=23.04e6)
    network.link(gnb, ue, Tdl("EPA5"), reciprocal=True)
    network.run()
    """

    _NOUN = "network"

    def __init__(self, sample_rate_hz: float | str) -> None:
        if (rate_hz := _SAMPLE_RATE.convert(sample_rate_hz)) is None:
            raise InputError("a network needs sample_rate_hz, the radios' base_srate or srate")
        self._sample_rate_hz: float = rate_hz
        self._radios: dict[str, Radio] = {}
        self._links: dict[str, Link] = {}
        self._joined: dict[tuple[Radio, Radio], Link] = {}
        self._block_names: dict[Node, str] = {}
        super().__init__()

    def link(
        self,
        sender: Radio,
        receiver: Radio,
        channel: Any = None,
        *,
        reciprocal: bool = False,
        enabled: bool = True,
    ) -> Link:
        """Add a link, and its radios if they are new. `channel` is a block, or blocks and `>>`."""
        if self._running:
            raise InputError("a running network cannot be rewired; stop it first")
        for radio in (sender, receiver):
            if not isinstance(radio, Radio):
                raise InputError(f"a link joins two of chanemu.Radio, not {radio!r}")
        link = Link(sender, receiver, channel, reciprocal=reciprocal, enabled=enabled)
        with error_context(link.name, InputError):
            self._admit(link)
        self._radios |= {sender.name: sender, receiver.name: receiver}
        self._links[link.name] = link
        self._joined |= dict.fromkeys(link._directions(), link)
        self._block_names |= {b: f"{link.name}.{n}" for b, n in link._topology.names.items()}
        return link

    @property
    def sample_rate_hz(self) -> float:
        """The rate that all the radios share."""
        return self._sample_rate_hz

    @property
    def radios(self) -> Mapping[str, Radio]:
        """The radios, by name."""
        return MappingProxyType(self._radios)

    @property
    def links(self) -> Mapping[str, Link]:
        """The links by name, which is that of the sender and the receiver: `gnb-ue1`."""
        return MappingProxyType(self._links)

    @property
    def nodes(self) -> tuple[Node, ...]:
        """The radios, and then each link followed by its blocks."""
        return tuple(self._names())

    def name_of(self, node: Any) -> str:
        """Return the name that errors and statistics use: `ue1`, `gnb-ue1` or `gnb-ue1.Tdl`."""
        names = self._names()
        if (found := find_node(node, Topology(names))) is None:
            raise InputError(f"{node!r} is not in this network")
        return names[found]

    def device_arguments(self, radio: Radio) -> Mapping[str, str]:
        """Return, by the name of each stack, the options that make it this radio."""
        tx, rx = radio.tx_port or Ports(), radio.rx_port or Ports()
        return device_arguments(self.name_of(radio), tx, rx, self._sample_rate_hz)

    def check(self, seed: int | None = None) -> Mapping[Node, StreamFormat | None]:
        """Raise InputError for any mistake, opening nothing. Blocks are seeded and prepared.

        Return the format that leaves each link and block, and that a radio sends or else receives.
        """
        formats: dict[Node, StreamFormat | None] = {}
        for radio in self._radios.values():
            antennas = len(radio.tx_port or radio.rx_port or ())
            formats[radio] = StreamFormat(self._sample_rate_hz, antennas)
        for link, hops in self._check(seed)[0].items():
            formats[link] = StreamFormat(self._sample_rate_hz, len(link.receiver.rx_port or ()))
            formats |= hops[0].formats
        return formats

    def start(self, seed: int | None = None, realtime: bool = False) -> Self:
        """Check, open and serve in the background. `realtime` keeps time from running faster."""
        hops, seed = self._check(seed)
        for announce in self._on_start:
            announce(seed)
        self._run = NetworkRun(self._names(), hops, self._sample_rate_hz, seed, realtime=realtime)
        self._announce_started()
        return self

    def statistics(self) -> Statistics:
        """Return the figures of the current run, or of the last. Any thread may call it."""
        if self._run:
            return self._run.statistics()
        return Statistics(sample_rate_hz=self._sample_rate_hz, live=True)

    def radio_statistics(self) -> Mapping[str, RadioStatistics]:
        """Return the figures of each radio, by its name. Any thread may call it."""
        stations = self._run.broker.stations if self._run else {}
        return {
            name: stations[radio].statistics(running=self._running)
            if radio in stations
            else RadioStatistics()
            for name, radio in self._radios.items()
        }

    def __repr__(self) -> str:
        return f"<Network of {', '.join(self._radios) or 'nothing'}>"

    def _names(self) -> dict[Node, str]:
        names: dict[Node, str] = {radio: name for name, radio in self._radios.items()}
        for name, link in self._links.items():
            names[link] = name
            names |= {block: self._block_names[block] for block in link.blocks}
        return names

    def _admit(self, link: Link) -> None:
        if len(self._links) == MAX_LINKS:
            raise InputError(f"a network holds at most {MAX_LINKS} links")
        if link.sender.name == link.receiver.name:
            raise InputError("a link joins two radios with different names")
        for radio in (link.sender, link.receiver):
            if self._radios.get(radio.name, radio) is not radio:
                raise InputError(f"another radio is named {radio.name}; use that one, or rename")
        for sender, receiver in link._directions():
            for radio, key in ((sender, "tx_port"), (receiver, "rx_port")):
                if not getattr(radio, key):
                    raise InputError(f"{radio.name} has no {key}; give it one")
            if other := self._joined.get((sender, receiver)):
                raise InputError(
                    f"there is a {'reciprocal ' * other.reciprocal}link that leads from "
                    f"{sender.name} to {receiver.name} already; keep one"
                )
        for block in link.blocks:
            if block in self._block_names:
                raise InputError(
                    f"its block is also {self._block_names[block]}; make a new one for each link, "
                    "or give reciprocal=True for the way back"
                )

    def _check(self, seed: int | None) -> tuple[dict[Link, list[Hop]], int]:
        if not self._links:
            raise InputError("the network is empty; add a link between two radios")
        nodes = Topology(names := self._names())
        nodes.names = names
        refuse_if_running(nodes)
        ports = [
            (f"{name} {key}", str(port))
            for name, radio in self._radios.items()
            for key in ("tx_port", "rx_port")
            for port in getattr(radio, key) or ()
        ]
        if len(ports) > MAX_PORTS:
            raise InputError(f"the radios have {len(ports)} ports, and the limit is {MAX_PORTS}")
        refuse_clashes(ports)
        # By name, so that adding a radio or a link alters no other.
        seed = settle_seed(seed)
        for name, radio in self._radios.items():
            seed_node(radio, seed, name)
            radio._prepare(self._sample_rate_hz)
        hops = {}
        for name, link in self._links.items():
            with error_context(name, InputError):
                hops[link] = hops_of(link, self._sample_rate_hz, derive_seed(seed, name))
        return hops, seed
