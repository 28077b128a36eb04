import itertools
import tomllib
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from tests.scene.tracing.brute_force import faces_of, find_paths

LIGHT_M_S, CARRIER_HZ = 299_792_458, 2.4e9
WAVELENGTH_M = LIGHT_M_S / CARRIER_HZ
DUAL = {"tx_antenna": {"polarization": "dual"}, "rx_antenna": {"polarization": "dual"}}
# ITU-R P.2040-3 Table 3, at 2.4 GHz.
PERMITTIVITIES = {
    "concrete": 5.24 - 17.98j * 0.0462 * 2.4**-0.2178,
    "glass": 6.31 - 17.98j * 0.0036 * 2.4**0.3394,
    "metal": 1 - 17.98e7j / 2.4,
}


def friis(length_m):
    return WAVELENGTH_M / (4 * np.pi * length_m) * np.exp(-2j * np.pi * length_m / WAVELENGTH_M)


def db(gain):
    return 20 * np.log10(np.abs(gain))


def box(west, south, east, north, height_m=20, **options):
    return ce.Building(
        [(west, south), (east, south), (east, north), (west, north)], height_m, **options
    )


@pytest.mark.parametrize("rx_m", [(30, 40, 5), (0, 0, 55), (-50, 0, 5)])
def test_free_space_is_friis(rx_m):
    paths = ce.Scene(ground=None).trace((0, 0, 5), rx_m, CARRIER_HZ)
    np.testing.assert_allclose(paths.delays_s, [50 / LIGHT_M_S])
    np.testing.assert_allclose(paths.gains, [friis(50)], rtol=1e-6)


def test_two_rays_cancel_where_theory_says():
    scene, heights_m = ce.Scene(ground=-1), (10, 2)
    for order in (1, 2, 5):
        detour_m = order * WAVELENGTH_M
        direct_m = (4 * 10 * 2 - detour_m**2) / (2 * detour_m)
        distance_m = np.sqrt(direct_m**2 - 8**2)
        paths = scene.trace((0, 0, heights_m[0]), (distance_m, 0, heights_m[1]), CARRIER_HZ)
        assert paths.interactions == ((), ("ground",))
        expected = abs(friis(direct_m)) - abs(friis(direct_m + detour_m))
        assert abs(paths.gains.sum()) == pytest.approx(expected, rel=1e-3)


def test_the_crossroads_agree_with_sionna():
    reference = tomllib.loads(Path(__file__).with_name("sionna_crossroads.toml").read_text("utf-8"))
    assert [len(receiver["paths"]) for receiver in reference["receivers"]] == [16, 9, 8]
    scene = ce.Scene([ce.Building(**building) for building in reference["buildings"]])
    for receiver in reference["receivers"]:
        ends = reference["transmitter_m"], receiver["position_m"]
        paths = scene.trace(
            *ends, reference["carrier_hz"], max_reflections=reference["max_reflections"]
        )
        delays_ns, gains_db = np.transpose(receiver["paths"])
        np.testing.assert_allclose(paths.delays_s * 1e9, delays_ns, atol=0.002)
        np.testing.assert_allclose(db(paths.gains), gains_db, atol=0.02)
        assert db(paths.gains.sum()) == pytest.approx(receiver["coherent_gain_db"], abs=0.02)


def skewed_buildings(rng):
    for centre in [(x, y) for x in (-45, 0, 45) for y in (-25, 25)]:
        angles = rng.uniform(0, 7) + np.arange(4) * np.pi / 2 + rng.uniform(-0.5, 0.5, 4)
        footprint = centre + rng.uniform(12, 21) * np.column_stack([np.cos(angles), np.sin(angles)])
        yield footprint, rng.uniform(3, 25), rng.choice(list(PERMITTIVITIES))


