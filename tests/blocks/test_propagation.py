"""PathLoss, KnifeEdge and the link budget that they share."""

import json

import numpy as np
import pytest

import chanemu as ce
from chanemu.blocks.specs import build_block, parse_spec
from chanemu.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:.*adds no noise")

C = 299_792_458
WAVELENGTH_M = 0.125
CARRIER = {"carrier_hz": C / WAVELENGTH_M}


def line(start, end, duration_s):
    return ce.Trajectory(times_s=[0, duration_s], positions_m=[start, end])


def tone_through(block, rate_hz, count):
    return block.prepare(rate_hz).process(np.ones(count + 64, np.complex64))[64:]


def friis(length_m):
    return WAVELENGTH_M / (4 * np.pi * length_m) * np.exp(-2j * np.pi * length_m / WAVELENGTH_M)


def power_db(x):
    return 10 * np.log10(np.mean(np.abs(x) ** 2))


def test_a_distance_gives_the_gain_phase_and_delay_of_friis():
    length_m = 40 * C / 10e6
    block = ce.PathLoss(distance_m=length_m, **CARRIER).prepare(10e6)
    impulse = np.eye(1, 64, dtype=np.complex64)[0]
    expected = np.roll(impulse, 40) * friis(length_m)
    np.testing.assert_allclose(block.process(impulse), expected, atol=1e-5 * abs(friis(length_m)))


@pytest.mark.parametrize("angle", [0, 1, np.pi / 2, 2.5])
@pytest.mark.parametrize("moving", ["transmitter", "receiver"])
def test_a_tone_shows_the_doppler_shift(angle, moving):
    ends = dict.fromkeys(["transmitter", "receiver"], (1e5, 0, 2))
    ends[moving] = line((0, 0, 2), (30 * np.cos(angle), 30 * np.sin(angle), 2), 1)
    y = tone_through(ce.PathLoss(**ends, **CARRIER), 1e4, 2000)
    shift_hz = np.angle(np.vdot(y[:-1], y[1:])) * 1e4 / (2 * np.pi)
    assert shift_hz == pytest.approx(30 * np.cos(angle) / WAVELENGTH_M, abs=0.02)


def test_two_rays_are_two_paths_that_beat_along_a_route():
    route = line((20, 0, 1.5), (120, 0, 1.5), 2)
    block = ce.PathLoss("two-ray", transmitter=(0, 0, 10), receiver=route, **CARRIER)
    y = tone_through(block, 2e4, 39_000)
    ground_m = 20 + 50 * np.arange(64, 39_064) / 2e4
    lengths_m = np.hypot(ground_m, [[8.5], [11.5]])
    error = (y - friis(lengths_m[0]) + friis(lengths_m[1])) / friis(lengths_m[0])
    assert power_db(error) < -55
    np.testing.assert_allclose(block.path_delays_s(64, 39_000), lengths_m / C)


@pytest.mark.parametrize("model", ["two-ray", "tr38901-uma-nlos", "winner2-c2-los"])
def test_loss_only_is_a_real_gain_by_the_model(model):
    route = line((100, 0, 1.5), (110, 0, 1.5), 1)
    block = ce.PathLoss(model, transmitter=route, receiver=(0, 0, 25), loss_only=True, **CARRIER)
    y = block.prepare(1e4).process(np.ones(5000, np.complex64))
    link = {"distance_m": 100 + np.arange(5000) / 1e3, "base_height_m": 25}
    expected = 10 ** (-ce.path_loss_db(model, carrier_hz=CARRIER["carrier_hz"], **link) / 20)
    np.testing.assert_allclose(y, expected, atol=2e-3 * expected.max())
    assert block.latency_samples == 0


def test_the_budget_sets_the_level_and_the_snr():
    block = ce.PathLoss(
        "log-distance",
        reference_loss_db=60,
        distance_m=100,
        carrier_hz=1e9,
        tx_power_dbm=23,
        signal_power_db=-12,
        tx_gain_db=2,
        rx_gain_db=5,
        noise_figure_db=7,
        reference_dbm=-70,
        seed=1,
    ).prepare(1e6)
    received_dbm, noise_dbm = 23 + 2 + 5 - 120, -173.975 + 60 + 7
    assert block.received_power_dbm([0, 9]) == pytest.approx([received_dbm] * 2)
    assert block.snr_db(0) == pytest.approx(received_dbm - noise_dbm, abs=1e-3)
    count = 100_000
    y = block.process(np.full((2, count), 10 ** (-12 / 20), np.complex64))[:, 64:]
    noise, tolerance_db = y - y.mean(), 4 * 4.34 / np.sqrt(count)
    assert power_db(y.mean()) == pytest.approx(received_dbm + 70, abs=tolerance_db)
    assert power_db(noise) == pytest.approx(noise_dbm + 70, abs=tolerance_db)
    assert abs(np.corrcoef(noise)[0, 1]) < 4 / np.sqrt(count)
    for gains in block.path_gains(0, 1), ce.record_trace(block, 1).gains:
        assert power_db(gains) == pytest.approx(received_dbm + 70 + 12, abs=1e-3)
    block.set(noise_figure_db=17)
    louder = block.process(np.zeros((2, count), np.complex64))[:, 64:]
    assert power_db(louder) == pytest.approx(noise_dbm + 80, abs=tolerance_db)


