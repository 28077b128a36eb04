"""What a feature's tags say about a building. Keys are spelled as `fold_tags` leaves them."""

import re
from collections import Counter
from collections.abc import Iterable

from chanemu.scene.geometry.materials import MATERIAL_NAMES, Material

_TALLEST_M = 1000.0
_MOST_LEVELS = 200
_FOOT_M = 0.3048

_HEIGHT_KEYS = (
    "height", "building_height", "height_m", "height_(m)", "height_ft", "height_(ft)",
    "measuredheight", "render_height", "est_height",
)  # fmt: skip
_LEVEL_KEYS = ("building_levels", "levels", "num_floors", "floors", "storeys", "stories")
_MATERIAL_KEYS = ("building_facade_material", "facade_material", "building_material", "material")
_OTHER_AREAS = (
    "amenity", "boundary", "highway", "landuse", "leisure", "natural", "place", "railway", "water",
    "waterway",
)  # fmt: skip
_NO = ("no", "false", "0")
_UNITS_M = dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0)
_UNITS_M |= dict.fromkeys(("ft", "feet", "foot", "'", "′", "’"), _FOOT_M)
_UNITS_M |= {"cm": 0.01, "mm": 0.001}
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_LENGTH = re.compile(
    rf"[~≈+]?\s*(?:{_NUMBER}\s*[-–]\s*)?({_NUMBER})\s*([a-z'′’]*)\.?"
    rf"(?:\s*({_NUMBER})\s*(?:\"|″|”|''|in))?"
)
# OpenStreetMap's facade materials, by the nearest that ITU-R P.2040 has.
_NEAREST = {
    "concrete": ("reinforced_concrete", "cement", "cement_block", "concrete_masonry_unit"),
    "brick": ("bricks", "masonry", "plaster", "stucco", "clay", "adobe", "tiles"),
    "marble": ("stone", "sandstone", "limestone", "granite", "slate"),
    "metal": ("steel", "aluminium", "aluminum", "copper", "tin", "metal_plates", "metal_sheet"),
    "wood": ("timber", "timber_framing", "log", "logs"),
    "glass": ("mirror",),
}
_MATERIALS = {alias: Material(name) for name, aliases in _NEAREST.items() for alias in aliases}
_MATERIALS |= {name: Material(name) for name in MATERIAL_NAMES}


def length_m(text: str, bare_unit_m: float = 1.0) -> float | None:
    """Read "12.13 m", "12,5", "40 ft" or "7'4\\"". Of "10-12" or "10;12", take the greater."""
    lengths_m = []
    for part in text[:100].lower().split(";"):
        match = _LENGTH.fullmatch(part.strip())
        if not match or match[2] not in _UNITS_M:
            return None
        whole, inches = (float((match[at] or "0").replace(",", ".")) for at in (1, 3))
        lengths_m.append(
            whole * (_UNITS_M[match[2]] if match[2] else bare_unit_m) + inches * 0.0254
        )
    return max(lengths_m)


def _first(tags: dict[str, str], keys: Iterable[str], limit: float) -> float | None:
    """The first of these tags that holds a credible number."""
    for key in keys:
        if key in tags:
            value = length_m(tags[key], _FOOT_M if "ft" in key else 1.0)
            if value and 0.01 <= value <= limit:
                return value
    return None


def _has_height(tags: dict[str, str]) -> bool:
    return bool(_first(tags, _HEIGHT_KEYS, _TALLEST_M) or _first(tags, _LEVEL_KEYS, _MOST_LEVELS))


def is_part(tags: dict[str, str]) -> bool:
    return tags.get("building_part", "no").lower() not in _NO and "building" not in tags


def reason_to_leave_out(tags: dict[str, str]) -> str:
    """Return what kind of thing this is, if it has no walls above the ground."""
    kind = tags.get("building", tags.get("building_part", "")).lower()
    is_other = not kind and any(key in tags for key in _OTHER_AREAS) and not _has_height(tags)
    if kind in _NO or is_other:
        return "areas that are not buildings"
    if kind in ("roof", "canopy", "carport"):
        return "roofs without walls"
    sunken = tags.get("layer", "").startswith("-") or (
        "building_levels_underground" in tags and length_m(tags.get("building_levels", "")) == 0
    )
    buried = "underground" in (kind, tags.get("location", "").lower())
    buried |= tags.get("is_underground", "").lower() == "true"
    if buried or (sunken and not _has_height(tags)):
        return "underground buildings"
    return "parts of buildings with no height" if is_part(tags) and not _has_height(tags) else ""


def height_m(tags: dict[str, str], default_m: float, level_m: float, notes: Counter[str]) -> float:
    if height := _first(tags, _HEIGHT_KEYS, _TALLEST_M):
        return height
    levels = _first(tags, _LEVEL_KEYS, _MOST_LEVELS)
    if any(key in tags for key in _HEIGHT_KEYS + (() if levels else _LEVEL_KEYS)):
        notes["heights or levels that are unreadable or not credible, ignored"] += 1
    if levels:
        notes[f"buildings with levels but no height, given {level_m:g} m a level"] += 1
        return (levels + (_first(tags, ["roof_levels"], _MOST_LEVELS) or 0)) * level_m
    notes[f"buildings with no height or levels, given {default_m:g} m"] += 1
    return default_m


def clearance_m(tags: dict[str, str], level_m: float) -> float:
    """How far above the ground the building starts."""
    levels = _first(tags, ("building_min_level", "min_floor"), _MOST_LEVELS) or 0
    return _first(tags, ("min_height", "render_min_height"), _TALLEST_M) or levels * level_m


def material(tags: dict[str, str], default: Material, notes: Counter[str]) -> Material:
    named = next((tags[key] for key in _MATERIAL_KEYS if key in tags), "")
    name = re.sub(r"[\s-]+", "_", re.split("[;,/]", named)[0].strip().lower())
    if name not in _MATERIALS:
        which = "an unknown" if name else "no"
        notes[f"buildings with {which} material, given {default.name or default}"] += 1
        return default
    if name != _MATERIALS[name].name:
        notes[f"buildings of {name}, taken as {_MATERIALS[name].name}"] += 1
    return _MATERIALS[name]
