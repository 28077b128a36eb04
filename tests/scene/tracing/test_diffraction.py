import numpy as np
import pytest
from scipy import special

import chanemu as ce
from tests.scene.tracing.test_reflections import CARRIER_HZ, WAVELENGTH_M, box, db, friis

CROSSROADS = [
    box(-100, 10, -8, 60),
    box(8, 10, 100, 60),
    box(-100, -60, -8, -10),
    box(8, -60, 100, -10),
]


def knife_edge(v):
    sine, cosine = special.fresnel(v)
    return (1 + 1j) / 2 * ((0.5 - cosine) - 1j * (0.5 - sine))


def field(scene, tx_m, points_m, **options):
    found = scene.trace_many(tx_m, points_m, CARRIER_HZ, **({"diffraction": True} | options))
    return np.array([paths.gains.sum(axis=-1) for paths in found]), found


@pytest.mark.parametrize("over", [False, True], ids=["round", "over"])
def test_a_thin_screen_is_a_knife_edge(over):
    hidden_m = np.linspace(-6, 15, 43)
    if over:
        screen, tx_m = box(0, -4000, 0.002, 4000, 50), (-300, 0, 50)
        points_m = np.column_stack([[200] * 43, [0] * 43, 50 - hidden_m])
    else:
        screen, tx_m = ce.Building([(0, 0), (5, 4000), (-5, 4000)], 900), (-300, 0, 50)
        points_m = np.column_stack([[200] * 43, hidden_m, [50] * 43])
    gains, _ = field(ce.Scene([screen], ground=None), tx_m, points_m, max_reflections=0)
    v = hidden_m * 300 / 500 * np.sqrt(2 * 500 / (WAVELENGTH_M * 300 * 200))
    relative = gains / friis(np.hypot(500, hidden_m))
    if over:  # a roof has two edges, and the second deepens the shadow
        np.testing.assert_allclose(relative[v < -0.8], knife_edge(v[v < -0.8]), atol=0.01)
        extra_db = db(knife_edge(v) / relative)[v > 0]
        np.testing.assert_allclose(
            extra_db, 6.02 * (1 - np.exp(db(knife_edge(v[v > 0])) / 6)), atol=0.1
        )
    else:
        np.testing.assert_allclose(relative, knife_edge(v), atol=0.01)


@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
def test_a_metal_corner_follows_keller(polarization):
    """Far from any boundary, the uniform theory is Keller's closed form."""
    scene = ce.Scene([box(0, -3000, 3000, 0, 900, material="metal")], ground=None)
    coming, leaving, wedge = np.radians(30), np.radians(245), 1.5
    tx_m, rx_m = ((r * np.cos(a), r * np.sin(a), 5) for r, a in [(400, coming), (300, leaving)])
    antenna = {"polarization": polarization}
    paths = scene.trace(
        tx_m, rx_m, CARRIER_HZ, diffraction=True, tx_antenna=antenna, rx_antenna=antenna
    )
    first, second = (
        1 / (np.cos(np.pi / wedge) - np.cos((leaving + s * coming) / wedge)) for s in (-1, 1)
    )
    coefficient = (
        np.sin(np.pi / wedge)
        / wedge
        * (first - second if polarization == "vertical" else first + second)
    )
    expected = friis(700) * coefficient * np.sqrt(WAVELENGTH_M * 700 / (400 * 300)) / (2 * np.pi)
    assert abs(paths.gains[paths.interactions.index(("corner",))]) == pytest.approx(
        abs(expected), rel=0.01
    )


@pytest.mark.parametrize("antenna", [None, {"polarization": "dual"}])
def test_no_jump_at_any_boundary_while_walking_round_a_corner(antenna):
    """Wherever a reflected path appears or vanishes, look a few micrometres to either side."""
    scene, tx_m = ce.Scene(CROSSROADS), (-60, 3, 9)
    options = {"max_reflections": 4, "tx_antenna": antenna, "rx_antenna": antenna}

    def count(north_m):
        return len(scene.trace(tx_m, (1, north_m, 1.5), CARRIER_HZ, max_reflections=4))

    sides_m = []
    for low_m in np.arange(0, 30, 0.25):
        high_m = low_m + 0.25
        if count(low_m) != count(high_m):
            for _ in range(16):
                middle_m = (low_m + high_m) / 2
                low_m, high_m = (
                    (middle_m, high_m) if count(middle_m) == count(low_m) else (low_m, middle_m)
                )
            sides_m += [(1, low_m, 1.5), (1, high_m, 1.5)]
    assert len(sides_m) >= 12

    def jumps(diffraction):
        gains, found = field(scene, tx_m, sides_m, diffraction=diffraction, **options)
        rms = [np.linalg.norm(paths.gains) for paths in found[::2]]
        return np.linalg.norm((gains[::2] - gains[1::2]).reshape(len(rms), -1), axis=1) / rms

    assert jumps(False).max() > 0.3
    assert jumps(True).max() < 0.02


def test_a_receiver_exactly_on_the_boundary_gets_half():
    scene = ce.Scene([box(0, 0, 500, 500, 200)], ground=None)
    paths = scene.trace((-100, 100, 2), (100, -100, 2), CARRIER_HZ, diffraction=True)
    assert abs(paths.gains.sum() / friis(200 * 2**0.5)) == pytest.approx(0.5, abs=0.02)


def test_no_jump_into_the_shadow_of_a_roof():
    scene = ce.Scene([box(50, -2000, 70, 2000, 15), box(130, -2000, 150, 2000, 15)])
    edge_m = 70 * (40 - 1.5) / (40 - 15)
    gains, found = field(scene, (0, 0, 40), [(edge_m + step, 0, 1.5) for step in (-1e-6, 1e-6)])
    assert [() in paths.interactions for paths in found] == [False, True]
    assert abs(gains[0] - gains[1]) < 0.01 * abs(friis(edge_m))


def test_a_street_behind_roofs_is_also_lit_by_its_far_side():
    scene = ce.Scene([box(200, -2000, 220, 2000, 20), box(240, -2000, 260, 2000, 20)], ground=None)
    paths = scene.trace((0, 0, 25), (225, 0, 2), CARRIER_HZ, diffraction=True, max_reflections=1)
    assert paths.interactions == (("roof-edge",), ("roof-edge", "wall"))
    lengths_m = np.hypot(220, 5) + np.hypot([5, 35], 18)
    np.testing.assert_allclose(paths.delays_s * 299_792_458, lengths_m)
