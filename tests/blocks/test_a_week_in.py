"""Every block against its formula after a week at 122.88 Msps, and seeks through long ramps."""

import math
from fractions import Fraction

import numpy as np
import pytest

import chanemu as ce
from chanemu.blocks.timeline.ramps import Ramp
from tests.blocks.test_contract import EXAMPLES
from tests.reference import Tones, error_db, power_db

pytestmark = pytest.mark.filterwarnings("ignore:.*adds no noise")

RATE_HZ, WEEK_S = 122_880_000, 604_800
LATE, COUNT, SETTLED = WEEK_S * RATE_HZ + 12_345_677, 20_000, slice(3000, None)
LIGHT_M_S, CARRIER_HZ = 299_792_458, 2.4e9
N, TONES, ONES = np.arange(COUNT), Tones(count=3), np.ones(COUNT, np.complex64)
MEMORYLESS = ["amplifier", "correlate", "dc", "gain", "iq", "quantize"]
CHANNELS = ["birth-death", "delay", "fading", "fading-fast", "moving", "replay", "tdl", "train"]
TESTED_ALONE = {ce.Awgn, ce.ClockOffset, ce.FrequencyOffset, ce.Interferer, ce.KnifeEdge}
TESTED_ALONE |= {ce.PathLoss, ce.PhaseNoise, ce.RayTraced, ce.Resampler}


def late(block, x=ONES):
    block.prepare(RATE_HZ).seek(LATE)
    return block.process(x)


def share_of(period_s):
    """Return how far each late sample is through a period, with whole ones taken off exactly."""
    step = 1 / (Fraction(period_s) * RATE_HZ)
    return (float(LATE * step % 1) + N * float(step)) % 1


def tone(frequency_hz):
    return np.exp(2j * np.pi * share_of(1 / Fraction(frequency_hz)))


def test_every_block_is_tried():
    listed = {type(EXAMPLES[name][1]()) for name in MEMORYLESS + CHANNELS}
    assert listed | TESTED_ALONE == set(ce.registered_blocks())


@pytest.mark.parametrize("name", MEMORYLESS)
def test_a_block_without_memory_is_as_at_first(name):
    antennas, make = EXAMPLES[name]
    x = np.tile(TONES.at(N), (antennas, 1))
    np.testing.assert_array_equal(late(make(), x), make().prepare(RATE_HZ).process(x))


@pytest.mark.parametrize("name", CHANNELS)
def test_a_channel_applies_its_paths_and_they_move_smoothly(name):
    y = np.atleast_2d(late(channel := EXAMPLES[name][1](), TONES.at(N)))
    gains, delays = channel.path_gains(LATE, COUNT), channel.path_delays_s(LATE, COUNT) * RATE_HZ
    expected = (gains[:, 0] * TONES.at(N - channel.latency_samples - delays)).sum(axis=1)
    assert error_db(y[:, SETTLED], expected[:, SETTLED]) < -60
    assert np.abs(np.diff(gains, 2)).max() < 1e-4


def test_sinusoids_keep_their_phase():
    frequency_hz = 31_234_567.891
    assert error_db(late(ce.FrequencyOffset(frequency_hz)), tone(frequency_hz)) < -100
    interferer = ce.Interferer(power_db=0, offset_hz=frequency_hz)
    assert error_db(late(interferer, 0 * ONES), tone(frequency_hz)) < -100
    sight = ce.Fading(900, k_factor_db=200, los_doppler_ratio=0.5, seed=1).prepare(RATE_HZ)
    assert error_db(sight.path_gains(0, 1).item() * tone(450), late(sight)) < -60


def test_sweeps_and_pulses_keep_time():
    chirp = ce.Interferer("chirp", power_db=0, bandwidth_hz=1e7, sweep_s=77e-6)
    share = share_of("77e-6")
    assert error_db(late(chirp, 0 * ONES), np.exp(1j * np.pi * 770 * share * (share - 1))) < -80
    pulsed = ce.Interferer(power_db=0, pulse_width_s=1e-5, pulse_period_s=7e-5)
    is_on = 5 * (LATE + N) % 43_008 < 6144  # in fifths of a sample
    np.testing.assert_array_equal(late(pulsed, 0 * ONES) != 0, is_on)


def test_noise_keeps_its_level():
    for block in ce.Awgn(0, seed=1), ce.Interferer("noise", power_db=0, bandwidth_hz=1e8, seed=1):
        assert power_db(late(block, 0 * ONES)) == pytest.approx(0, abs=0.15)
    y = late(ce.PhaseNoise(100, seed=1))
    assert np.angle(y[1:] / y[:-1]).var() == pytest.approx(2 * np.pi * 100 / RATE_HZ, rel=0.05)
    y = late(ce.PhaseNoise(offsets_hz=[1e3], levels_dbc_per_hz=[-120], seed=1))
    assert np.angle(y).var() == pytest.approx(1e-12 * RATE_HZ, rel=0.05)


@pytest.mark.parametrize(
    ("block", "ratio"),
    [(ce.ClockOffset(7.3), Fraction("1.0000073")), (ce.Resampler(1e8), Fraction(10**8, RATE_HZ))],
)
def test_a_resampler_keeps_time(block, ratio):
    tones = Tones(count=3, edge=0.3)
    y, nominal = late(block, tones.at(N)), ratio if ratio < 1 else 1
    first = math.ceil(LATE * ratio) / ratio - LATE - block.latency_samples / nominal
    assert error_db(y[SETTLED], tones.at(float(first) + N[: len(y)] / float(ratio))[SETTLED]) < -60


