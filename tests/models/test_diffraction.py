import numpy as np
import pytest
from scipy.special import fresnel

import chanemu as ce

CARRIER_HZ = 299_792_458 / 0.1


def v_of(height_m, before_m, after_m):
    return height_m * np.sqrt(2 * (before_m + after_m) / (0.1 * before_m * after_m))


def itu_db(v):
    return 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)


def test_the_exact_edge_is_the_fresnel_integral():
    losses_db = ce.knife_edge_loss_db([-1, 0, 1, 2.4, 5])
    assert losses_db == pytest.approx([-1.00, 6.02, 13.86, 20.62, 26.94], abs=0.005)
    v = np.linspace(-30, 30, 601)
    s, c = fresnel(v)
    np.testing.assert_allclose(ce.knife_edge_gain(v), (1 + 1j) / 2 * (0.5 - c - 1j * (0.5 - s)))


def test_lees_approximation():
    gains = [1, 1, 0.81, 0.5, 0.5 * np.exp(-0.95), 0.4 - np.sqrt(0.1184 - 0.18**2), 0.045]
    losses_db = ce.knife_edge_loss_db([-3, -1, -0.5, 0, 1, 2, 5], method="lee")
    assert losses_db == pytest.approx(-20 * np.log10(gains))
    assert ce.knife_edge_loss_db(0, "lee") == pytest.approx(6.02, abs=0.005)


def test_the_first_fresnel_zone_is_at_root_two():
    v = ce.fresnel_parameter(np.sqrt(0.1 * 75), before_m=100, after_m=300, carrier_hz=CARRIER_HZ)
    assert v == pytest.approx(np.sqrt(2))


@pytest.mark.parametrize("height_m", [-4, 0, 12])
def test_one_edge_of_a_profile_is_the_knife_edge_whatever_lies_far_below(height_m):
    loss_db = ce.diffraction_loss_db([0, 400, 1000], [0, height_m, 0], carrier_hz=CARRIER_HZ)
    assert loss_db == pytest.approx(ce.knife_edge_loss_db(v_of(height_m, 400, 600)), abs=0.01)
    heights_m = [0, height_m, -200, 0]
    buried_db = ce.diffraction_loss_db([0, 400, 410, 1000], heights_m, carrier_hz=CARRIER_HZ)
    assert buried_db == pytest.approx(loss_db, abs=0.05)


def test_two_edges_follow_deygout():
    main, second = v_of(30, 1000, 2000), v_of(20 - 15, 1000, 1000)
    expected_db = itu_db(main) + (1 - np.exp(-itu_db(main) / 6)) * itu_db(second)
    loss_db = ce.diffraction_loss_db([0, 1e3, 2e3, 3e3], [0, 30, 20, 0], carrier_hz=CARRIER_HZ)
    assert loss_db == pytest.approx(expected_db, abs=0.15)  # J(v) is itself an approximation


@pytest.mark.parametrize("edges", [2, 3])
def test_grazing_edges_are_near_the_exact_result(edges):
    # Evenly spaced edges on the line leave 1 / (edges + 1) of the field (Vogler, 1982).
    along_m = 100 * np.arange(edges + 2)
    loss_db = ce.diffraction_loss_db(along_m, 0 * along_m, carrier_hz=CARRIER_HZ)
    assert loss_db == pytest.approx(20 * np.log10(edges + 1), abs=0.7)


def test_bullington_puts_one_edge_where_the_horizons_cross():
    edge_db = itu_db(v_of(30, 1500, 1500))
    loss_db = ce.diffraction_loss_db(
        [0, 1e3, 2e3, 3e3], [0, 20, 20, 0], carrier_hz=CARRIER_HZ, method="bullington"
    )
    assert loss_db == pytest.approx(edge_db + (1 - np.exp(-edge_db / 6)) * 10.06)


def test_the_earth_raises_an_edge():
    profile = [0, 17e3, 34e3], [17, 0, 17]
    loss_db = ce.diffraction_loss_db(*profile, carrier_hz=CARRIER_HZ, earth_radius_m=8.5e6)
    assert loss_db == pytest.approx(6.02, abs=0.005)


@pytest.mark.parametrize(
    ("along_m", "cause"),
    [([0, 9], "each edge"), ([0, 9, 5], "must rise"), (range(30), "bullington")],
)
def test_a_bad_profile_is_refused(along_m, cause):
    with pytest.raises(ce.InputError, match=cause):
        ce.diffraction_loss_db(along_m, np.zeros(len(along_m)), carrier_hz=CARRIER_HZ)
