import numpy as np
import pytest
from scipy import signal

import chanemu as ce
from tests.reference import Tones, error_db, power_db
from tests.scene.tracing.test_diffraction import CROSSROADS
from tests.scene.tracing.test_reflections import CARRIER_HZ, LIGHT_M_S, WAVELENGTH_M, box, db, friis

pytestmark = pytest.mark.filterwarnings("ignore:.*adds no noise")

WALL = ce.Scene([box(-900, 30, 900, 40, material=0.5)], ground=None)


def drive(start_m, end_m, speed_m_s):
    duration_s = np.linalg.norm(np.subtract(end_m, start_m)) / speed_m_s
    return ce.Trajectory(times_s=[0, duration_s], positions_m=[start_m, end_m])


def channel(scene, transmitter, receiver, rate_hz, **settings):
    settings = {"carrier_hz": CARRIER_HZ} | settings
    return ce.RayTraced(scene, transmitter=transmitter, receiver=receiver, **settings).prepare(
        rate_hz
    )


@pytest.mark.parametrize("moving", ["transmitter", "receiver", "both", "neither"])
def test_the_output_is_the_exact_sum_of_moving_images(moving):
    rate_hz, n, tones = 1e6, np.arange(400_000), Tones(count=3)
    corner = ce.Trajectory(positions_m=[(-40, 0, 2), (-35, 1, 2), (-35, 20, 2)], speed_m_s=30)
    tx = corner if moving in ("transmitter", "both") else (-40, 0, 2)
    rx = drive((30, 5, 9), (30, -50, 9), 20) if moving in ("receiver", "both") else (30, 5, 9)
    block = channel(WALL, tx, rx, rate_hz)
    tx_m, rx_m = (ce.Trajectory.__from_setting__(end).positions_at(n / rate_hz) for end in (tx, rx))
    expected = 0
    for image_m, coefficient in [(tx_m, 1), (tx_m * [1, -1, 1] + [0, 60, 0], 0.5)]:
        lengths_m = np.linalg.norm(rx_m - image_m, axis=1)
        late = block.latency_samples + lengths_m / LIGHT_M_S * rate_hz
        expected += coefficient * friis(lengths_m) * tones.at(n - late)
    assert error_db(block.process(tones.at(n))[40:], expected[40:]) < -60


def test_a_tone_shows_each_paths_doppler():
    block = channel(WALL, drive((-200, 0, 2), (0, 0, 2), 10), (0, 0, 2), 2000)
    y = block.process(np.ones(2000))
    spectrum = np.abs(np.fft.fft(y * signal.get_window("blackman", 2000), 200_000))
    peaks, _ = signal.find_peaks(spectrum, height=spectrum.max() / 5)
    cosines = np.array([195 / np.hypot(195, 60), 1])
    np.testing.assert_allclose(peaks / 100, 10 * cosines / WAVELENGTH_M, atol=0.2)


