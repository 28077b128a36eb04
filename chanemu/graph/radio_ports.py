"""From a radio's settings to the ports that join it to one network."""

import dataclasses
import os
from typing import Any

from chanemu.core.errors import InputError, error_context
from chanemu.core.node import Node
from chanemu.graph.radio import Radio
from chanemu.io import address
from chanemu.io.base import Source
from chanemu.io.endpoint_ports import SinkPort, SourcePort
from chanemu.io.port import Port
from chanemu.io.srsran.addresses import Ports
from chanemu.io.srsran.port import SrsranPort
from chanemu.io.srsran.sockets import SharedContext


@dataclasses.dataclass
class RadioPorts:
    """The radio is present while all of them are."""

    all: list[Port] = dataclasses.field(default_factory=list)
    names: dict[Node, str] = dataclasses.field(default_factory=dict)
    """The endpoints that the user gave, as nodes of the network."""
    source: Source | None = None

    @property
    def transmitting(self) -> Port | None:
        return next((port for port in self.all if port.tx_antennas), None)

    @property
    def receiving(self) -> list[Port]:
        return [port for port in self.all if port.rx_antennas != 0]

    @property
    def rx_antennas(self) -> int | None:
        """None if any number will do."""
        return next((port.rx_antennas for port in self.receiving if port.rx_antennas), None)

    @property
    def awaits_peer(self) -> bool:
        """It joins only once another program or a device is there."""
        return any(port.live and not isinstance(port, SinkPort) for port in self.all)


def ports_of(radio: Radio, sample_rate_hz: float, context: SharedContext) -> RadioPorts:
    ports = RadioPorts()
    if radio.tx_port or radio.rx_port:
        sides = radio.tx_port or Ports(), radio.rx_port or Ports()
        ports.all.append(SrsranPort(radio.name, *sides, context))
        ports.all[0].counters = radio.counters
    if radio.port is not None:
        ports.all.append(radio.port)
        ports.names[radio.port] = f"{radio.name}.port"
    if radio.tx is not None:
        with error_context(name := f"{radio.name}.tx", InputError):
            if ports.transmitting:
                raise InputError("the radio transmits through its port already; keep one")
            ports.source = _source_of(radio.tx, sample_rate_hz)
        ports.all.append(SourcePort(ports.source, name))
        ports.names[ports.source] = name
    for number, sink in enumerate(radio.rx or (), 1):
        ports.names[sink] = f"{radio.name}.rx" + f"#{number}" * (number > 1)
        ports.all.append(SinkPort(sink, ports.names[sink]))
    return ports


def _source_of(given: Any, sample_rate_hz: float) -> Source:
    if isinstance(given, Source):
        return given
    if isinstance(given, str | os.PathLike):
        return address.at_rate(address.source(given), sample_rate_hz)
    if isinstance(given, list | tuple) and any(isinstance(each, str | Source) for each in given):
        raise InputError("a radio has one source; give each a radio of its own")
    return address.source(given, sample_rate_hz=sample_rate_hz)
