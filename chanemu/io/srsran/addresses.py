"""A radio's ports as users write them, and as each stack's own settings name them."""

import re
import socket
from typing import Any, Self

from chanemu.core.errors import InputError
from chanemu.io.zeromq.location import ALL_INTERFACES, LOOPBACK, Location, parse_address

_SCHEME = re.compile(r"^srsran(\+[a-z]+)?:(//)?", re.IGNORECASE)


class Ports(tuple[Location, ...]):
    """One port for each antenna."""

    __slots__ = ()

    @classmethod
    def __from_setting__(cls, value: Any) -> Self:
        """Read a port number, `host:port` or `ipc://path`, or a list of them."""
        items = value if isinstance(value, list | tuple) else [value]
        text = ",".join(str(item) for item in items).strip()
        scheme = _SCHEME.match(text)
        transport = (scheme and scheme[1]) or ""
        ports = cls(parse_address(f"zmq-req{transport}://{_SCHEME.sub('', text)}")[1])
        if any(port.transport == "inproc" for port in ports):
            raise InputError("a radio is another process; use a TCP port or ipc://")
        return ports

    def to_connect_to(self) -> "Ports":
        """A radio's own `tx_port=tcp://*:2000` is reached on this machine."""
        return Ports(p._replace(name=LOOPBACK) if p.name == ALL_INTERFACES else p for p in self)

    def __repr__(self) -> str:
        return ",".join(map(str, self))


def port_arguments(tx: Ports, rx: Ports) -> str:
    """Return the ports as srsRAN's device arguments."""
    numbered = max(len(tx), len(rx)) > 1
    return ",".join(
        f"{key}{antenna if numbered else ''}={address}"
        for key, addresses in (("tx_port", _bound(tx)), ("rx_port", _reached(rx)))
        for antenna, address in enumerate(addresses)
    )


def device_arguments(name: str, tx: Ports, rx: Ports, sample_rate_hz: float) -> dict[str, str]:
    """Return, for each stack, the command-line options that make it this radio."""
    ports, rate = port_arguments(tx, rx), f"{sample_rate_hz / 1e6:.12g}"
    channels = " ".join(
        f"'--zmq.[0].{key}_channels' {','.join(addresses)}"
        for key, addresses in (("tx", _bound(tx)), ("rx", _reached(rx)))
        if addresses
    )
    return {
        "srsRAN 4G": f"--rf.device_name=zmq --rf.device_args={ports},id={name},base_srate={rate}e6",
        "srsRAN Project": f"ru_sdr --device_driver zmq --device_args {ports} --srate {rate}",
        "OpenAirInterface": f"--device.name oai_zmqdevif {channels}",
    }


def _bound(ports: Ports) -> list[str]:
    """libzmq binds no host name, and a radio elsewhere may be behind address translation."""
    return [
        str(
            p
            if p.transport != "tcp" or p.name.startswith(("127.", "["))
            else p._replace(name=ALL_INTERFACES)
        )
        for p in ports
    ]


def _reached(ports: Ports) -> list[str]:
    return [
        str(p._replace(name=socket.gethostname()) if p.name == ALL_INTERFACES else p) for p in ports
    ]