def test_shadowing_belongs_to_the_place_and_does_not_click():
    route = ce.Trajectory(positions_m=[(100, 0), (200, 0)], speed_m_s=20, at_end="loop")
    link = {"transmitter": (0, 0, 10), "receiver": route, "loss_only": True, **CARRIER}
    block = ce.PathLoss("tr38901-umi-nlos", shadowing=True, seed=5, **link)
    y = tone_through(block, 1e4, 2**15)
    times_s = np.linspace(0.5, 4.5, 50)
    median_dbm = ce.PathLoss("tr38901-umi-nlos", **link).prepare(1e4).received_power_dbm(times_s)
    shadows_db = ce.shadowing_db(
        (0, 0), route.positions_at(times_s), sigma_db=7.82, decorrelation_m=13, seed=5
    )
    for visit_s in times_s, 10 - times_s, 1000 + times_s:
        assert block.received_power_dbm(visit_s) == pytest.approx(median_dbm - shadows_db, abs=1e-3)
    spectrum = np.abs(np.fft.rfft(y.real * np.hanning(len(y)))) ** 2
    assert spectrum[np.fft.rfftfreq(len(y), 1e-4) > 100].sum() < 1e-6 * spectrum.sum()


def test_turning_into_a_side_street_has_no_step():
    route = line((100, 0, 1.5), (100, 50, 1.5), 50)
    block = ce.PathLoss("winner2-b1-nlos", transmitter=(0, 0, 10), receiver=route, **CARRIER)
    block.set(carrier_hz=2.5e9)
    loss_db = 30 - block.prepare(1e3).received_power_dbm(np.linspace(0, 50, 5001))
    assert loss_db[[0, -1]] == pytest.approx([80.38, 110.97], abs=0.01)
    assert np.abs(np.diff(loss_db)).max() < 0.1


@pytest.mark.filterwarnings("error:.*adds no noise")
def test_only_noise_after_the_loss_ends_the_warning():
    def loss():
        return ce.PathLoss(distance_m=500, **CARRIER)

    (loss() >> ce.Gain(3) >> ce.Awgn(noise_power_db=-90)).prepare(1e6)
    for chain in ce.Awgn(snr_db=10) >> loss(), loss() >> ce.Awgn():
        with pytest.warns(ce.ChanemuWarning, match="adds no noise"):
            chain.prepare(1e6)


def test_a_function_is_a_model():
    block = ce.PathLoss(lambda distance_m, carrier_hz: distance_m / 10, distance_m=400, **CARRIER)
    assert abs(block.prepare(1e6).path_gains(0, 1).item()) == pytest.approx(0.01)


def test_each_warning_is_given_once():
    block = ce.PathLoss("winner2-a1-los", distance_m=500, carrier_hz=2e9)
    with pytest.warns(ce.ChanemuWarning) as caught:
        block.prepare(1e6).prepare(2e6).seek(5)
    noise, distance = (str(warning.message) for warning in caught)
    assert "noise_figure_db" in noise
    assert "3 to 100, not 500" in distance


def test_the_command_line_warns_in_one_line_and_takes_the_recordings_carrier(tmp_path, capsys):
    files = [str(tmp_path / f"{name}.sigmf-meta") for name in ("in", "out")]
    np.ones(1000, np.complex64).tofile(tmp_path / "in.sigmf-data")
    recording = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.0.0"}
    captures = [{"core:sample_start": 0, "core:frequency": 2e9}]
    (tmp_path / "in.sigmf-meta").write_text(json.dumps({"global": recording, "captures": captures}))
    spec = "pathloss:transmitter=[0,0,2],receiver=[100,0,2]"
    assert main(["run", "-i", files[0], "-o", files[1], spec, spec]) == 0
    warnings = [line for line in capsys.readouterr().err.splitlines() if "arning" in line]
    assert [line[:26] for line in warnings] == ["chanemu: warning: PathLoss"]
    y = np.fromfile(tmp_path / "out.sigmf-data", np.complex64)
    assert power_db(y[100:900]) == pytest.approx(-2 * 78.47, abs=0.02)


