"""Scenes, their parts and materials, and the generated city."""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest
import shapely

import chanemu as ce
from chanemu.scene.geometry.environment import geometry_of, materials_of

SQUARE = [(0, 0), (30, 0), (30, 30), (0, 30)]
YARD = [(10, 10), (20, 10), (20, 20), (10, 20)]


def small_scene():
    own = ce.Material(relative_permittivity=6, conductivity_s_m=0.1)
    buildings = [
        ce.Building(SQUARE, 10, 0.3 - 0.4j, [YARD], "low"),
        ce.Building([(25, 0), (40, 0), (40, 9), (25, 9), (25, 0)], "20 m", own),
    ]
    return ce.Scene(buildings, None, [ce.Scatterer((-5, 3, 2), 2j)], (60, 25))


def test_heights_and_bounds():
    scene = small_scene()
    points = [[(5, 5), (15, 15)], [(27, 5), (99, 0)]]
    assert scene.height_at(points).tolist() == [[10, 0], [20, 0]]
    assert scene.height_at(np.empty((0, 2))).shape == (0,)
    assert scene.building_at((5, 5)).name == "low"
    assert scene.building_at((15, 15)) is None
    assert scene.bounds_m == (-5, 0, 40, 30)
    assert materials_of(scene)[0] is None


def test_copies_and_settings():
    scene = small_scene()
    assert copy.deepcopy(scene) is scene
    assert len(geometry_of(scene).wall_vertices)
    assert pickle.loads(pickle.dumps(scene)) == scene
    assert ce.Scene.__from_setting__(json.loads(json.dumps(scene.__to_setting__()))) == scene
    with pytest.raises(dataclasses.FrozenInstanceError):
        scene.ground = None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ce.Building([(0, 0), (1, 1), (2, 2)], 5), "three corners"),
        (lambda: ce.Building([0, 1, 2], 5, name="A"), "Building A: footprint_m"),
        (lambda: ce.Building(SQUARE, 0), "height_m: must be at least"),
        (lambda: ce.Building(SQUARE, np.nan), "finite"),
        (lambda: ce.Building(SQUARE, 5, holes_m=YARD), "each of holes_m"),
        (lambda: ce.Building(SQUARE, 5, "concret"), "did you mean concrete"),
        (lambda: ce.Material(-6), "at most 1"),
        (lambda: ce.Material(None), "a name such as"),
        (lambda: ce.Material("brick", coefficient=0.5), "one of"),
        (lambda: ce.Material(conductivity_s_m=1), "relative_permittivity"),
        (lambda: ce.Scatterer((1, 2)), "east, north, up"),
        (lambda: ce.Scene("map.osm"), "Scene.load"),
        (lambda: ce.Scene([SQUARE]), "give a Building"),
        (lambda: ce.Scene(origin_deg=(120, 30)), "latitude, longitude"),
        (lambda: ce.Scene().height_at((1, 2, 3)), "pairs"),
        (
            lambda: ce.Scene.__from_setting__({"path": "a.osm", "default_height": 3}),
            "default_height_m",
        ),
        (lambda: ce.generate_city(1e6), "at most 10000"),
    ],
)
def test_mistakes(make, message):
    with pytest.raises(ce.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("name", "permittivity", "conductivity_s_m", "reflection_db"),
    [  # ITU-R P.2040-3 Table 3 at 3.5 GHz
        ("concrete", 5.24, 0.12309, -8.08),
        ("Brick", 3.91, 0.02908, -9.67),
        ("wood", 1.99, 0.018, -15.34),
        ("glass", 6.31, 0.01928, -7.32),
        ("medium dry ground", 13.234, 0.26971, -4.88),
    ],
)
def test_materials(name, permittivity, conductivity_s_m, reflection_db):
    eta = ce.Material(name).permittivity(3.5e9)
    loss = conductivity_s_m / (2 * np.pi * 3.5e9 * 8.8541878e-12)
    assert (eta.real, -eta.imag) == pytest.approx((permittivity, loss), rel=1e-3)
    reflection = (1 - eta**0.5) / (1 + eta**0.5)
    assert 20 * np.log10(abs(reflection)) == pytest.approx(reflection_db, abs=0.01)
    own = ce.Material(relative_permittivity=permittivity, conductivity_s_m=conductivity_s_m)
    assert own.permittivity(3.5e9) == pytest.approx(eta, rel=1e-3)


@pytest.mark.parametrize("value", [0, -1, 0.5j, "0.3 - 0.4j", np.float32(0.5)])
def test_constant_coefficient(value):
    material = ce.Material.__from_setting__(value)
    assert material.coefficient == complex(str(value).replace(" ", ""))
    assert material.permittivity(1e9) is None
    assert ce.Scene(ground=value).ground == material


def test_ground_is_not_extrapolated_and_warns_once(monkeypatch):
    monkeypatch.setattr("chanemu.scene.geometry.materials._warned", set())
    with pytest.warns(UserWarning, match="1 to 10 GHz") as caught:
        values = [ce.Material("wet_ground").permittivity(28e9) for _ in range(2)]
    assert len(caught) == 1
    assert values[0].real == pytest.approx(30 * 10**-0.4)


@pytest.mark.parametrize("seed", range(3))
def test_city_streets_are_clear(seed):
    shapes = [
        shapely.Polygon(b.footprint_m, b.holes_m) for b in ce.generate_city(600, seed).buildings
    ]
    assert shapely.is_valid(shapes).all()
    streets = [[(at, -300), (at, 300)] for at in range(-300, 301, 100)]
    streets = shapely.multilinestrings([*streets, *np.flip(streets, 2)])
    assert shapely.distance(shapes, streets).min() >= 5
    assert 0.3 < shapely.area(shapes).sum() / 600**2 < 0.5


def test_a_larger_city_holds_the_smaller():
    small, large = ce.generate_city(250), ce.Scene.__from_setting__("city")
    assert set(small.buildings) < set(large.buildings)
    assert max(map(abs, small.bounds_m)) <= 125
    assert small != ce.generate_city(250, seed=2)
    assert ce.Scene.__from_setting__(small.__to_setting__()) == small
    assert large.__to_setting__() == "city"


def test_places_are_read_as_on_the_command_line():
    scene = ce.Scene(ground=None, origin_deg=(60, 25))
    # A thousandth of a degree of latitude is 111.41 m here.
    assert scene.locate("60.001N,25E,35") == pytest.approx((0, 111.41, 35), abs=0.01)
    assert scene.locate((55, -60)) == (55, -60, 1.5)
    (delay_s,) = scene.trace(("60.001N", "25E"), (0, 0), 1e9).delays_s
    assert delay_s * 299_792_458 == pytest.approx(111.41, abs=0.01)
    assert len(scene.trace_many("0,0,9", ["60.001N,25E", "5,5"], 1e9)) == 2
    with pytest.raises(ce.InputError, match="tx_m: these look like degrees"):
        scene.trace((60.001, 25.001, 35), (0, 0, 2), 1e9)
