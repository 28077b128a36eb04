"""From an address as users type it to a socket type and libzmq's addresses."""

import re
from typing import NamedTuple

from chanemu.core.errors import InputError, suggest
from chanemu.core.stream import MAX_ANTENNAS

LOOPBACK = "127.0.0.1"
ALL_INTERFACES = "0.0.0.0"
_MAX_IPC_PATH_BYTES = 107
_TRANSPORTS = ("tcp", "ipc", "inproc")
_ADDRESS = re.compile(r"zmq-([a-z]+)(?:\+([a-z]+))?:(?://)?(.*)", re.IGNORECASE | re.DOTALL)
_HOST_AND_PORT = re.compile(r"(?:(\[[0-9a-f:.]+\]|[a-z0-9_.-]*|\*):)?([0-9]{1,9})/?", re.IGNORECASE)


class Location(NamedTuple):
    """Where one socket binds or connects."""

    transport: str
    name: str
    """The host, path or inproc name."""
    port: int = 0

    def __str__(self) -> str:
        return f"{self.transport}://{self.name}" + (f":{self.port}" if self.port else "")


def parse_address(address: str) -> tuple[str, tuple[Location, ...]]:
    """Return the socket type, such as "pull", and the location of each socket.

    In a list, a transport or host that is left out is that of the entry before.
    """
    match = _ADDRESS.fullmatch(address.strip())
    if not match:
        raise InputError("write the address like zmq-pull://127.0.0.1:5555")
    stated = (match[2] or "").lower()
    previous = Location(stated or "tcp", LOOPBACK)
    locations: list[Location] = []
    for entry in match[3].split(","):
        previous = _parse_entry(entry.strip(), previous)
        if stated and previous.transport != stated:
            raise InputError(f"it names both {stated} and {previous.transport}; keep one")
        if previous in locations:
            raise InputError(f"{previous} is listed twice; give each antenna its own")
        locations.append(previous)
        if len(locations) > MAX_ANTENNAS:
            raise InputError(f"it lists over {MAX_ANTENNAS} sockets, the limit for antennas")
    return match[1].lower(), tuple(locations)


def _parse_entry(entry: str, previous: Location) -> Location:
    transport, mark, place = entry.partition("://")
    transport, place = (transport.lower(), place) if mark else (previous.transport, entry)
    if transport not in _TRANSPORTS:
        raise InputError(f"no transport {transport!r}; {suggest(transport, _TRANSPORTS)}")
    if "?" in place:
        raise InputError("write each option as name=value, such as ?tags=true")
    if transport == "tcp":
        return parse_tcp(place, previous.name if previous.transport == "tcp" else LOOPBACK)
    if not place or not place.isprintable():
        raise InputError(f"{transport}:// needs a {'path' if transport == 'ipc' else 'name'}")
    if transport == "ipc" and len(place.encode()) > _MAX_IPC_PATH_BYTES:
        raise InputError(f"an ipc path has at most {_MAX_IPC_PATH_BYTES} bytes; use a shorter one")
    return Location(transport, place)


def parse_tcp(place: str, default_host: str) -> Location:
    match = _HOST_AND_PORT.fullmatch(place)
    if not match:
        example = f"ipc://{place}" if place.startswith("/") else f"{LOOPBACK}:5555"
        raise InputError(f"{place!r} is not a host and port; write it like {example}")
    if not 1 <= int(match[2]) <= 65535:
        raise InputError(f"a port is from 1 to 65535, not {match[2]}")
    host = match[1] or default_host
    aliases = {"localhost": LOOPBACK, "*": ALL_INTERFACES}
    return Location("tcp", aliases.get(host.lower(), host), int(match[2]))