@pytest.mark.parametrize("seed", range(12))
def test_random_skewed_scenes_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    parts = list(skewed_buildings(rng))
    scene = ce.Scene([ce.Building(*part) for part in parts])
    faces = faces_of([(f, h, PERMITTIVITIES[m]) for f, h, m in parts], PERMITTIVITIES["concrete"])
    compared = 0
    for tx_height_m, rx_height_m in [(2, 1.5), (14, 1.5), (24, 15)]:
        tx_m, rx_m = (np.append(rng.uniform(-50, 50, 2), 0) for _ in range(2))
        tx_m[2] = max(tx_height_m, scene.height_at(tx_m[:2]) + 1)
        rx_m[2] = max(rx_height_m, scene.height_at(rx_m[:2]) + 2)
        expected = sorted(find_paths(faces, tx_m, rx_m, 3), key=lambda path: path[0])
        paths = scene.trace(tx_m, rx_m, CARRIER_HZ, max_reflections=3, **DUAL)
        np.testing.assert_allclose(
            paths.delays_s * LIGHT_M_S, [path[0] for path in expected], atol=1e-6
        )
        for p, (length_m, matrix) in enumerate(expected):
            np.testing.assert_allclose(paths.gains[..., p] / friis(length_m), matrix, atol=2e-4)
        compared += len(expected)
    assert compared >= 3, "some ends are in shadow, but not all may be"


@pytest.mark.parametrize(  # with seed 0, only diffracted paths join the ends
    ("seed", "diffraction"), [(0, True), *itertools.product([1, 2, 3, 5], [False, True])]
)
def test_links_are_reciprocal(seed, diffraction):
    """At equal heights the rays are launched from the transmitter, so each way is traced anew."""
    rng = np.random.default_rng(seed)
    scene = ce.Scene([ce.Building(*part) for part in skewed_buildings(rng)])
    a_m, b_m = (-70, rng.uniform(-40, 40), 6), (22.5, rng.uniform(-40, 40), 6)
    panel = ce.Antenna("sector", polarization="cross", columns=2, azimuth_deg=70, downtilt_deg=8)
    options = {"max_reflections": 4, "diffraction": diffraction}
    there = scene.trace(a_m, b_m, CARRIER_HZ, tx_antenna=panel, rx_antenna="dipole", **options)
    back = scene.trace(b_m, a_m, CARRIER_HZ, tx_antenna="dipole", rx_antenna=panel, **options)
    assert len(there) >= 2
    np.testing.assert_allclose(back.delays_s, there.delays_s, rtol=1e-9)
    np.testing.assert_allclose(back.gains, there.gains.swapaxes(0, 1), atol=1e-11, rtol=1e-5)


def test_a_canyon_gives_each_image_once():
    scene = ce.Scene([box(-500, 10, 500, 20), box(-500, -20, 500, -10)], ground=None)
    paths = scene.trace((0, 3, 2), (100, -4, 2), CARRIER_HZ)
    images_m = [20 * n + 3 * (-1) ** n for n in range(-9, 10)]
    np.testing.assert_allclose(
        paths.delays_s * LIGHT_M_S, np.sort(np.hypot(100, np.add(images_m, 4)))
    )


def test_a_narrow_far_wall_is_found_by_closer_rays():
    scene = ce.Scene([box(2000, 0, 2001, 2, material="metal")], ground=None)
    assert len(scene.trace((0, 0, 2), (0, 2, 2), CARRIER_HZ, ray_spacing_deg=0.03)) == 2


def test_a_path_tells_its_angles_and_points():
    scene = ce.Scene([box(-50, 30, 90, 40)], ground=None)
    for ends in ([(0, 0, 2), (60, 0, 12)], [(0, 0, 12), (60, 0, 2)]):
        paths, rise_deg = (
            scene.trace(*ends, CARRIER_HZ),
            np.degrees(np.arctan2(ends[1][2] - ends[0][2], 60 * 2**0.5)),
        )
        assert paths.interactions == ((), ("wall",))
        np.testing.assert_allclose(paths.points_m[1], [ends[0], (30, 30, 7), ends[1]], atol=1e-6)
        np.testing.assert_allclose(paths.departure_azimuths_deg, [90, 45], atol=1e-6)
        np.testing.assert_allclose(paths.arrival_azimuths_deg, [270, 315], atol=1e-6)
        assert paths.departure_elevations_deg[1] == pytest.approx(rise_deg)
        assert paths.arrival_elevations_deg[1] == pytest.approx(-rise_deg)


