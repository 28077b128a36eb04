"""A streaming radio channel emulator. `__init__.pyi` lists the public names."""

from typing import Any

import lazy_loader

# Each name is imported on first use, so that a command pays only for what it needs.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name in __all__:
        return globals().setdefault(name, _load(name))
    meant = next((known for known in __all__ if known.lower() == name.lower()), None)
    hint = f"; did you mean {meant}?" if meant else ""
    raise AttributeError(f"chanemu has no {name!r}{hint}")


def __join__(upstream: Any, downstream: Any) -> Any:
    """What `>>` calls. The runtime builds flowgraphs, and lower layers may not import it."""
    from chanemu.runtime.flowgraph import join

    return join(upstream, downstream)
