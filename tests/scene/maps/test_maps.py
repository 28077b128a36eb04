"""Reading GeoJSON and OpenStreetMap XML."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import shapely

import chanemu as ce
from tests.peers import require_data

SAMPLES = Path(__file__).parent / "samples"
SQUARE = np.array([(0, 0), (20, 0), (20, 20), (0, 20), (0, 0)], float)
OSM = (SAMPLES / "map.osm").read_text("utf-8")


def collection(*features, **members):
    listed = [
        {"properties": tags, "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]}}
        for ring, tags in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8", **options):
        (tmp_path / "map.txt").write_text(text, encoding)
        return ce.Scene.load(tmp_path / "map.txt", **options)

    return write_and_load


@pytest.mark.parametrize("name", ["map.geojson", "map.osm"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_samples(load, name, encoding):
    scene = load("\n" + (SAMPLES / name).read_text("utf-8").replace("\n", "\r\n"), encoding)
    assert scene.origin_deg == pytest.approx((50.00015, 10.0005), abs=1e-9)
    # At 50° north on WGS 84, a degree is 71 696 m east and 111 229 m north.
    assert scene.bounds_m == pytest.approx((-35.848, -16.684, 35.848, 16.684), abs=2e-3)
    assert scene.height_at([(-30, 0), (-14, 0), (10, 0), (30, 10)]).tolist() == [12.5, 0, 6, 0]
    assert [(b.name, b.material.name) for b in scene.buildings] == [
        ("Café Öst", "brick"),
        ("Annex", "concrete"),
    ]
    assert "buildings with levels but no height, given 3 m a level: 1" in scene.assumptions


def test_options_survive_as_a_setting():
    path = SAMPLES / "map.osm"
    assert ce.Scene.load(path).__to_setting__() == str(path)
    scene = ce.Scene.load(path, level_height_m=4, material=0.5, ground=None, origin_deg=(50, 10))
    assert scene.bounds_m[:2] == pytest.approx((0, 0), abs=1e-3)
    assert scene.buildings[1].height_m == 8
    assert ce.Scene.__from_setting__(json.loads(json.dumps(scene.__to_setting__()))) == scene


@pytest.mark.parametrize(
    ("tags", "height_m"),
    [
        ({"height": "12.13 m"}, 12.13),
        ({"HEIGHT": "12,5"}, 12.5),
        ({"height": "100 ft"}, 30.48),
        ({"height_ft": 100}, 30.48),
        ({"height": "7'4\""}, 2.2352),
        ({"height": "10-12"}, 12),
        ({"height": "14;9"}, 14),
        ({"height": "tall", "building:levels": "3.5"}, 10.5),
        ({"building:levels": 4, "roof:levels": 1}, 15),
        ({"tags": {"height": 9}}, 9),
        ({"height": -1}, 7),
        ({"height": 99999}, 7),
        ({"height": None}, 7),
        (None, 7),
    ],
)
def test_heights(load, tags, height_m):
    scene = load(collection((SQUARE, tags)), default_height_m=7)
    assert scene.buildings[0].height_m == pytest.approx(height_m)


@pytest.mark.parametrize(
    ("tags", "note"),
    [
        ({"building": "roof"}, "roofs"),
        ({"building": "yes", "location": "underground", "height": 5}, "underground"),
        ({"building": "yes", "layer": -1}, "underground"),
        ({"building": "bridge", "min_height": 6, "height": 9}, "bridges"),
        ({"leisure": "park"}, "not buildings"),
    ],
)
def test_what_has_no_walls_is_left_out(load, tags, note):
    scene = load(collection((SQUARE, {}), (SQUARE + 30, tags)))
    assert len(scene.buildings) == 1
    assert any(note in line and line.endswith("left out: 1") for line in scene.assumptions)


def test_parts_replace_their_outline(load):
    base = SQUARE, {"building:part": "yes", "height": 10}
    tower = SQUARE / 2, {"building:part": "yes", "height": 50, "min_height": 20}
    scene = load(collection((SQUARE, {"building": "yes", "height": 50}), base, tower))
    assert scene.height_at([(5, 5), (15, 15)]).tolist() == [50, 10]


def test_open_and_flat_rings(load):
    scene = load(collection((SQUARE[:-1], {}), (SQUARE[[0, 1, 0]], {})))
    assert {"open outlines, closed: 1", "outlines with no area, left out: 1"} < {*scene.assumptions}
    assert scene.bounds_m == (0, 0, 20, 20)
    assert scene.origin_deg is None


def test_national_grid_is_centred(load):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32635"}}
    scene = load(collection((SQUARE + np.array([385e3, 6672e3]), {}), crs=crs))
    assert scene.bounds_m == (-10, -10, 10, 10)


def test_web_mercator_is_halved_at_sixty_degrees(load):
    scene = load(collection((SQUARE + np.array([0, 8399737.89]), {}), crs="EPSG:3857"))
    assert scene.origin_deg == pytest.approx((60, 0), abs=1e-3)
    assert scene.bounds_m == pytest.approx((-5, -5, 5, 5), rel=5e-3)


def test_date_line(load):
    west, east = (SQUARE / 1e5 + np.array([at, 0]) for at in (179.9997, -179.9999))
    assert load(collection((west, {}), (east, {}))).bounds_m[2] == pytest.approx(33.396, abs=0.01)


def test_swapped_coordinates_are_named(load):
    with pytest.raises(ce.InputError, match=r"swapped, since 139"):
        load(collection((SQUARE / 1e5 + np.array([35.7, 139.7]), {})))
    with pytest.raises(ce.InputError, match="swapped"):
        load(collection((SQUARE / 1e5 + np.array([60, 25]), {})), origin_deg=(60, 25))
    askew = SQUARE @ [[0.8, 0.6], [-0.6, 0.8]]
    rings = [(askew + 40 * n) / [55_800, 111_412] + [25, 60] for n in range(6)]
    assert len(load(collection(*((ring, {}) for ring in rings))).buildings) == 6
    with pytest.raises(ce.InputError, match=r"swapped.*right angles"):
        load(collection(*((ring[:, ::-1], {}) for ring in rings)))


def test_overpass_geometry_and_deleted_ways(load):
    nodes = "".join(f'<nd lat="{y}" lon="{x}"/>' for x, y in SQUARE / 1e5)
    way = f'{nodes}<tag k="building" v="yes"/></way>'
    scene = load(f'<osm><way id="1">{way}<way id="2" action="delete">{way}</osm>')
    assert [building.name for building in scene.buildings] == ["way/1"]


def test_missing_nodes_are_reported(load):
    scene = load(re.sub('<node id="4".*', "", OSM))
    assert any("nodes missing" in line for line in scene.assumptions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n1,2", "GeoJSON or OpenStreetMap"),
        (collection((SQUARE, {}))[:-20], "cut short"),
        ('{"features": [],\n oops}', "line 2"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no buildings.*not polygons"),
        ('{"type": "Polygon", "coordinates": [[[1, null], [2, 2], [3, 1]]]}', "list of rings"),
        ('{"type": "Polygon", "coordinates": 5}', "list of rings"),
        ('{"elements": []}', "Overpass JSON"),
        ("[" * 5000, "nested"),
        (collection((SQUARE / 1e5, {}), (SQUARE / 1e5 + 40, {})), "limit is 100 km"),
        (OSM[:700], "cut short"),
        (OSM.replace('lat="50.0"', 'lat="north"'), "line 3: a node needs"),
        (re.sub("<node.*", "", OSM), "no nodes"),
        ('<!DOCTYPE osm [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><osm>&b;</osm>', "entity"),
        ("<gpx/>", "not OpenStreetMap"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files(load, text, message):
    with pytest.raises(ce.InputError, match=rf"map\.txt: .*{message}"):
        load(text)


def test_helsinki():
    path = require_data("helsinki_buildings.geojson", "The Helsinki map")
    scene = ce.Scene.load(path)
    assert "roofs without walls, left out: 11" in scene.assumptions
    assert 12.13 in {building.height_m for building in scene.buildings}
    shapes = shapely.get_parts(shapely.from_geojson(path.read_text("utf-8")))
    area_m2 = shapely.area(shapes).sum() * 55_510 * 111_415  # a degree at 60.17° north
    loaded_m2 = sum(shapely.Polygon(b.footprint_m, b.holes_m).area for b in scene.buildings)
    assert loaded_m2 == pytest.approx(area_m2, rel=0.02)