@pytest.mark.parametrize("carrier_hz", [1e9, 2.4e9, 28e9])
@pytest.mark.parametrize("diffraction", [False, True])
def test_paths_come_and_go_without_splatter(diffraction, carrier_hz):
    route = ce.Trajectory(positions_m=[(-30, -3, 1.5), (2, -3, 1.5), (2, 45, 1.5)], speed_m_s=14)
    doppler_hz = route.max_speed_m_s * carrier_hz / LIGHT_M_S
    block = channel(
        ce.Scene(CROSSROADS),
        route,
        (-60, 3, 9),
        20 * doppler_hz,
        carrier_hz=carrier_hz,
        diffraction=diffraction,
    )
    y = block.process(np.ones(int(route.duration_s * 20 * doppler_hz)))
    assert power_db(y[: len(y) // 10]) - power_db(y[-len(y) // 10 :] + 1e-12) > 20
    # Each stretch counts by itself, so that the loud start does not hide the quiet end.
    frequencies_hz, _, spectra = signal.spectrogram(
        y[16:].astype(complex),
        20 * doppler_hz,
        "blackmanharris",
        2048,
        1024,
        detrend=False,
        return_onesided=False,
    )
    beyond = spectra[np.abs(frequencies_hz) > 3 * doppler_hz].sum(axis=0)
    assert (beyond <= 1e-5 * spectra.sum(axis=0)).all()


@pytest.mark.parametrize(("step_m", "worst"), [(1, 0.5), (0.2, 0.05)])
def test_between_traces_the_channel_stays_close_to_the_scene(step_m, worst):
    """It departs only at a shadow boundary, where the field changes within a step."""
    scene, route = ce.Scene(CROSSROADS), drive((1, 0, 1.5), (1, 30, 1.5), 10)
    block = channel(
        scene, (-60, 3, 9), route, 1000, diffraction=True, max_reflections=4, step_m=step_m
    )
    y = block.process(np.ones(3000))[25::50]
    found = scene.trace_many(
        (-60, 3, 9),
        route.positions_at(np.arange(25, 3000, 50) / 1000),
        CARRIER_HZ,
        diffraction=True,
        max_reflections=4,
    )
    errors = [
        abs(value - paths.gains.sum()) / np.linalg.norm(paths.gains)
        for value, paths in zip(y, found, strict=True)
    ]
    assert np.median(errors) < 0.05
    assert max(errors) < worst


def test_arrays_give_mimo_and_an_antenna_turns_with_its_car():
    block = channel(
        ce.Scene(ground=None), drive((0, 0, 2), (100, 0, 2), 10), (1000, 0, 2), 1000,
        tx_antenna={"pattern": "sector", "columns": 2}, rx_antenna={"polarization": "dual"},
    )  # fmt: skip
    y = block.process(np.ones((2, 100)))
    assert y.shape == (2, 100)
    assert db(y[0, 50]) == pytest.approx(db(2 * friis(999.5)) + 8, abs=0.01)
    assert np.abs(y[1]).max() < 1e-9 * abs(y[0, 50])


def test_loss_lowers_the_snr():
    block = channel(
        ce.Scene(ground=None),
        (0, 0, 2),
        (5000, 0, 2),
        1e6,
        tx_power_dbm=20,
        noise_figure_db=7,
        reference_dbm=-90,
        seed=1,
    )
    y = block.process(np.ones(200_000))[100:]
    assert db(y.mean()) == pytest.approx(20 + db(friis(5000)) + 90, abs=0.02)
    assert power_db(y - y.mean()) == pytest.approx(-173.98 + 60 + 7 + 90, abs=0.05)


def test_a_saved_trace_replays(tmp_path):
    block = channel(ce.Scene(CROSSROADS), drive((1, 5, 1.5), (1, 15, 1.5), 25), (-60, 3, 9), 5e5)
    block.save_trace(tmp_path / "drive.trace")
    x = Tones().at(np.arange(199_000))
    replay = ce.Replay(tmp_path / "drive.trace").prepare(5e5)
    assert error_db(replay.process(x)[40:], block.process(x)[40:]) < -60


def test_where_no_path_arrives_the_silence_is_counted():
    block = channel(WALL, (0, 0, 2), (0, 50, 2), 1000)
    with pytest.warns(ce.ChanemuWarning, match="diffraction=true"):
        assert not block.process(np.ones(50)).any()
    assert block.counters == {"samples_without_paths": 50}


def test_a_route_may_be_let_through_a_building():
    route = drive((0, 0, 2), (0, 38, 2), 10)
    block = channel(WALL, route, (5, 5, 5), 1000, allow_indoors=True, diffraction=True)
    y = block.process(np.ones(3800))
    assert np.abs(y[20:2900]).min() > 0
    assert not y[3101:].any()


def test_an_end_in_degrees_is_placed_on_the_map():
    scene = ce.Scene(WALL.buildings, None, origin_deg=(60, 25))
    block = channel(scene, "[59.9995N,25E,2]", (0, 0, 2), 1000)
    assert block.path_delays_s(0, 1).min() * LIGHT_M_S == pytest.approx(55.706, abs=0.01)
    with pytest.raises(ce.InputError, match="look like degrees"):
        channel(scene, (59.999, 25, 2), (0, 0, 2), 1000)
    with pytest.warns(ce.ChanemuWarning, match="misses the map"):
        channel(scene, (0, -500, 2), (0, 0, 2), 1000)


def test_a_route_file_takes_options_and_is_never_overwritten(tmp_path):
    (file := tmp_path / "route.csv").write_text("east_m,north_m\n0,0\n100,0\n")
    block = channel(WALL, f"{file}?speed_m_s=36km/h&height_m=3", (5, 5, 5), 1000)
    np.testing.assert_allclose(block.transmitter.positions_at([5]), [[50, 0, 3]])
    sink = ce.sink(file, format="cf32", force=True)
    with pytest.raises(ce.InputError, match="is also an input"):
        (ce.ArraySource(np.ones(9), 1000) >> block >> sink).run()


@pytest.mark.parametrize(
    ("scene", "route", "message"),
    [
        (
            WALL,
            drive((0, 0, 2), (0, 60, 2), 10),
            r"transmitter is inside a building .* 3(\.05)? s into",
        ),
        (WALL, drive((3.8e5, 6.6e6, 2), (3.8e5, 6.7e6, 2), 10), "misses the map"),
        (WALL, drive((0, 0, 2), (99, 0, 2), 90), "too slow for this motion"),
        (WALL, drive((0, 0, 2), (2e5, 0, 2), 10), "199995 m apart"),
        (
            WALL,
            ce.Trajectory(positions_m=[(0, 0), (0, 60)], speed_m_s=10, waits_s=[3e7, 0]),
            "inside a building",
        ),
    ],
)
def test_a_wrong_route_is_named(scene, route, message):
    with pytest.raises(ce.InputError, match=message):
        channel(scene, route, (5, 5, 5), 1000)


@pytest.mark.parametrize("buffers", [1, 60])
def test_a_shadow_inside_a_buffer_is_counted(buffers):
    scene = ce.Scene([box(-5, 10, 5, 12)], ground=None)
    block = channel(scene, drive((-30.5, 0, 2), (29.5, 0, 2), 10), (0, 20, 2), 1000)
    with pytest.warns(ce.ChanemuWarning, match="diffraction=true"):
        for x in np.ones((buffers, 6000 // buffers)):
            block.process(x)
    # The shadow is 25 m wide, and the traces on its very edges may fall either way.
    assert 2300 <= block.counters["samples_without_paths"] <= 2500


def test_nothing_is_traced_once_the_ends_have_arrived(monkeypatch):
    block = channel(WALL, drive((0, 0, 2), (40, 0, 2), 50), (-40, 0, 2), 10_000)
    arriving = block.process(np.ones(9000))
    monkeypatch.setattr("chanemu.scene.tracing.route.Route._snapshots", None)
    y = np.append(arriving[8050:], block.process(np.ones(20_000)))
    np.testing.assert_allclose(y, friis(80) + 0.5 * friis(100), rtol=1e-3)


@pytest.mark.parametrize("ramp_s", [0, 1])
def test_moving_an_end_in_degrees_leaves_the_other_in_place(ramp_s):
    block = channel(ce.Scene(ground=None), "[60N,25E,2]", (0, 200, 2), 2000)
    block.process(np.ones(100))
    block.set(transmitter="[60.001N,25E,2]", ramp_s=ramp_s)
    block.process(np.ones(9000))
    assert block.path_delays_s(9000, 1) * LIGHT_M_S == pytest.approx(200 - 111.41, abs=0.02)


@pytest.mark.parametrize("speed_m_s", [0, 5])
def test_swapping_the_ends_gives_the_same_channel(speed_m_s, monkeypatch):
    monkeypatch.setattr("chanemu.scene.tracing.tracer._RETURN_BEAMS", 20)  # too few, as in a city
    ends = [
        drive(place_m, np.add(place_m, (1, 0, 0)), speed_m_s) if speed_m_s else place_m
        for place_m in [(-60, 3, 1.5), (1, 30, 1.5)]
    ]
    there, back = (
        channel(ce.Scene(CROSSROADS), *ends[::way], 1000, diffraction=True).process(np.ones(150))
        for way in (1, -1)
    )
    assert error_db(there[40:], back[40:]) < -90
