import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce
from chanemu.cli.main import main
from tests.reference import Tones, band_limited_noise, error_db

SAMPLES = Path(__file__).parents[1] / "models" / "samples"
CHANNELS = {
    "tdl": lambda: ce.Tdl("TDLD30-700", seed=1),
    "mimo": lambda: ce.Tdl("EVA300", tx_antennas=2, rx_antennas=3, correlation="high", seed=1),
    "static": lambda: ce.Tdl("ETU", seed=1),
    "train": lambda: ce.HighSpeedTrain(station_spacing_m=3),
    "moving": lambda: ce.MovingPropagation(omega_rad_s=20, seed=1),
    "birth-death": lambda: ce.BirthDeath(dwell_s=5e-3, step_s=0.31e-6, seed=1),
}


def replay(trace, x, rate_hz, **settings):
    block = ce.Replay(trace, **settings).prepare(rate_hz)
    return block.process(x), block


@pytest.mark.parametrize("rate_hz", [0.25e6, 7.68e6])
@pytest.mark.parametrize("name", CHANNELS)
def test_a_saved_trace_gives_the_same_channel_at_any_rate(name, rate_hz, tmp_path):
    ce.record_trace(CHANNELS[name](), 0.04).save(tmp_path / "a.trace")
    channel = CHANNELS[name]().prepare(rate_hz)
    x = band_limited_noise(int(0.04 * rate_hz), 2 if name == "mimo" else 1)
    y, block = replay(tmp_path / "a.trace", x, rate_hz)
    # Both filter with their own latency, so delay the input of the quicker one.
    lead = channel.latency_samples - block.latency_samples
    expected = channel.process(np.roll(x, -lead, axis=-1))
    assert error_db(y[..., 200:-20], expected[..., 200:-20]) < -60
    assert not block.counters


def test_a_trace_holds_live_changes():
    fading, x = ce.Fading(doppler_hz=10, seed=1).prepare(1e4), np.ones(3000)
    first = fading.process(x)
    fading.set(doppler_hz=900)
    expected = np.concatenate([first, fading.process(x)])
    assert error_db(replay(ce.record_trace(fading, 0.6), np.ones(6000), 1e4)[0], expected) < -60


def test_sparse_ray_traced_snapshots_keep_their_doppler():
    """Snapshots 50 ms apart, between which the phase turns twelve times."""
    carrier_hz, rate_hz, signal = 2.4e9, 1e6, Tones(count=4)

    def paths(times_s):
        lengths_m = np.array([np.hypot(200 - 30 * times_s, 40), 350 + 21 * times_s])
        delays_s = lengths_m / 299_792_458
        return 100 / lengths_m * np.exp(-2j * np.pi * carrier_hz * delays_s), delays_s

    times_s, n = np.linspace(0, 0.5, 11), np.arange(500_000)
    trace = ce.Trace(times_s + 7, *paths(times_s), carrier_hz=carrier_hz)
    y, block = replay(trace, signal.at(n), rate_hz)
    gains, delays_s = paths(n / rate_hz)
    expected = (gains * signal.at(n - block.latency_samples - delays_s * rate_hz)).sum(axis=0)
    assert error_db(y[40:], expected[40:]) < -60


@pytest.mark.parametrize("unknown", [np.nan, -1])
def test_an_absent_path_needs_no_delay(unknown):
    gains = np.array([np.ones(12), [0] * 6 + [1] * 6])
    delays_s = np.array([np.zeros(12), [unknown] * 6 + [30e-6] * 6])
    x = band_limited_noise(11_000)
    y, block = replay(ce.Trace(np.arange(12) * 1e-3, gains, delays_s), x, 1e6)
    direct, echo = (np.roll(x, block.latency_samples + lag) for lag in (0, 30))
    np.testing.assert_allclose(y[50:3900], direct[50:3900], atol=1e-3)
    np.testing.assert_allclose(y[7100:], (direct + echo)[7100:], atol=1e-3)


@pytest.mark.parametrize(
    ("at_end", "after", "counted"),
    [("hold", [3] * 7, 7), ("silence", [0] * 7, 7), ("loop", [1, 1, 2, 2, 3, 3, 1], 0)],
)
def test_snapshots_that_stand_still_and_what_follows_them(at_end, after, counted):
    trace = ce.Trace([0, 2, 4], [[1, 2, 3]], [0], smooth=False)
    y, block = replay(trace, np.ones(13), 1, at_end=at_end)
    assert y.tolist() == [1, 1, 2, 2, 3, 3, *after]
    assert block.counters["samples_past_trace"] == counted


