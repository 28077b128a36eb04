"""Classes that other packages declare under the entry points `chanemu.GROUP`."""

import importlib
from typing import Any

from chanemu.core.errors import InputError


def declared(group: str) -> dict[str, str]:
    """Return each name, and the place of its class as `module:Class`."""
    from importlib.metadata import entry_points  # slow, as it reads every installed package

    found = entry_points(group=f"chanemu.{group}")
    return {entry.name.lower(): f"{entry.module}:{entry.attr}" for entry in found}


def load(base: type, group: str, name: str) -> Any:
    """Return the subclass of `base` that is declared under this name, or None if none is."""
    if (place := declared(group).get(name)) is None:
        return None
    try:
        module, _, attribute = place.partition(":")
        kind = getattr(importlib.import_module(module), attribute)
        if not (isinstance(kind, type) and issubclass(kind, base)):
            raise TypeError(f"it is not a subclass of chanemu.{base.__name__}")
    except (Exception, SystemExit) as error:  # another package's import can fail in any way
        cause = "it calls sys.exit on import" if isinstance(error, SystemExit) else error
        raise InputError(
            f"cannot load the {base.__name__.lower()} {name} from {place}: {cause}; "
            "repair or uninstall its package"
        ) from error
    return kind