def test_an_array_sees_what_antennas_at_its_elements_see():
    scene, offsets_m = (
        ce.Scene([box(-50, 30, 290, 40)]),
        [(0, 0, 0), (0.06, 0.02, 0), (0, 0.05, 0.07)],
    )
    array = scene.trace((0, 0, 9), (200, 0, 2), CARRIER_HZ, rx_antenna={"positions_m": offsets_m})
    assert len(array) == 4  # direct and off the wall, each off the ground too
    for element, offset_m in enumerate(offsets_m):
        single = scene.trace((0, 0, 9), np.add((200, 0, 2), offset_m), CARRIER_HZ)
        np.testing.assert_allclose(array.gains[element, 0], single.gains, rtol=0.02)


def test_scattering_is_34_db_weaker_than_reflection():
    side_m, ends = 100 / 2**0.5, [(0, 0, 2), (100 * 2**0.5, 0, 2)]
    wall = ce.Scene([box(-50, side_m, 200, 90, material=0.5)], ground=None)
    point = ce.Scene(ground=None, scatterers=[ce.Scatterer((side_m, side_m, 2), 0.5)])
    specular = wall.trace(*ends, CARRIER_HZ).gains[1]
    assert specular == pytest.approx(0.5 * friis(200), rel=1e-5)
    for paths in (
        wall.trace(*ends, CARRIER_HZ, scattering_walls=True),
        point.trace(*ends, CARRIER_HZ),
    ):
        assert paths.gains[1] == pytest.approx(specular / 50, rel=1e-5)
    assert paths.interactions[1] == ("scatterer",)


def test_a_hidden_scatterer_gives_nothing():
    scatterers = [ce.Scatterer((50, 45, 2)), ce.Scatterer((50, 30, 2))]
    scene = ce.Scene([box(40, 30, 60, 40)], ground=None, scatterers=scatterers)
    paths = scene.trace((0, 0, 2), (100, 0, 2), CARRIER_HZ, max_reflections=0)
    np.testing.assert_allclose(paths.delays_s * LIGHT_M_S, [100, 2 * np.hypot(50, 30)])


def test_many_points_and_pairs_give_what_single_ones_do():
    scene, route_m = (
        ce.generate_city(400),
        np.column_stack([np.linspace(-90, 90, 7), [1] * 7, [1.5] * 7]),
    )
    for mast_m in ([0, 40, 9], [[0, 40, 9]] * 7):
        for point_m, paths in zip(
            route_m, scene.trace_many(route_m, mast_m, CARRIER_HZ), strict=True
        ):
            alone = scene.trace(point_m, (0, 40, 9), CARRIER_HZ)
            assert len(alone) >= 5
            assert paths.gains.sum() == pytest.approx(
                alone.gains.sum(), abs=0.01 * np.linalg.norm(alone.gains)
            )


@pytest.mark.parametrize(
    ("tx_m", "options", "message"),
    [
        ((5, 5, 3), {}, r"transmitter is inside the building Bank at \(5.0, 5.0, 3.0\)"),
        ((-5, 5, -1), {}, "under the ground"),
        ((-20, 0, 2), {}, "must differ"),
        ((-5, 0, 2, 1), {}, "east, north, up"),
        ((-5, np.nan, 1), {}, "finite"),
        ((-5, 5, 1), {"max_reflections": 99}, "at most 20"),
        ((-5, 5, 1), {"difraction": True}, "did you mean diffraction"),
    ],
)
def test_mistakes_are_named(tx_m, options, message):
    with pytest.raises(ce.InputError, match=message):
        ce.Scene([box(0, 0, 10, 10, name="Bank")]).trace(tx_m, (-20, 0, 2), CARRIER_HZ, **options)