def test_one_snapshot_is_a_fixed_filter():
    y, _ = replay(ce.Trace([0], [[1], [0.5j]], [0, 3]), np.eye(1, 6)[0], 1)
    assert y.tolist() == [1, 0, 0, 0.5j, 0, 0]


def test_a_version_1_file_opens_whole():
    trace = ce.Trace.load(SAMPLES / "version1.trace")
    assert trace.times_s.tolist() == [0, 0.5, 1]
    assert trace.gains.tolist() == [[[[1, 1j, -1], [0, 0.5, 0.25j]]]]
    np.testing.assert_array_equal(trace.delays_s, [[1e-6, 1.5e-6, 2e-6], [np.nan, 4e-6, 4e-6]])
    assert (trace.carrier_hz, trace.smooth) == (2.4e9, True)


def test_the_command_records_what_run_applies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = ["run", "-i", "tone:?duration_s=0.1", "--rate", "1M", "--seed", "5"]
    assert main(["trace", "tdl:EVA70", "--duration", "100ms", "-o", "a.trace", "--seed", "5"]) == 0
    assert main([*run, "-o", "live.cf32", "tdl:EVA70"]) == 0
    assert main([*run, "-o", "replayed.cf32", "replay:a.trace"]) == 0
    assert error_db(np.fromfile("replayed.cf32", "c8"), np.fromfile("live.cf32", "c8")) < -60
    before = Path("a.trace").read_bytes()
    assert main(["trace", "tdl:EVA70", "--duration", "1", "-o", "a.trace"]) == 2
    assert main(["trace", "replay:a.trace", "--duration", "1", "-o", "a.trace", "--force"]) == 2
    assert Path("a.trace").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 0], [[1, 1]], [0]), "never falls"),
        (([0, 1], [[1], [1]], [0]), r"shaped \(paths, times\)"),
        (([0, 1], [[1, np.nan]], [0]), "finite"),
        (([0, 1], [[1, 1]], [0, 0]), "to match the gains"),
        (([0, 1], [[1, 1]], [-1]), "path 0 has a gain"),
        (([0, 1], [[1, 1]], [[100, 130]]), "give delays in seconds"),
    ],
)
def test_wrong_arrays_are_refused(arguments, message):
    with pytest.raises(ce.InputError, match=message):
        ce.Trace(*arguments)


@pytest.mark.parametrize(
    ("extra", "message"),
    [({"chanemu_trace_version": 2}, "upgrade chanemu"), ({"gains": [{}]}, "must hold numbers")],
)
def test_wrong_files_are_refused(extra, message, tmp_path):
    np.savez(tmp_path / "a.npz", **({"times_s": [0], "gains": [[1]], "delays_s": [0]} | extra))
    with pytest.raises(ce.InputError, match=message):
        ce.Trace.load(tmp_path / "a.npz")


def test_a_false_header_allocates_nothing(tmp_path):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile(tmp_path / "a.trace", "w") as archive:
        archive.writestr("times_s.npy", header.getvalue())
    with pytest.raises(ce.InputError, match="cut short"):
        ce.Trace.load(tmp_path / "a.trace")


def test_a_damaged_file_is_refused_or_read_right(tmp_path):
    raw, rng, refused = (SAMPLES / "version1.trace").read_bytes(), np.random.default_rng(0), 0
    for _ in range(300):
        damaged = bytearray(raw)
        damaged[rng.integers(len(raw))] ^= 1 << rng.integers(8)
        (tmp_path / "a.trace").write_bytes(
            damaged[: rng.choice([len(raw), rng.integers(len(raw))])]
        )
        try:
            trace = ce.Trace.load(tmp_path / "a.trace")
        except ce.InputError:
            refused += 1
        else:
            assert (trace.gains[0, 0, 1, 2], trace.carrier_hz, trace.smooth) == (0.25j, 2.4e9, True)
    assert refused > 200


def test_the_command_never_replaces_a_route_named_with_options(tmp_path):
    (route := tmp_path / "route.csv").write_text(text := "east_m,north_m\n0,0\n100,0\n")
    ends = f"transmitter={route}?speed_m_s=10,receiver=[0,50,9]"
    block = f"pathloss:{ends},carrier_hz=1G,noise_figure_db=7"
    assert main(["trace", block, "-o", str(route), "--force"]) == 2
    assert route.read_text() == text
    assert main(["trace", block, "-o", str(tmp_path / "route.trace")]) == 0
