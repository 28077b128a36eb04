import numpy as np
import pytest

import chanemu as ce
from tests.reference import band_limited_noise, error_db, in_pieces, sum_of_paths

COUNT = 2**16


def error_against_truth_db(tdl, rate_hz, start=0, edge=0.4):
    tdl.prepare(rate_hz).seek(start)
    x = band_limited_noise(COUNT, tdl.tx_antennas, edge)
    y = np.atleast_2d(in_pieces(tdl, x, [1000, 31_720]))
    delays = np.array(tdl.delays_s) * rate_hz + tdl.latency_samples
    expected = sum_of_paths(x, tdl.path_gains(start, COUNT), delays)
    return error_db(y[:, tdl.memory_samples :], expected[:, tdl.memory_samples :])


@pytest.mark.parametrize("rate_hz", [1.92e6, 7.68e6, 30.72e6, 122.88e6])
@pytest.mark.parametrize("doppler_hz", [0, 5, 70, 300, 2000])
@pytest.mark.parametrize("profile", ["EPA", "EVA", "ETU"])
def test_output_is_the_sum_of_exactly_delayed_paths(profile, doppler_hz, rate_hz):
    tdl = ce.Tdl(profile, doppler_hz=doppler_hz, seed=1)
    assert error_against_truth_db(tdl, rate_hz) < -60
    assert tdl.latency_samples <= 16


@pytest.mark.parametrize("frequency", [-0.4, 0.4])
def test_a_tone_at_the_band_edge_is_as_accurate(frequency):
    tdl = ce.Tdl("EVA", doppler_hz=2000, seed=3).prepare(30.72e6)
    x = np.exp(2j * np.pi * frequency * np.arange(COUNT))
    delays = np.array(tdl.delays_s) * 30.72e6 + tdl.latency_samples
    expected = x * (np.exp(-2j * np.pi * frequency * delays) @ tdl.path_gains(0, COUNT)[0, 0])
    assert error_db(tdl.process(x)[200:], expected[200:]) < -60


def test_accuracy_holds_a_month_in():
    month = int(31 * 86400 * 30.72e6)
    assert error_against_truth_db(ce.Tdl("ETU300", seed=1), 30.72e6, month) < -60


@pytest.mark.parametrize(("tx", "rx"), [(1, 2), (2, 1), (2, 2), (4, 4), (8, 8)])
def test_several_antennas(tx, rx):
    profile = "TDLC300-100" if tx < 8 else ce.DelayProfile([0, 1.01e-6], [0, -3], doppler_hz=100)
    tdl = ce.Tdl(profile, tx_antennas=tx, rx_antennas=rx, correlation="medium", seed=1)
    assert error_against_truth_db(tdl, 30.72e6) < -60


def test_an_echo_a_third_of_a_second_late():
    tdl = ce.Tdl(delays_s=[0, 0.3], powers_db=[0, 0], doppler_hz=10, seed=1).prepare(1.92e6)
    x = np.zeros(600_000, np.complex64)
    x[10] = 1
    y = tdl.process(x)
    assert np.flatnonzero(y).tolist() == [10, 576_010]
    assert y[576_010] == pytest.approx(tdl.path_gains(576_010, 1)[0, 0, 1, 0], abs=1e-3)


def test_a_live_change_of_doppler_keeps_the_ground_truth():
    tdl, x = ce.Tdl("EVA5", seed=1).prepare(7.68e6), band_limited_noise(COUNT)
    pieces = []
    for piece, doppler_hz in zip(np.split(x, 4), [1500, 0, 70, 70], strict=True):
        pieces.append(tdl.process(piece))
        tdl.set(doppler_hz=doppler_hz)
    delays = np.array(tdl.delays_s) * 7.68e6 + tdl.latency_samples
    expected = sum_of_paths(x, tdl.path_gains(0, COUNT), delays)[0]
    assert error_db(np.concatenate(pieces)[100:], expected[100:]) < -60


