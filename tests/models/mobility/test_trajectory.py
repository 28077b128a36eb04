import pickle

import numpy as np
import pytest

import chanemu as ce
from chanemu.models.mobility.geodesy import marked_degrees
from tests.peers import require_data

CORNER = [(0, 0), (100, 0), (100, 50)]
STEP_S = 1e-3
GPX = """<?xml version="1.0" encoding="{}"?>
<gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="1"/><trk><name>Töölö</name><trkseg>
<trkpt lat="60" lon="25"><ele>212</ele><time>2024-05-31T12:00:00Z</time></trkpt>
<trkpt lat="60.001" lon="25"><ele>230</ele><time>2024-05-31T15:00:10+03:00</time></trkpt>
</trkseg></trk></gpx>"""
# Of a thousandth of a degree of latitude at 60° on WGS 84.
LENGTH_M = 111.412


def sampled(route, laps=1.0):
    times_s = np.arange(-0.1, laps * route.duration_s, STEP_S)
    return times_s, route.positions_at(times_s), route.velocities_at(times_s)


def test_two_waypoints_give_constant_velocity_and_then_stop():
    route = ce.Trajectory(times_s=[7, 9], positions_m=[(0, 0, 1), (6, 8, 1)])
    times_s = np.array([-0.1, 0, 0.01, 1.99, 2])
    np.testing.assert_allclose(route.positions_at(times_s), [(3 * t, 4 * t, 1) for t in times_s])
    np.testing.assert_array_equal(route.velocities_at(times_s), [(3, 4, 0)] * 5)
    assert route.positions_at(1e9).tolist() == [[6, 8, 1]]
    assert not route.velocities_at(2.1).any()
    assert (route.duration_s, route.max_speed_m_s, route.origin_deg) == (2, 5, None)


@pytest.mark.parametrize("waits_s", [0, [0, 3, 0], [2, 0, 0], [0, 0, 2], [1, 1, 1]])
@pytest.mark.parametrize("at_end", ["stop", "loop"])
def test_motion_is_smooth_at_the_speed_asked_for(waits_s, at_end):
    route = ce.Trajectory(positions_m=CORNER, speed_m_s="36km/h", waits_s=waits_s, at_end=at_end)
    _, positions, velocities = sampled(route, 2.5 if at_end == "loop" else 1)
    middles = (velocities[1:] + velocities[:-1]) / 2
    np.testing.assert_allclose(np.diff(positions, axis=0) / STEP_S, middles, atol=1e-3)
    assert np.abs(np.diff(velocities, axis=0)).max() < 0.2
    speeds = np.linalg.norm(velocities, axis=1)
    assert [np.median(speeds), speeds.max(), route.max_speed_m_s] == pytest.approx([10] * 3)
    assert route.positions_at(0).tolist() == [[0, 0, 1.5]]


@pytest.mark.parametrize("speed_m_s", [1, 14, 80])
def test_a_corner_is_kept_to_half_a_metre_and_never_overshot(speed_m_s):
    _, positions, _ = sampled(ce.Trajectory(positions_m=CORNER, speed_m_s=speed_m_s))
    assert positions[:, 0].max() <= 100 + 1e-9
    assert positions[:, 1].min() >= -1e-9
    assert np.hypot(*(positions[:, :2] - CORNER[1]).T).min() <= 0.501


def test_a_stop_is_still_from_start_to_end():
    route = ce.Trajectory(times_s=[0, 10, 40, 45], positions_m=[CORNER[0], CORNER[1], *CORNER[1:]])
    stood_s = np.linspace(10, 40, 301)
    np.testing.assert_allclose(route.positions_at(stood_s), [(100, 0, 1.5)] * 301, atol=1e-9)
    assert sampled(route)[2].min() > -1e-9


def test_an_open_loop_is_closed_at_the_mean_speed():
    route = ce.Trajectory(times_s=[0, 3, 7], positions_m=[(0, 0), (3, 0), (3, 4)], at_end="loop")
    assert route.duration_s == pytest.approx(12)
    np.testing.assert_allclose(route.positions_at([9.5, 1209.5]), [(1.5, 2, 1.5)] * 2)


@pytest.mark.parametrize("point", [(0, 0, 10), "[0,0,10]", ["0", "0", "10"]])
def test_a_fixed_point(point):
    route = ce.Trajectory.__from_setting__(point)
    assert route.positions_at([-1, 5]).tolist() == [[0, 0, 10]] * 2
    assert (route.max_speed_m_s, route.__to_setting__()) == (0, [0, 0, 10])
    assert route.relative_to((60, 25)) is route


