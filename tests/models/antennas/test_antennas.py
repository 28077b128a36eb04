"""Antenna patterns, polarisation under rotation, and arrays."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import chanemu as ce
from chanemu.models.antennas.antenna import element_fields

SAMPLES = Path(__file__).parent / "samples"
ONE_METRE_HZ = 299_792_458.0


def towards(bearing_deg, elevation_deg):
    bearing, up = np.radians(np.broadcast_arrays(bearing_deg, elevation_deg)).reshape(2, -1)
    return np.stack([np.sin(bearing) * np.cos(up), np.cos(bearing) * np.cos(up), np.sin(up)], 1)


def gain_dbi(antenna, bearing_deg, elevation_deg, **more):
    field = element_fields(antenna, towards(bearing_deg, elevation_deg), 1e9, **more)
    return 10 * np.log10((abs(field[0]) ** 2).sum(axis=-1))


def field_vectors(antenna, directions):
    theta, phi = np.arccos(directions[:, 2]), np.arctan2(directions[:, 1], directions[:, 0])
    phi_hat = np.stack([-np.sin(phi), np.cos(phi), 0 * theta], 1)
    field = element_fields(antenna, directions, ONE_METRE_HZ)
    return field[..., :1] * np.cross(phi_hat, directions) + field[..., 1:] * phi_hat


def test_default_is_exact():
    directions = np.vstack([np.eye(3), -np.eye(3)])
    assert element_fields(ce.Antenna(), directions, 1e9, 33.0).tolist() == [[[1, 0]] * 6]


@pytest.mark.parametrize(
    ("theta", "phi", "expected_dbi"),  # TR 38.901 Table 7.3-1
    [(90, 0, 8), (90, 32.5, 5), (122.5, 0, 5), (100, -45, 1.964), (0, 0, -15.006), (90, 180, -22)],
)
def test_sector(theta, phi, expected_dbi):
    assert gain_dbi(ce.Antenna("sector"), phi, 90 - theta) == pytest.approx(expected_dbi, abs=1e-3)


def test_boresight_follows_bearing_heading_and_tilt():
    antenna = ce.Antenna("sector", azimuth_deg=70, downtilt_deg=12)
    assert gain_dbi(antenna, [70, 70], [-12, 20.5]) == pytest.approx([8, 5])
    headings = np.array([30.0, -90.0])
    assert gain_dbi(antenna, 70 + headings, -12, heading_deg=headings) == pytest.approx([8, 8])


def test_dipole_radiates_all_its_power():
    dipole = ce.Antenna("dipole")
    elevations = np.degrees(np.arcsin(np.linspace(-0.9995, 0.9995, 2000)))
    assert np.mean(10 ** (gain_dbi(dipole, 0, elevations) / 10)) == pytest.approx(1, abs=1e-5)
    assert gain_dbi(dipole, 0, 0) == pytest.approx(2.15, abs=0.005)
    assert not element_fields(dipole, np.array([[0, 0, 1.0]]), 1e9).any()


@pytest.mark.parametrize("pattern", ["isotropic", "dipole", "sector"])
@pytest.mark.parametrize("tilt_deg", [0, 25, -90])
def test_turning_the_antenna_turns_its_field(pattern, tilt_deg):
    rng = np.random.default_rng(1)
    directions = towards(rng.uniform(0, 360, 50), rng.uniform(-90, 90, 50))
    layout = {"polarization": "cross", "rows": 2, "columns": 3}
    upright = field_vectors(ce.Antenna(pattern, **layout), directions)
    turned = ce.Antenna(pattern, azimuth_deg=130, downtilt_deg=tilt_deg, **layout)
    rotation = Rotation.from_euler("xz", [-tilt_deg, -130], degrees=True).as_matrix()
    actual = field_vectors(turned, directions @ rotation.T)
    np.testing.assert_allclose(actual, upright @ rotation.T, atol=1e-9)


def test_tilted_dipole_is_along_its_axis_even_at_the_poles():
    poles = np.array([[0, 0, 1.0], [0, 0, -1.0]])
    field = field_vectors(ce.Antenna("dipole", azimuth_deg=30, downtilt_deg=90), poles)[0]
    np.testing.assert_allclose(field, -(1.6409**0.5) * towards([30, 30], 0), atol=1e-4)


def test_array_order_and_phase():
    antenna = ce.Antenna(polarization="dual", rows=2, columns=2)
    field = element_fields(antenna, np.eye(3), ONE_METRE_HZ)
    assert antenna.elements == len(field) == 8
    leads = np.array([[-1j, 1, -1j], [1j, 1, -1j], [-1j, 1, 1j], [1j, 1, 1j]])
    np.testing.assert_allclose(field[:4], leads[..., None] * [1, 0], atol=1e-12)
    np.testing.assert_allclose(field[4:], leads[..., None] * [0, 1], atol=1e-12)
    ahead = element_fields(ce.Antenna(positions_m=[(0, 0.25, 0)]), np.eye(3), ONE_METRE_HZ, 90.0)
    np.testing.assert_allclose(ahead[0, :, 0], [1j, 1, 1], atol=1e-12)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text,
        lambda text: text.replace("dbi\n", "dbi\n-,-,-\n"),
        lambda text: "Panel\n\n" + text.replace(",", ";").replace(".", ",").upper(),
        lambda text: text.replace("azimuth_deg", "Az (°)").replace("270,", "-90,"),
        lambda text: text + "360,0,10.4\n0,90,-20\n",
    ],
)
def test_csv(tmp_path, resave):
    path = tmp_path / "pattern.csv"
    path.write_text(resave((SAMPLES / "pattern.csv").read_text()), "utf-16")
    gains = gain_dbi(ce.Antenna(path), [0, 90, -45, 45, 0], [0, 45, 0, -22.5, -80])
    assert gains == pytest.approx([10.5, -5.5, 4.5, 4.5, 6.5])


def test_spherical_angles_and_dbd(tmp_path):
    path = tmp_path / "pattern.csv"
    path.write_text("Theta [deg],Phi [deg],Gain [dBd]\n90,90,3\n90,270,0\n0,90,-9\n")
    assert gain_dbi(ce.Antenna(path), [270, 90, 0], [0, 0, 90]) == pytest.approx(
        [5.15, 2.15, -6.85]
    )


def test_msi():
    antenna = ce.Antenna(SAMPLES / "pattern.msi")
    gains = gain_dbi(antenna, [0, 0, 0, 90, 270, 180], [-10, 0, 10, -10, -10, 0])
    assert gains == pytest.approx([15.5, 12, 3, 5, 1, -14.5])


@pytest.mark.parametrize(
    "setting",
    [
        "dipole",
        str(SAMPLES / "pattern.msi"),
        {"pattern": "sector", "polarization": 30, "rows": 2, "downtilt_deg": 6},
        {"pattern": "isotropic", "positions_m": [[0, 0, 0], [1, 0, 0]]},
        {"pattern": {"azimuth_deg": [0, 180], "elevation_deg": [0], "gain_dbi": [[3], [-9]]}},
    ],
)
def test_settings(setting):
    antenna = ce.Antenna.__from_setting__(setting)
    assert json.loads(json.dumps(antenna.__to_setting__())) == setting
    assert pickle.loads(pickle.dumps(antenna)) == antenna


def table(azimuths, elevations, gains):
    return {"pattern": {"azimuth_deg": azimuths, "elevation_deg": elevations, "gain_dbi": gains}}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("dipol", "did you mean dipole"),
        ("absent.csv", "cannot read"),
        ({"polarization": "circular"}, "choose from"),
        ({"downtilt": 3}, "did you mean downtilt_deg"),
        ({"rows": 1.5}, "whole number"),
        ({"rows": 100, "columns": 100}, "at most 1024"),
        ({"rows": 2, "positions_m": [(0, 0, 0)]}, "not both"),
        (table([0, 0], [0, 170], [1, 2]), "zenith"),
        (table([0, 0, 90], [0, 10, 0], [1, 2, 3]), "azimuth 90°, elevation 10° has no gain"),
        (table([0, 0], [0, 0], [1, 2]), "two gains"),
        (table([0, 90, 180], [0, 10], [1, 2]), "shape"),
        (table(np.linspace(0, 6, 30), 0, np.zeros(30)), "radians"),
    ],
)
def test_mistakes(setting, message):
    with pytest.raises(ce.InputError, match=message):
        ce.Antenna.__from_setting__(setting)
