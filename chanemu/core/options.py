"""Options that follow a path or an address, as in a URL."""

from urllib.parse import unquote

from chanemu.core.errors import InputError


def split_options(address: str) -> tuple[str, dict[str, str]]:
    """Split `place?a=1&b=2`. A question mark with no `=` after it is part of the place."""
    place, mark, query = address.rpartition("?")
    if not mark or "=" not in query:
        return address, {}
    options: dict[str, str] = {}
    for item in filter(None, query.split("&")):
        name, equals, value = item.partition("=")
        if not equals or name in options:
            raise InputError(f"{address}: give {name} once, as {name}=value")
        options[name] = unquote(value)
    return place, options
