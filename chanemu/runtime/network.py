"""The public face of a network."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from chanemu.blocks.base import SAMPLE_RATE
from chanemu.core.errors import InputError
from chanemu.graph.network import RadioGraph
from chanemu.graph.radio import Link, Radio
from chanemu.io.srsran.addresses import Ports, device_arguments
from chanemu.io.stacks.commands import command_line, family_of
from chanemu.runtime.lock_step.scheduler import LockStepScheduler
from chanemu.runtime.runnable import Runnable
from chanemu.runtime.statistics import LinkStatistics, RadioStatistics


class Network(Runnable):
    """Radios on one sample clock. Each receives the sum of its links, and its own noise.

        gnb = Radio("gnb", tx_port=2000, rx_port=2001, noise_power_db=-40)
        ue = Radio("ue", tx_port=2101, rx_port=2100, noise_power_db=-40, rx="heard.sigmf-meta")
        network = Network(sample_rate_hz=23.04e6)
        network.link(gnb, ue, Tdl("EPA5"), reciprocal=True)
        network.run()

    It ends by itself once all its transmitters have ended, as recordings do.
    """

    def __init__(self, sample_rate_hz: float | str) -> None:
        if (rate_hz := SAMPLE_RATE.convert(sample_rate_hz)) is None:
            raise InputError("a network needs sample_rate_hz, the radios' base_srate or srate")
        self._graph = RadioGraph(rate_hz)
        super().__init__(self._graph, LockStepScheduler)

    def link(
        self,
        sender: Radio,
        receiver: Radio,
        channel: Any = None,
        *,
        reciprocal: bool = False,
        enabled: bool = True,
        keep_latency: bool = False,
    ) -> Link:
        """Add a link, and its radios if they are new. `channel` is a block, or blocks and `>>`."""
        self._refuse_rewiring()
        for radio in (sender, receiver):
            if not isinstance(radio, Radio):
                raise InputError(f"a link joins two of chanemu.Radio, not {radio!r}")
        link = Link(
            sender,
            receiver,
            channel,
            reciprocal=reciprocal,
            enabled=enabled,
            keep_latency=keep_latency,
        )
        self._graph.add_link(link)
        return link

    @property
    def sample_rate_hz(self) -> float:
        """The rate that all the radios share."""
        return self._graph.sample_rate_hz

    @property
    def radios(self) -> Mapping[str, Radio]:
        """The radios, by name."""
        return MappingProxyType(self._graph.radios)

    @property
    def links(self) -> Mapping[str, Link]:
        """The links by name, which is that of the sender and the receiver: `gnb-ue1`."""
        return MappingProxyType(self._graph.links)

    def device_arguments(self, radio: Radio) -> Mapping[str, str]:
        """Return, by the name of each stack, the options that make it this radio's sockets."""
        name, tx, rx = self.name_of(radio), radio.tx_port or Ports(), radio.rx_port or Ports()
        return device_arguments(name, tx, rx, self.sample_rate_hz) if tx or rx else {}

    def radio_statistics(self) -> Mapping[str, RadioStatistics]:
        """Return the figures of each radio, by its name. Any thread may call it."""
        return self._inside.radio_statistics()

    def link_statistics(self) -> Mapping[str, LinkStatistics]:
        """Return the figures of each direction, as `gnb-ue1`, once it has run. Any thread may."""
        return self._inside.link_statistics()

    def command_line(self, radio: Radio) -> str:
        """Return the command that starts a radio with a `stack`, and any that join with it."""
        self.name_of(radio)
        first = self.radios.get(radio.joins_with or "", radio)
        if first.stack is None:
            raise InputError(f"{first.name} has no stack; give it one, or see device_arguments")
        radios = [first, *(each for each in self.radios.values() if each.joins_with == first.name)]
        tx = Ports(port for each in radios for port in each.tx_port or ())
        rx = Ports(port for each in radios for port in each.rx_port or ())
        device = first.port.peer_settings() if first.port else ""
        if tx or rx:
            device = device_arguments(first.name, tx, rx, self.sample_rate_hz)[
                family_of(first.stack)
            ]
        antennas = self._graph.ports[first].rx_antennas or 1
        return command_line(first.stack, first.name, device, self.sample_rate_hz, antennas)

    def __repr__(self) -> str:
        return f"<Network of {', '.join(self.radios) or 'nothing'}>"