@pytest.mark.parametrize(
    ("mode", "taps"),
    [
        ("nearest", {2: 1, 8: 1}),
        ("floor", {2: 1, 7: 1}),
        ("ceil", {3: 1, 8: 1}),
        ("split", {2: 0.75, 3: 0.25, 7: 0.4, 8: 0.6}),
    ],
)
def test_interpolation_modes_place_the_energy(mode, taps):
    tdl = ce.Tdl(delays_s=[2.25e-6, 7.6e-6], powers_db=[0, 0], interpolation=mode, seed=1)
    response = tdl.prepare(1e6).process(np.eye(1, 40)[0])
    gains = tdl.path_gains(0, 1)[0, 0, :, 0]
    expected = np.zeros(40, complex)
    for tap, energy in taps.items():
        expected[tap] = gains[int(tap > 5)] * np.sqrt(energy)
    assert tdl.latency_samples == 0
    np.testing.assert_allclose(response, expected, atol=1e-6)


@pytest.mark.parametrize("mode", ["floor", "ceil", "sinc"])
def test_a_delay_of_whole_samples_is_not_moved_by_rounding(mode):
    delays_s = [k / 30.72e6 for k in range(0, 200, 7)]
    tdl = ce.Tdl(delays_s=delays_s, powers_db=[0] * 29, interpolation=mode, seed=1)
    response = tdl.prepare(30.72e6).process(np.eye(1, 256)[0])
    assert np.flatnonzero(np.abs(response) > 1e-5).tolist() == list(range(0, 200, 7))


def test_paths_have_their_powers_and_are_uncorrelated():
    cycles = 20_000
    gains = ce.Tdl("EVA", doppler_hz=250, seed=1).prepare(1000).path_gains(0, 4 * cycles)[0, 0]
    powers = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
    unit = gains / np.sqrt(powers / powers.sum())[:, None]
    # Each entry has a deviation of about 1 / √cycles.
    np.testing.assert_allclose(unit @ unit.conj().T / (4 * cycles), np.eye(9), atol=4 / cycles**0.5)


def test_powers_are_absolute_without_normalising():
    arguments = {"delays_s": [0, 1e-3], "powers_db": [-10, -10], "seed": 1}
    plain, absolute = ce.Tdl(**arguments), ce.Tdl(**arguments, normalize=False)
    ratio = absolute.prepare(1e3).path_gains(0, 1) / plain.prepare(1e3).path_gains(0, 1)
    np.testing.assert_allclose(ratio, 0.2**0.5, rtol=1e-5)


def test_a_seed_is_drawn_and_reported():
    first, second = (ce.Tdl("EPA5").prepare(1e6) for _ in range(2))
    assert first.seed != second.seed
    again = ce.Tdl("EPA5", seed=first.seed).prepare(1e6)
    np.testing.assert_array_equal(again.path_gains(0, 9), first.path_gains(0, 9))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs a profile"),
        ({"profile": "EVAA"}, "did you mean EVA"),
        ({"profile": "EVA", "doppler": 5}, "did you mean doppler_hz"),
        ({"profile": "EVA", "doppler_hz": -1}, "at least 0"),
        ({"profile": "EVA", "doppler_hz": 1e6}, "half the sample rate"),
        ({"profile": "EVA70", "doppler_hz": 5}, "already names a Doppler"),
        ({"profile": "EVA", "speed_m_s": 5}, "needs carrier_hz"),
        ({"profile": "EVA", "speed_m_s": 5, "carrier_hz": 1e9, "doppler_hz": 1}, "not both"),
        ({"profile": "EVA", "sinusoids": 8}, "do not apply to young"),
        ({"profile": "EVA", "interpolation": "cubic"}, "interpolation"),
        ({"profile": "EVA", "tx_antennas": 9}, "at most 8"),
        ({"profile": "TDL-A"}, "needs a delay spread"),
        ({"delays_s": [0, 1e-6], "powers_db": [0]}, "2 delays_s but 1 powers_db"),
        ({"delays_s": [0, 300], "powers_db": [0, 0]}, "delays are in seconds"),
        ({"delays_s": [0, np.nan], "powers_db": [0, 0]}, "finite"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ce.InputError, match=f"^Tdl: .*{message}"):
        ce.Tdl(**arguments).prepare(1e6)


def test_the_wrong_number_of_antennas_is_refused():
    with pytest.raises(ce.InputError, match="has 1 transmit antenna, but the input has 2"):
        ce.Tdl("EVA").prepare(1e6).process(np.zeros((2, 10)))
