"""The walls and corners of a scene, against shapely and against sampling the heights."""

from collections import Counter

import numpy as np
import pytest
import shapely

import chanemu as ce
from chanemu.scene.geometry.environment import geometry_of, materials_of
from tests.peers import require_data


def box(west, south, east, north, height_m, **more):
    corners = [(west, south), (east, south), (east, north), (west, north)]
    return ce.Building(corners, height_m, **more)


def random_scene(seed, kind):
    rng = np.random.default_rng(seed)
    buildings = []
    for _ in range(20):
        if kind == "skewed":
            angles = (np.arange(5) + rng.uniform(0, 0.8, 5)) * 2 * np.pi / 5
            ring = rng.uniform(0, 60) + 1j * rng.uniform(0, 60)
            ring = ring + rng.uniform(5, 15, 5) * np.exp(1j * angles)
        else:  # on a lattice, so that walls coincide and corners touch
            (x, y), (w, d) = rng.integers(0, 8, 2), rng.integers(1, 4, 2)
            ring = 5.0 * (x + 1j * y + np.array([0, w, w + 1j * d, 1j * d]))
            if kind != "lattice":
                ring = ring * np.exp(0.3j) + 700
            if kind in ("jittered", "knotted"):
                spread_m = 2e-4 if kind == "jittered" else 2e-3
                ring = ring + rng.uniform(-spread_m, spread_m, (4, 2)) @ [1, 1j]
        points = np.stack([ring.real, ring.imag], 1)[:: rng.choice([1, -1])]
        centre = points.mean(axis=0)
        holes = [centre + (points - centre) / 5] if rng.random() < 0.3 else []
        material = str(rng.choice(["brick", "glass"]))
        buildings.append(ce.Building(points, 5 * rng.integers(1, 5), material, holes))
    return ce.Scene(buildings)


def check_closed_and_noded(scene):
    geometry = geometry_of(scene)
    ends = geometry.vertices_m[geometry.wall_vertices]
    low, high = geometry.wall_heights_m.T
    assert (low < high).all()
    assert shapely.multilinestrings(shapely.linestrings(ends)).is_simple
    assert len(np.unique(np.sort(geometry.wall_vertices), axis=0)) == len(ends)
    shapes = np.array([shapely.Polygon(b.footprint_m, b.holes_m) for b in scene.buildings])
    heights = np.array([b.height_m for b in scene.buildings])
    levels = np.unique(np.r_[0, heights])[:-1]
    for level in levels[:: 1 + len(levels) // 6] + 1e-3:
        cut = (low < level) & (level < high)
        starts, stops = geometry.wall_vertices[cut].T
        assert Counter(starts) == Counter(stops)
        (x0, y0), (x1, y1) = ends[cut].transpose(1, 2, 0)
        solid = shapely.union_all(shapes[heights > level])
        assert (x0 * y1 - x1 * y0).sum() / 2 == pytest.approx(solid.area, abs=1e-3 * solid.length)


def check_sides_and_corners(scene):
    geometry = geometry_of(scene)
    points = geometry.vertices_m @ [1, 1j]
    start, end = points[geometry.wall_vertices].T
    along = (end - start) / abs(end - start)

    def xy(z):
        return np.stack([z.real, z.imag], -1)

    # Look right beside each wall, or past the millimetre that snapping may have moved it.
    middle, across = (0.6 * start + 0.4 * end)[:, None], 1j * along[:, None] * [-1, 1]
    unmoved = scene.height_at(xy(middle + 1e-6 * across)) == geometry.wall_heights_m
    beside = middle + np.where(unmoved, 1e-6, 1e-3) * across
    np.testing.assert_array_equal(scene.height_at(xy(beside)), geometry.wall_heights_m)
    for left, index, material in zip(
        beside[:, 1], geometry.wall_buildings, geometry.wall_materials[:, 1], strict=True
    ):
        assert scene.building_at(xy(left)) is scene.buildings[index]
        assert materials_of(scene)[material] == scene.buildings[index].material

    arriving, leaving = geometry.corner_walls.T
    vertex = geometry.wall_vertices[arriving, 1]
    assert (vertex == geometry.wall_vertices[leaving, 0]).all()
    assert (np.diff(vertex) >= 0).all()
    # The whole wedge from one wall round to the other is open down to the corner's foot.
    wedge = np.angle(along[leaving] / -along[arriving]) % (2 * np.pi)
    turns = np.exp(1j * wedge[:, None] * np.linspace(0.1, 0.9, 40))
    air = scene.height_at(xy(points[vertex, None] - 0.01 * along[arriving, None] * turns))
    assert (air <= geometry.corner_heights_m[:, :1]).all()
    # At every height, a wall ends in exactly one corner unless it runs straight on.
    for level in (2, 7, 12, 17):
        cut = (geometry.wall_heights_m < level).sum(axis=1) == 1
        there = (geometry.corner_heights_m < level).sum(axis=1) == 1
        counts = np.bincount(arriving[there], minlength=len(cut))
        assert (counts <= cut).all()
        assert cut[leaving[there]].all()
        for wall in np.flatnonzero(cut & (counts == 0)):
            assert (cut & (start == end[wall]) & (abs(along - along[wall]) < 1e-7)).any()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["skewed", "lattice", "turned"])
