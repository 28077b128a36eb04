"""Radios, their ports, and the links between them."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chanemu.blocks.base import driver_of
from chanemu.blocks.stage import Stage
from chanemu.core.errors import InputError, error_context, suggest
from chanemu.core.node import Node, assign_seed, derive_seed, note, seed_node
from chanemu.core.stream import StreamFormat
from chanemu.graph import checks
from chanemu.graph.base import Graph, SignalPath
from chanemu.graph.pipeline import Pipeline, prepared_pipeline
from chanemu.graph.radio import Link, Radio, channel_of, directions_of, live_blocks
from chanemu.graph.radio_ports import RadioPorts, ports_of
from chanemu.graph.reciprocity import reversed_pipeline
from chanemu.graph.seeds import assign_seeds, settle_seed
from chanemu.graph.topology import Topology
from chanemu.io.srsran.sockets import SharedContext
from chanemu.io.stacks.presets import PRESETS, fft_sizes

MAX_PORTS = 256
"""Of srsRAN's kind. Each takes three of the 1023 sockets that libzmq allows."""
MAX_LINKS = 4096


class Direction(NamedTuple):
    """One way through a link, prepared."""

    link: Link
    sender: Radio
    receiver: Radio
    switch: Stage
    pipeline: Pipeline


class RadioGraph(Graph):
    kind = "network"

    def __init__(self, sample_rate_hz: float) -> None:
        super().__init__()
        self.radios: dict[str, Radio] = {}
        self.links: dict[str, Link] = {}
        self.ports: dict[Radio, RadioPorts] = {}
        self.directions: list[Direction] = []
        """As the latest check prepared them."""
        self.heard: dict[Radio, StreamFormat] = {}
        """What each radio that receives is given."""
        self._rate_hz, self._context = sample_rate_hz, SharedContext()
        self._joined: dict[tuple[Radio, Radio], Link] = {}
        self._block_names: dict[Node, str] = {}

    @functools.cached_property
    def topology(self) -> Topology:  # type: ignore[override]
        """The radios with their endpoints, and then each link with its blocks. It has no edges."""
        names: dict[Node, str] = {}
        for name, radio in self.radios.items():
            names[radio] = name
            names |= self.ports[radio].names
        for name, link in self.links.items():
            names[link] = name
            names |= {block: self._block_names[block] for block in link.blocks}
        topology = Topology(names)
        topology.names = names
        return topology

    @property
    def is_live(self) -> bool:
        return any(port.live for ports in self.ports.values() for port in ports.all)

    @property
    def sample_rate_hz(self) -> float:
        return self._rate_hz

    def add_radio(self, radio: Radio) -> None:
        if self.radios.get(radio.name, radio) is not radio:
            raise InputError(f"another radio is named {radio.name}; use that one, or rename")
        if radio not in self.ports:
            self.ports[radio] = ports_of(radio, self._rate_hz, self._context)
        self.radios[radio.name] = radio
        vars(self).pop("topology", None)

    def add_link(self, link: Link) -> None:
        """Add it and its radios, or raise and add nothing."""
        radios = self.radios.copy()
        try:
            with error_context(link.name, InputError):
                self._admit(link)
        except InputError:
            self.radios = radios
            self.ports = {radio: self.ports[radio] for radio in radios.values()}
            raise
        self.links[link.name] = link
        self._joined |= dict.fromkeys(directions_of(link), link)
        self._block_names |= {b: f"{link.name}.{n}" for b, n in channel_of(link).names.items()}

    def edges(self) -> Iterable[tuple[Node, Node]]:
        """A link feeds its own first blocks."""
        for radio, ports in self.ports.items():
            yield from ((n, radio) if n is ports.source else (radio, n) for n in ports.names)
        for link in self.links.values():
            inside = channel_of(link)
            yield from [(link.sender, link), *((link, head) for head in inside.open_inputs)]
            yield from inside.edges
            yield from ((tail, link.receiver) for tail in inside.open_outputs or [link])

    def signal_paths(self) -> list[SignalPath]:
        paths = []
        for link in self.links.values():
            for sender, receiver in directions_of(link):
                nodes = [sender, link, *link.blocks, receiver]
                topology = Topology(nodes, itertools.pairwise(nodes))
                paths.append(SignalPath(topology, receiver, link, sender is not link.sender))
        return paths

    def check(self, seed: int | None) -> int:
        if not self.links:
            raise InputError("the network is empty; add a link between two radios")
        self.refuse_if_running()
        self._check_addresses()
        every_port = [port for own in self.ports.values() for port in own.all]
        for port in every_port:
            port.meet(every_port)
        # By name, so that adding a radio or a link alters no other.
        seed = settle_seed(seed)
        sent = {radio: self._prepare_radio(radio, seed) for radio in self.radios.values()}
        checks.check_files(self.topology)
        self.formats, self.directions = {}, []
        for name, link in self.links.items():
            with error_context(name, InputError):
                self._prepare_link(link, sent, derive_seed(seed, name))
        self.heard = {r: self._check_input(r) for r, own in self.ports.items() if own.receiving}
        for radio, ports in self.ports.items():
            self.formats[radio] = sent[radio] or self.heard[radio]
            for node in ports.names:
                self.formats[node] = sent[radio] if node is ports.source else self.heard.get(radio)
        return seed

    def _admit(self, link: Link) -> None:
        if len(self.links) == MAX_LINKS:
            raise InputError(f"a network holds at most {MAX_LINKS} links")
        if link.sender.name == link.receiver.name:
            raise InputError("a link joins two radios with different names")
        self.add_radio(link.sender)
        self.add_radio(link.receiver)
        for sender, receiver in directions_of(link):
            if not self.ports[sender].transmitting:
                raise InputError(f"{sender.name} has no tx_port or tx; give it one")
            if not self.ports[receiver].receiving:
                raise InputError(f"{receiver.name} has no rx_port or rx; give it one")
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

    def _check_addresses(self) -> None:
        sockets = [
            (f"{name} {key}", str(port))
            for name, radio in self.radios.items()
            for key in ("tx_port", "rx_port")
            for port in getattr(radio, key) or ()
        ]
        if len(sockets) > MAX_PORTS:
            raise InputError(f"the radios have {len(sockets)} ports, and the limit is {MAX_PORTS}")
        checks.refuse_clashes([*sockets, *checks.addresses_of(self.topology)])
        owners: dict[Node, str] = {}
        for node, name in (pair for own in self.ports.values() for pair in own.names.items()):
            if owners.setdefault(node, name) != name:
                raise InputError(f"{name} is also {owners[node]}; make a new one for each radio")

    def _prepare_radio(self, radio: Radio, seed: int) -> StreamFormat | None:
        """Return what it transmits."""
        ports, blocks = self.ports[radio], live_blocks(radio)
        for node, name in {radio: radio.name, **ports.names}.items():
            seed_node(node, seed, name)
        assign_seed(blocks["noise_power_db"], radio.seed)
        for block in blocks.values():
            block.prepare(self._rate_hz)
        with error_context(radio.name, InputError):
            if radio.stack:
                fft_sizes(PRESETS[radio.stack], self._rate_hz)
            if radio.joins_with and radio.joins_with not in (
                others := self.radios.keys() - {radio.name}
            ):
                hint = suggest(radio.joins_with, others)
                raise InputError(f"joins_with: no other radio {radio.joins_with!r}; {hint}")
            return ports.transmitting.tx_format(self._rate_hz) if ports.transmitting else None

    def _prepare_link(self, link: Link, sent: dict[Radio, StreamFormat | None], seed: int) -> None:
        topology, switch = channel_of(link), live_blocks(link)["enabled"].prepare(self._rate_hz)
        for block in link.blocks if link.receiver.noise_power_db is not None else ():
            note(block, expects_noise=True)
        assign_seeds(topology, seed)
        for sender, receiver in directions_of(link):
            entering = sent[sender]
            assert entering
            if sender is link.sender:
                stage, pipeline = driver_of(switch).stage, prepared_pipeline(topology, entering)
                self.formats |= {link: pipeline.output_format, **pipeline.formats}
            else:
                stage, pipeline = (
                    driver_of(switch).way_back(),
                    reversed_pipeline(pipeline, entering),
                )
            for block in filter(pipeline.resamples, pipeline.blocks):
                raise InputError(
                    f"{type(block).__name__} changes the number of samples, and a network has one "
                    "sample clock; leave it out"
                )
            self._check_antennas(pipeline, receiver)
            self.directions.append(Direction(link, sender, receiver, stage, pipeline))

    def _check_antennas(self, pipeline: Pipeline, receiver: Radio) -> None:
        given, wanted = pipeline.output_format.antennas, self.ports[receiver].rx_antennas
        what = f"has {wanted} {'rx_port' if receiver.rx_port else 'antenna'}{'s' * (wanted != 1)}"
        if wanted is None and (other := next(self._directions_to(receiver), None)):
            wanted = other.pipeline.output_format.antennas
            what = f"gets {wanted} from {other.sender.name}"
        if wanted not in (None, given):
            raise InputError(
                f"the channel gives {given} antenna{'s' * (given > 1)} and {receiver.name} {what}; "
                "make them equal, as with "
                f"tdl:EPA5,tx_antennas={pipeline.entering.antennas},rx_antennas={wanted}"
            )

    def _directions_to(self, receiver: Radio) -> Iterator[Direction]:
        return (each for each in self.directions if each.receiver is receiver)

    def _check_input(self, radio: Radio) -> StreamFormat:
        ports = self.ports[radio]
        arriving = [each.pipeline.output_format for each in self._directions_to(radio)]
        incoming = StreamFormat(self._rate_hz, ports.rx_antennas or 1)
        if arriving:
            incoming = dataclasses.replace(checks.sum_of(arriving), sample_rate_hz=self._rate_hz)
        with error_context(radio.name, InputError):
            for port in ports.receiving:
                port.check(incoming)
        return incoming
