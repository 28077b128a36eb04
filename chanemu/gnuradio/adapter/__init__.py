"""chanemu's blocks for GNU Radio. `chanemu grc install` copies this package as `chanemu_gnuradio`.

It runs in GNU Radio's Python, which may be older than chanemu's and have numpy 1. So it needs
only numpy and GNU Radio, and imports its own modules by relative name.
"""

from typing import Any

from .errors import InputError, StreamError

__all__ = ["Block", "InputError", "StreamError"]  # noqa: F822 (Block is imported on use)


def __getattr__(name: str) -> Any:
    if name != "Block":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .block import Block  # not before, as the worker reads `wire` and has no GNU Radio

    return Block