def test_degrees_are_placed_on_a_map_and_survive_saving():
    mast = ce.Trajectory.__from_setting__(
        {"latitude_deg": 60.001, "longitude_deg": 25, "height_m": 30}
    )
    placed = mast.relative_to((60, 25))
    rebuilt = ce.Trajectory.__from_setting__(placed.__to_setting__())
    for route in placed, rebuilt, pickle.loads(pickle.dumps(placed)):
        np.testing.assert_allclose(route.positions_at(0), [(0, LENGTH_M, 30)], atol=1e-3)
    with pytest.raises(ce.InputError, match="swapped"):
        mast.relative_to((25, 60))
    with pytest.raises(ce.InputError, match="km from the origin"):
        mast.relative_to((-60, -155))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"latitude_deg": 139.7, "longitude_deg": 35.7}, "swapped"),
        ({"latitude_deg": 6010.2, "longitude_deg": 2456.4}, "decimal degrees"),
        ({"positions_m": CORNER, "times_s": [0, 2, 1]}, "waypoint 3 is at 1 s"),
        ({"positions_m": CORNER, "times_s": [0, 1e-3, 1]}, "impossible speed"),
        ({"positions_m": CORNER, "times_s": [0, 1]}, "3 waypoints but 2"),
        ({"positions_m": CORNER, "speed_m_s": [3, 0]}, "waypoint 2 is 0 m/s"),
        ({"positions_m": CORNER}, "times_s or speed_m_s"),
        ({"positions_m": [0, 0, np.nan]}, "finite"),
        ({"positions_m": CORNER, "speed": 3}, "did you mean speed_m_s"),
    ],
)
def test_a_mistake_is_named(arguments, cause):
    with pytest.raises(ce.InputError, match=cause):
        ce.Trajectory.__from_setting__(arguments)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (GPX.format("UTF-8"), "utf-8-sig"),
        (GPX.format("UTF-16"), "utf-16"),
        (GPX.format("ISO-8859-1"), "latin-1"),
        ("time_s,lat,lon,altitude\n0,60,25,212\n10,60.001,25,230\n", "utf-8"),
        (
            "My walk\r\n\r\nTime;Latitude;Longitude\r\n9:00:00;60;25\r\n9:00:10;60,001;25\r\n",
            "utf-16",
        ),
        (
            "timestamp,lon,lat\n2024-05-31 23:59:55,25E,60N\n2024-06-01 00:00:05,25E,60.001N",
            "utf-8",
        ),
        ("x,y,speed_m_s\n0,0,11.1412\n0,111.412,0\n", "utf-8"),
        ("x,y,Speed km/h\n0,0,40.1083\n0,111.412,0\n", "utf-8"),
        ("time,lat,lon\n5/6/2024 9:00:00,60,25\n5/6/2024 9:00:10,60.001,25\n", "utf-8"),
        ("x_m\ty_m\tSpeed (km/h)\n0\t0\t40.1083\n0\t111.412\t\n", "utf-8"),
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    path = tmp_path / ("route.gpx" if "<" in text else "route.csv")
    path.write_bytes(text.encode(encoding))
    positions = ce.Trajectory.load(path).positions_at([0, 5, 10])
    np.testing.assert_allclose(positions, [(0, k * LENGTH_M / 2, 1.5) for k in range(3)], atol=1e-3)
    slower = ce.Trajectory.__from_setting__({"path": path, "speed_m_s": 1, "height_m": 2})
    np.testing.assert_allclose(slower.positions_at(7), [(0, 7, 2)], atol=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>', "XML entity"),
        (GPX.format("UTF-8")[:-30], "not a complete GPX"),
        ("<gpx/>", "no GPX track"),
        ('<gpx>\n<wpt lat="60"/></gpx>', "line 2"),
        (GPX.format("UTF-8").replace("<time>2024-05-31T12:00:00Z</time>", ""), "line 4.*no time"),
    ],
)
def test_a_bad_gpx_file_is_refused(tmp_path, text, cause):
    (tmp_path / "route.gpx").write_text(text, encoding="utf-8")
    with pytest.raises(ce.InputError, match=cause):
        ce.Trajectory.load(tmp_path / "route.gpx")


def test_a_recorded_drive_has_its_published_length_and_speed():
    route = ce.Trajectory.load(require_data("car_drive.gpx", "The recorded drive"))
    positions = route.positions_at(np.linspace(0, route.duration_s, 10_000))
    assert route.duration_s == 306
    assert np.linalg.norm(np.diff(positions, axis=0), axis=1).sum() == pytest.approx(2200, abs=50)
    assert route.max_speed_m_s * 3.6 == pytest.approx(94, abs=0.5)


@pytest.mark.parametrize(
    "timing",
    [{"times_s": [0, 1e308]}, {"times_s": [-1e308, 1e308]}, {"speed_m_s": 1, "waits_s": 1e308}],
)
def test_absurd_times_are_refused_before_they_overflow(timing):
    with pytest.raises(ce.InputError, match="must lie within"):
        ce.Trajectory(positions_m=[(0, 0), (9, 0)], at_end="loop", **timing)


@pytest.mark.parametrize("at_end", ["stop", "loop"])
def test_a_vanishing_wait_is_none(at_end):
    route = ce.Trajectory(positions_m=[(0, 0), (9, 0)], speed_m_s=1, waits_s=1e-320, at_end=at_end)
    np.testing.assert_allclose(route.positions_at([4]), [(4, 0, 1.5)])


@pytest.mark.parametrize(
    "text", ["1" + " " * 10**6 + "x", "1" * 10**6 + "x"], ids=["spaces", "digits"]
)
def test_long_text_is_no_place(text):
    assert marked_degrees([text, "2"]) is None  # it would take hours if the pattern backtracked
