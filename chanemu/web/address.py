"""Where the API listens. The client shares this, so it imports nothing of the extra."""

import ipaddress
import re
from typing import NamedTuple

from chanemu.core.errors import InputError

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 7380
DEFAULT_ADDRESS = f"{DEFAULT_HOST}:{DEFAULT_PORT}"
LEAST_TOKEN_CHARACTERS = 16

_ADDRESS = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]*))(?::([0-9]{1,5}))?")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_numeric(self) -> bool:
        try:
            ipaddress.ip_address(self.host)
        except ValueError:
            return False
        return True

    @property
    def is_loopback(self) -> bool:
        """No other name counts, whatever it resolves to today."""
        if self.is_numeric:
            return ipaddress.ip_address(self.host).is_loopback
        return self.host == "localhost"


def parse_address(address: str | int) -> Address:
    """Read PORT, HOST, HOST:PORT or the URL that a server printed."""
    text = str(address).strip().lower().removeprefix("http://").removesuffix("/")
    found = _ADDRESS.fullmatch(f":{text}" if text.isdecimal() else text)
    if not (text and found) or int(found[3] or 0) > 65535:
        raise InputError(
            f"{str(address)[:80]!r} is not an address; write a port, or one like {DEFAULT_ADDRESS}"
        )
    return Address(found[1] or found[2] or DEFAULT_HOST, int(found[3] or DEFAULT_PORT))


def check_token(token: str | None) -> None:
    if token is not None and not re.fullmatch(r"[A-Za-z0-9._~-]{1,256}", token):
        raise InputError("a token is made of up to 256 letters, digits and - . _ ~")


def check_may_listen(address: Address, token: str | None) -> None:
    check_token(token)
    if not address.is_loopback and len(token or "") < LEAST_TOKEN_CHARACTERS:
        raise InputError(
            f"other machines could reach {address}, so it needs a token of "
            f"{LEAST_TOKEN_CHARACTERS} characters or more; set CHANEMU_TOKEN or --token "
            f"(token= in Python), or listen on {DEFAULT_HOST}"
        )
