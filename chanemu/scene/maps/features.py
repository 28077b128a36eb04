"""What the reader of each map format hands on."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from chanemu.models.paths import Floats


@dataclass
class Feature:
    label: str
    tags: dict[str, str]
    polygons: list[list[Floats]]
    """Each an outline and then its holes, as (n, 2) in the file's coordinates, east first."""


@dataclass
class Map:
    features: list[Feature] = field(default_factory=list)
    crs: str = ""
    """The coordinate system that the file names, if it does."""
    notes: Counter[str] = field(default_factory=Counter)
    """How often each thing was assumed, repaired or left out."""


def fold_tags(tags: Mapping[str, Any]) -> dict[str, str]:
    """Spell keys as building_levels, whether they were building:levels or BUILDING LEVELS."""
    return {
        key.strip().lower().replace(":", "_").replace(" ", "_"): text
        for key, value in tags.items()
        if isinstance(value, str | int | float)
        and (text := str(value).strip()).lower() not in ("", "null", "none", "nan", "n/a")
    }