def test_the_moving_conditions_keep_time():
    late(moving := ce.MovingPropagation("lte2"))
    expected_s = 5e-6 * (1 + np.sin(0.13 * (LATE + N) / RATE_HZ))
    np.testing.assert_allclose(moving.path_delays_s(LATE, COUNT)[0], expected_s, rtol=0, atol=1e-13)
    train = ce.HighSpeedTrain(speed_m_s=100, station_spacing_m=300)
    y = late(train)  # a week is a whole number of its periods
    train.seek(LATE - WEEK_S * RATE_HZ)
    assert error_db(y, train.process(ONES)) < -60


@pytest.mark.parametrize("at_end", ["loop", "stop"])
@pytest.mark.parametrize(
    "make",
    [
        lambda **ends: ce.PathLoss("free-space", **ends),
        lambda **ends: ce.KnifeEdge([50], heights_m=[-1e7], **ends),
        lambda **ends: ce.RayTraced(ce.Scene(ground=None), **ends),
    ],
    ids=["pathloss", "knife-edge", "raytraced"],
)
def test_a_drive_follows_friis(make, at_end):
    """The receiver moves straight away as the week ends, which is a whole number of laps."""
    if at_end == "loop":
        times_s, east_m = [0, 2, 5, 6], [100, 160, 70, 100]
    else:
        times_s, east_m = [0, WEEK_S - 1, WEEK_S + 2], [70, 70, 160]
    route = ce.Trajectory(positions_m=[(x, 0, 2) for x in east_m], times_s=times_s, at_end=at_end)
    channel = make(transmitter=(0, 0, 2), receiver=route, carrier_hz=CARRIER_HZ)
    y = late(channel)
    early_s = 6 if at_end == "loop" else WEEK_S
    east_m = route.positions_at(early_s + (LATE % RATE_HZ + N) / RATE_HZ)
    wavelengths = east_m[:, 0] * CARRIER_HZ / LIGHT_M_S
    expected = np.exp(-2j * np.pi * wavelengths) / (4 * np.pi * wavelengths)
    assert error_db(y[SETTLED], expected[SETTLED]) < -60


PLACES = {"distance_m": 50, "carrier_hz": CARRIER_HZ, "noise_figure_db": 7, "seed": 1}
RAMPS = {
    "gain": (ce.Gain, {"gain_db": -9, "phase_rad": 3}),
    "noise": (lambda: ce.Awgn(20, seed=1), {"snr_db": 0}),
    "offset": (ce.FrequencyOffset, {"offset_hz": 300}),
    "interferer": (lambda: ce.Interferer(cir_db=9), {"cir_db": 0, "offset_hz": 300}),
    "quantizer": (lambda: ce.Quantizer(3), {"full_scale_db": 9}),
    "clock": (lambda: ce.ClockOffset(0), {"offset_ppm": 900}),
    "linewidth": (lambda: ce.PhaseNoise(1, seed=1), {"linewidth_hz": 9}),
    "doppler": (lambda: ce.Fading(1, seed=1), {"doppler_hz": 70}),
    "motion": (
        lambda: ce.Fading(speed_m_s=1, carrier_hz=1e9, seed=1),
        {"speed_m_s": 9, "carrier_hz": 2e9},
    ),
    "k-factor": (lambda: ce.Fading(9, k_factor_db=0, seed=1), {"k_factor_db": 9}),
    "budget": (lambda: ce.PathLoss(**PLACES), {"tx_gain_db": 9, "noise_figure_db": 3}),
}


@pytest.fixture
def steps(monkeypatch):
    """Count the steps of ramps, and have blocks remember few of them."""
    monkeypatch.setattr("chanemu.blocks.timeline.ramps._MOST_LASTING_STEPS", 64)
    monkeypatch.setattr("chanemu.blocks.channels.fading_channel.REMEMBERED_CHANGES", 8)
    made, value_after = [], Ramp.value_after
    monkeypatch.setattr(Ramp, "value_after", lambda *given: made.append(1) or value_after(*given))
    return made


@pytest.mark.parametrize(("make", "change"), RAMPS.values(), ids=list(RAMPS))
def test_a_seek_through_a_ramp_takes_few_steps_however_long_it_is(make, change, steps):
    (block := make()).set(**change, ramp_s=2 * WEEK_S)
    before = {name: getattr(block, name) for name in change}
    late(block, ONES[:9])
    assert len(steps) < 300
    for name, last in change.items():
        assert getattr(block, name) == pytest.approx((before[name] + last) / 2, rel=0.02)


@pytest.mark.parametrize(("make", "change"), RAMPS.values(), ids=list(RAMPS))
def test_such_a_seek_lands_where_the_stream_would(make, change, steps):
    sought, streamed, x = make(), make(), TONES.at(N[:900])
    for block in sought, streamed:
        block.prepare(8000).set(**change, at_sample=77, ramp_s=1.1)
    sought.seek(8400)
    streamed.process(np.zeros(8400))
    assert error_db(sought.process(x), streamed.process(x)) < -90


def test_a_week_long_ramp_of_frequency_is_a_chirp():
    (offset := ce.FrequencyOffset()).set(offset_hz=100, ramp_s=2 * WEEK_S)
    cycles = Fraction(100, 2 * WEEK_S) / 2 * Fraction(LATE, RATE_HZ) ** 2
    expected = np.exp(2j * np.pi * (float(cycles % 1) + 50 * N / RATE_HZ))
    assert error_db(late(offset), expected) < -80
