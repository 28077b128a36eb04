"""What the pictures of scenes show, read back from their artists."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import chanemu as ce

WAVELENGTH_M = 0.299792458
SPACE = ce.Scene(ground=None)


def friis_db(distance_m):
    return -20 * np.log10(4 * np.pi * distance_m / WAVELENGTH_M)


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title("left").startswith(title))


def ridge(axes):
    """The value at which each column of the image peaks, and the height of a row."""
    (image,) = axes.images
    low, high = image.get_extent()[2:]
    step = (high - low) / len(image.get_array())
    return low + (image.get_array().argmax(axis=0) + 0.5) * step, step


def test_a_pass_in_free_space_shows_friis_the_delay_and_the_doppler_curve():
    car = ce.Trajectory(positions_m=[(-100, 0, 5), (100, 0, 5)], speed_m_s=20)
    channel = ce.RayTraced(
        SPACE, transmitter=car, receiver=(0, 30, 5), carrier_hz=1e9, tx_power_dbm=20, rx_gain_db=3
    )
    figure = ce.plot_route(channel)
    for line in panel(figure, "Received power").lines[:2]:
        times_s, power_dbm = line.get_data()
        east_m = 20 * times_s - 100
        distances_m = np.hypot(east_m, 30)
        np.testing.assert_allclose(power_dbm, 23 + friis_db(distances_m), atol=0.01)
    assert times_s[-1] == pytest.approx(10)
    delays_us, step = ridge(panel(figure, "Delay"))
    np.testing.assert_allclose(delays_us, distances_m / 299.792458, atol=step)
    dopplers_hz, step = ridge(panel(figure, "Doppler"))
    theory_hz = -20 / WAVELENGTH_M * east_m / distances_m
    np.testing.assert_allclose(dopplers_hz[1:-1], theory_hz[1:-1], atol=step)
    assert not channel.sample_rate_hz


def test_rays_go_by_the_mirror_point_and_have_their_strength(tmp_path):
    wall = ce.Building([(-50, 40), (50, 40), (50, 45), (-50, 45)], 30, material=0.5)
    scene = ce.Scene([wall], ground=None)
    figure = ce.plot_rays(scene, scene.trace((-30, 0, 5), (30, 0, 5), 1e9), tmp_path / "rays.pdf")
    lines = panel(figure, "Rays").collections[0]
    np.testing.assert_allclose(lines.get_segments()[0], [(-30, 0), (0, 40), (30, 0)], atol=1e-4)
    np.testing.assert_allclose(lines.get_array(), [friis_db(100) - 6.02, friis_db(60)], atol=0.01)
    assert (tmp_path / "rays.pdf").read_bytes().startswith(b"%PDF")


def test_a_courtyard_shows_its_signal_and_own_buildings_need_no_credit():
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    scene = ce.Scene([ce.Building(40 * square, 20, holes_m=[25 * square])])
    figure = ce.plot_coverage(scene.coverage((0, 0, 5), 1e9, max_reflections=0))
    canvas, axes = FigureCanvasAgg(figure), panel(figure, "Signal")
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3]
    yard, roof = (pixels[y, x] for x, y in axes.transData.transform([(9, 5), (33, 5)]).astype(int))
    assert np.ptp(roof) < 40 < np.ptp(yard)
    assert not any("©" in text.get_text() for text in axes.texts)


def test_a_route_with_no_signal_is_still_drawn(tmp_path):
    wall = ce.Scene([ce.Building([(-90, 0), (90, 0), (90, 5), (-90, 5)], 30)])
    walk = ce.Trajectory(positions_m=[(-5, -10), (5, -10)], speed_m_s=1)
    channel = ce.RayTraced(wall, transmitter=walk, receiver=(0, 20, 2), carrier_hz=1e9)
    power = panel(ce.plot_route(channel, tmp_path / "dark.png"), "Received power")
    assert "no path for 100%" in power.texts[0].get_text()
    with pytest.raises(ce.InputError, match="already exists"):
        ce.plot_route(channel, tmp_path / "dark.png")
    with pytest.raises(ce.InputError, match="diffraction=True"):
        ce.plot_rays(wall, wall.trace((0, -10, 2), (0, 20, 2), 1e9))
