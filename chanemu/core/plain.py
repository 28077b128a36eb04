"""Settings in the types of strict JSON."""

import dataclasses
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

_MAX_ARRAY_ITEMS = 4096


def plain(value: Any) -> Any:
    """Return `value` in the types of strict JSON."""
    if isinstance(value, type):
        return value.__qualname__
    if hasattr(value, "__to_setting__"):
        return plain(value.__to_setting__())
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _MAX_ARRAY_ITEMS:
            return f"{value.dtype} array shaped {value.shape}"
        items = value.tolist()
        return str(items) if isinstance(items, np.generic) else plain(items)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, float | complex | os.PathLike):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    # Not repr: it may hold a memory address, and equal runs should leave equal records.
    return getattr(value, "__qualname__", type(value).__qualname__)
