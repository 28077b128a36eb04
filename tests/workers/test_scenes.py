"""Maps and routes on workers: equal to those of one process, and to free space where it applies."""

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main

WAVELENGTH_M = 299_792_458 / 2.4e9


def street():
    return ce.Scene([ce.Building([(0, 10), (60, 10), (60, 30), (0, 30)], height_m=20)])


def test_coverage_by_transmitter():
    places_m = [(-20, 0, 6), (30, 50, 6), (80, 0, 6)]
    options = {"cell_m": 4, "tx_antenna": ["isotropic", "dipole", "sector"], "diffraction": False}
    alone, shared = (street().coverage(places_m, 2.4e9, workers=n, **options) for n in (None, 2))
    np.testing.assert_array_equal(shared.path_gains_db, alone.path_gains_db)


def test_route_by_stretch():
    route = ce.Trajectory(times_s=[0, 10], positions_m=[(-50, 0, 1.5), (150, 0, 1.5)])
    channel = ce.RayTraced(
        street(), transmitter=(30, -40, 10), receiver=route, carrier_hz=2.4e9, noise_figure_db=7
    )
    alone, shared = (ce.record_trace(channel, 9.99, workers=n) for n in (None, 2))
    for name in ("times_s", "gains", "delays_s"):
        np.testing.assert_array_equal(getattr(shared, name), getattr(alone, name))
    distances_m = np.linalg.norm(route.positions_at(shared.times_s) - (30, -40, 10), axis=1)
    strongest = np.abs(shared.gains[0, 0]).max(axis=0)
    np.testing.assert_allclose(strongest, WAVELENGTH_M / (4 * np.pi * distances_m), rtol=0.05)


def test_a_channel_without_a_route_is_refused(tmp_path, capsys):
    words = ["trace", "tdl:EVA70", "--duration", "1", "-o", str(tmp_path / "t"), "--workers", "2"]
    assert main(words) == 2
    assert "traces no route" in capsys.readouterr().err
    with pytest.raises(ce.InputError, match="whole number"):
        street().coverage((0, 0, 6), 2.4e9, workers=0)
