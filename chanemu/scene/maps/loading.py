"""From a map file to buildings, with an account of what was assumed."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import shapely

from chanemu.core.errors import InputError
from chanemu.core.text import read_text
from chanemu.scene.geometry.building import MAX_HEIGHT_M, Building, has_area
from chanemu.scene.geometry.footprints import Footprints
from chanemu.scene.geometry.materials import Material
from chanemu.scene.maps import tags
from chanemu.scene.maps.features import Map
from chanemu.scene.maps.geojson import read_geojson
from chanemu.scene.maps.osm import read_osm
from chanemu.scene.maps.projection import Origin, project

_CONVERSIONS = {
    ".pbf": "convert it with `osmium cat map.osm.pbf -o map.osm`",
    **dict.fromkeys((".shp", ".gpkg"), "convert it with `ogr2ogr map.geojson FILE`"),
    **dict.fromkeys((".zip", ".gz", ".bz2"), "unpack it first"),
}
# Exports often drop the licence, but keep OpenStreetMap's identifiers or its tags.
_SIGNS_OF_OSM = re.compile(r'[Oo]pen[Ss]treet[Mm]ap|<osm\b|"(way/\d|osm_?id"|building:levels")')
_OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"


class _Piece(NamedTuple):
    building: Building
    is_part: bool
    clearance_m: float


def read_map(
    path: Path, default_height_m: float, level_m: float, material: Material, origin: Origin | None
) -> tuple[list[Building], Origin | None, tuple[str, ...], str]:
    """Return the buildings, where (0, 0) is on Earth, what was assumed, and any credit due."""
    if fix := _CONVERSIONS.get(path.suffix.lower()):
        raise InputError(f"{path} is not GeoJSON or OpenStreetMap XML; {fix}")
    text = read_text(path)
    try:
        found = _parse(text)
        pieces, origin, lines = _pieces(found, default_height_m, level_m, material, origin)
        buildings = _standing(pieces, found.notes)
        lines += [f"{note}: {count}" for note, count in found.notes.most_common() if count]
        if not buildings:
            raise InputError("; ".join(["it holds no buildings", *lines]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return buildings, origin, tuple(lines), _OSM_CREDIT if _SIGNS_OF_OSM.search(text) else ""


def _parse(text: str) -> Map:
    opening = text.lstrip()[:1]
    if opening not in ("<", "{", "["):
        cause = f"it starts with {text.lstrip()[:20]!r}" if opening else "it is empty"
        raise InputError(f"{cause}; give a GeoJSON or OpenStreetMap XML file")
    return read_osm(text) if opening == "<" else read_geojson(text)


def _pieces(
    found: Map, default_height_m: float, level_m: float, default: Material, origin: Origin | None
) -> tuple[list[_Piece], Origin | None, list[str]]:
    features, notes = [], found.notes
    for feature in found.features:
        if reason := tags.reason_to_leave_out(feature.tags):
            notes[f"{reason}, left out"] += 1
        else:
            features.append(feature)
    if not features:
        return [], origin, []
    rings = [ring for feature in features for polygon in feature.polygons for ring in polygon]
    rings, origin, lines = project(rings, found.crs, origin)
    projected = iter(rings)
    pieces = []
    for feature in features:
        height_m = min(tags.height_m(feature.tags, default_height_m, level_m, notes), MAX_HEIGHT_M)
        material = tags.material(feature.tags, default, notes)
        clearance_m = tags.clearance_m(feature.tags, level_m)
        for polygon in feature.polygons:
            outline, *holes = (next(projected) for _ in polygon)
            holes = [hole for hole in holes if has_area(hole.tolist())]
            if has_area(outline.tolist()):
                building = Building(outline, height_m, material, holes, feature.label)
                pieces.append(_Piece(building, tags.is_part(feature.tags), clearance_m))
            else:
                notes["outlines with no area, left out"] += 1
    return pieces, origin, lines


def _standing(pieces: list[_Piece], notes: Counter[str]) -> list[Building]:
    """Every building here stands on the ground, so a bridge between two would block its street."""
    raised = {at for at, p in enumerate(pieces) if p.clearance_m > p.building.height_m / 3}
    grounded = set(range(len(pieces))) - raised
    floating = raised - _covered(pieces, raised, grounded)
    # An outline carries the height of its tallest part, and would swallow the lower ones.
    parts = {at for at, piece in enumerate(pieces) if piece.is_part} - floating
    replaced = _covered(pieces, grounded - parts, parts)
    kept = [piece for at, piece in enumerate(pieces) if at not in floating and at not in replaced]
    notes["bridges and overhangs, left out"] += len(floating)
    notes["outlines replaced by their parts"] += len(replaced)
    notes["raised buildings, extended to the ground"] += sum(p.clearance_m > 0 for p in kept)
    return [piece.building for piece in kept]


def _covered(pieces: list[_Piece], candidates: set[int], covers: set[int]) -> set[int]:
    """Return the candidates that have nine tenths of their area in common with the covers."""
    if not (candidates and covers):
        return set()
    shapes = Footprints([piece.building for piece in pieces]).shapes
    tree = shapely.STRtree(shapes[sorted(covers)])
    covered = set()
    for at in candidates:
        if len(near := tree.query(shapes[at])):
            common = shapely.intersection(shapes[at], shapely.union_all(tree.geometries[near]))
            if common.area >= 0.9 * shapes[at].area:
                covered.add(at)
    return covered