def test_a_route_is_found_beside_its_flowgraph_file(tmp_path):
    (tmp_path / "walk.csv").write_text("time,x,y\n0,10,0\n5,20,0\n")
    looped = {"receiver": {"path": "walk.csv", "at_end": "loop"}}
    block = build_block(parse_spec("pathloss:transmitter=walk.csv"), looped, tmp_path)
    assert (block.transmitter.duration_s, block.receiver.duration_s) == (5, 10)


def test_ends_in_degrees_share_one_frame():
    mast, car = ({"latitude_deg": north, "longitude_deg": 25} for north in (60, 60.001))
    block = ce.PathLoss(transmitter=mast, receiver=car, **CARRIER).prepare(1e6)
    assert block.path_delays_s(0, 1)[0, 0] * C == pytest.approx(111.412, abs=1e-3)


@pytest.mark.parametrize(("tips", "axis"), [("heights_m", 2), ("north_m", 1)])
def test_passing_an_edge_gives_the_fresnel_field_with_its_phase(tips, axis):
    def place(east_m, across_m):
        return np.array([east_m, 0, 0]) + across_m * np.eye(3)[axis]

    route = line(place(1000, 65), place(1000, 35), 3)
    block = ce.KnifeEdge(500, **{tips: 50}, transmitter=place(0, 50), receiver=route, **CARRIER)
    y = tone_through(block, 1e4, 29_000)
    above_m = 15 - np.arange(64, 29_064) / 1e3
    v = -above_m / 2 * np.sqrt(2 * 1000 / (WAVELENGTH_M * 500 * 500))
    np.testing.assert_allclose(y / friis(np.hypot(1000, above_m)), ce.knife_edge_gain(v), atol=3e-3)


def test_in_deep_shadow_the_path_goes_over_the_edge():
    route = line((130, 0, 10), (140, 0, 10), 1)
    block = ce.KnifeEdge(100, heights_m=50, transmitter=(0, 0, 50), receiver=route, **CARRIER)
    gains = block.prepare(1e5).path_gains(0, 2).ravel()
    assert block.path_delays_s(0, 1)[0, 0] * C == pytest.approx(150)
    shift_hz = np.angle(gains[1] / gains[0]) * 1e5 / (2 * np.pi)
    assert shift_hz == pytest.approx(-10 * 0.6 / WAVELENGTH_M, abs=0.05)


def test_the_field_behind_several_edges_is_continuous_and_reciprocal():
    route = ce.Trajectory(positions_m=[(20, 5, 30), (200, 5, 30), (200, 5, 1)], speed_m_s=30)
    screens = {"east_m": [90, 40, 150], "heights_m": [14, 12, 13], **CARRIER}
    there = ce.KnifeEdge(transmitter=(0, 0, 10), receiver=route, **screens).prepare(15e3)
    back = ce.KnifeEdge(transmitter=route, receiver=(0, 0, 10), **screens).prepare(15e3)
    gains = there.path_gains(0, 105_000).ravel()
    # A sample is 2 mm of the route, which turns the phase by up to 0.1 rad.
    assert np.abs(gains[1:] / gains[:-1] - 1).max() < 0.11
    assert np.abs(np.diff(np.log(np.abs(gains)))).max() < 0.01
    np.testing.assert_allclose(back.path_gains(100_000, 99).ravel(), gains[100_000:100_099], 1e-5)


ENDS = {"transmitter": (0, 0, 9), "receiver": line((9, 0, 1), (99, 0, 1), 1)}


@pytest.mark.parametrize(
    ("kind", "settings", "cause"),
    [
        (ce.PathLoss, {}, "needs distance_m"),
        (ce.PathLoss, {"distance_m": 9, **ENDS}, "not both"),
        (ce.PathLoss, {"distance_m": 9, "carrier_hz": None}, "carrier_hz=2.4G"),
        (ce.PathLoss, {"distance_m": 9, "shadowing": True}, "give sigma_db"),
        (ce.PathLoss, {"sigma_db": 4, **ENDS}, "give decorrelation_m"),
        (ce.PathLoss, {"base_height_m": 4, **ENDS}, "positions have their own"),
        (ce.PathLoss, {"carrier_hz": 1e11, **ENDS}, "half the sample rate"),
        (ce.KnifeEdge, {"east_m": 50, "heights_m": 5, **ENDS}, "receiver goes through"),
        (ce.KnifeEdge, {"east_m": 5, **ENDS}, "heights_m"),
        (ce.KnifeEdge, {"east_m": 5, "heights_m": 5}, "needs a transmitter"),
    ],
)
def test_a_mistake_is_named(kind, settings, cause):
    with pytest.raises(ce.InputError, match=cause):
        kind(**CARRIER | settings).prepare(1e4)