def test_random_overlaps(seed, kind):
    scene = random_scene(seed, kind)
    check_closed_and_noded(scene)
    check_sides_and_corners(scene)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["jittered", "knotted"])
def test_walls_that_nearly_coincide(seed, kind):
    check_closed_and_noded(random_scene(seed, kind))


@pytest.mark.parametrize("seed", range(4))
def test_jitter_leaves_no_slivers(seed):
    geometry = geometry_of(random_scene(seed, "jittered"))
    ends = (geometry.vertices_m @ [1, 1j])[geometry.wall_vertices]
    assert abs(np.diff(ends)).min() > 0.1


def test_generated_city_is_watertight():
    check_closed_and_noded(ce.generate_city(400, seed=3))


def test_helsinki_is_watertight():
    path = require_data("helsinki_buildings.geojson", "The Helsinki map")
    check_closed_and_noded(ce.Scene.load(path))


def test_clean_coordinates_do_not_move():
    corners = [(0.123456789, 0.3), (10.00004, 1 / 3), (np.pi, 9.87654321)]
    geometry = geometry_of(ce.Scene([ce.Building(corners, 5)]))
    assert set(map(tuple, geometry.vertices_m.tolist())) == set(corners)


@pytest.mark.parametrize(("gap_m", "walls"), [(0, 6), (5e-4, 6), (-5e-4, 6), (0.01, 8)])
def test_no_wall_between_equal_heights(gap_m, walls):
    geometry = geometry_of(ce.Scene([box(0, 0, 10, 10, 9), box(10 + gap_m, 0, 20, 10, 9)]))
    assert len(geometry.wall_vertices) == walls
    assert len(geometry.corner_walls) == (4 if walls == 6 else 8)


def test_straight_pieces_merge_and_hidden_buildings_vanish():
    outline = [(0, 0), (3, 0), (7, 0), (10, 0), (10, 10), (0, 10), (0, 5)]
    geometry = geometry_of(ce.Scene([box(0, 2, 4, 4, 5), ce.Building(outline, 9)]))
    assert len(geometry.wall_vertices) == len(geometry.vertices_m) == 4
    assert set(geometry.wall_buildings) == {1}


def test_corners_where_two_buildings_touch_at_a_point():
    geometry = geometry_of(ce.Scene([box(-5, -5, 0, 0, 10), box(0, 0, 5, 5, 30)]))
    at = geometry.vertices_m[geometry.wall_vertices[geometry.corner_walls[:, 0], 1]]
    ranges = geometry.corner_heights_m[~at.any(axis=1)]
    assert sorted(ranges.tolist()) == [[0, 10], [0, 10], [10, 30]]


def test_figure_of_eight_keeps_both_halves():
    scene = ce.Scene([ce.Building([(0, 0), (10, 10), (10, 0), (0, 10)], 7)])
    assert scene.height_at([(1, 5), (9, 5), (5, 1)]).tolist() == [7, 7, 0]
    assert len(geometry_of(scene).wall_vertices) == 6
    assert "repaired: 1" in scene.assumptions[0]


@pytest.mark.parametrize(
    "buildings",
    [
        [],
        [box(0, 0, 10, 1e-4, 5)],
        [box(0, 0, 1e-4, 1e-4, 5)],
        [box(0, 0, 1, 1, 5, holes_m=[[(-5, -5), (9, -5), (0, 9)]])],
    ],
)
def test_scenes_with_no_walls(buildings):
    geometry = geometry_of(ce.Scene(buildings))
    assert geometry.wall_vertices.shape == geometry.corner_heights_m.shape == (0, 2)


def test_a_tangle_is_refused(monkeypatch):
    monkeypatch.setattr("chanemu.scene.geometry.noding.MAX_NEIGHBOUR_PAIRS", 50)
    with pytest.raises(ce.InputError, match="overlap each other too often"):
        geometry_of(random_scene(0, "skewed"))
