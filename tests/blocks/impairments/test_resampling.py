import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

import chanemu as ce
from tests.reference import Tones, band_limited_noise, error_db, in_pieces, power_db

RATES_HZ = [
    (48e3, 44.1e3),
    (44.1e3, 48e3),
    (30.72e6, 1.92e6),
    (8e3, 48e3),
    (1e6, 1e6 * math.pi),
    (1e6, 1e6 / math.e),
    (1e6, 1.083e6),
    (1024e3, 1e3),
    (1e3, 1024e3),
]


def tone(cycles, times):
    return np.exp(2j * np.pi * cycles * times)


@pytest.mark.parametrize(("before_hz", "after_hz"), RATES_HZ)
def test_every_tone_in_the_band_comes_out_exact(before_hz, after_hz):
    step = before_hz / after_hz
    n = np.arange(round(120 * max(step, 1)))
    block = ce.Resampler(after_hz).prepare(before_hz)
    for cycles in np.linspace(-0.4, 0.4, 21) / max(step, 1):
        block.reset()
        y = block.process(tone(cycles, n))
        assert len(y) == math.ceil(len(n) * Fraction(repr(after_hz)) / Fraction(repr(before_hz)))
        exact = tone(cycles, (np.arange(len(y)) - block.latency_samples) * step)
        assert error_db(y[block.memory_samples :], exact[block.memory_samples :]) < -60


@pytest.mark.parametrize("step", [1.3, math.e, 16])
def test_what_would_alias_into_the_band_is_stopped(step):
    block = ce.Resampler(1e6 / step).prepare(1e6)
    for cycles in np.linspace(0.6 / step, 0.5, 60):
        block.reset()
        assert power_db(block.process(tone(cycles, np.arange(2000)))[30:]) < -60


def test_it_agrees_with_scipy():
    x = band_limited_noise(160 * 500, antennas=2, edge=0.36)
    block = ce.Resampler(44.1e3).prepare(48e3)
    expected = np.roll(signal.resample(x, 147 * 500, axis=1), block.latency_samples, axis=1)
    assert error_db(block.process(x)[:, 30:], expected[:, 30:]) < -60


def test_each_output_comes_with_the_input_at_its_time():
    block = ce.Resampler(3e3).prepare(7e3)
    counts = np.cumsum([len(block.process(np.ones(1))) for _ in range(70)])
    assert counts.tolist() == [math.ceil(n * Fraction(3, 7)) for n in range(1, 71)]


def test_time_has_not_drifted_after_years():
    x = band_limited_noise(1000)
    block = ce.Resampler(44.1e3).prepare(48e3)
    first = block.process(x)
    block.seek(160 * 10**15)
    np.testing.assert_array_equal(block.process(x), first)


@pytest.mark.parametrize("ppm", [-10_000, -20, 0.5, 100, 10_000])
def test_a_clock_offset_scales_time_and_the_count(ppm):
    tones, count = Tones(count=4), 100_000
    y = ce.ClockOffset(ppm).prepare(1e6).process(tones.at(np.arange(count)))
    assert len(y) == math.ceil(count + count * ppm / 1e6)
    assert error_db(y[30:], tones.at(np.arange(len(y)) / (1 + ppm / 1e6) - 12)[30:]) < -60


def test_no_offset_is_a_plain_delay():
    x = band_limited_noise(500)
    block = ce.ClockOffset(0).prepare(1e6)
    np.testing.assert_array_equal(block.process(x)[block.latency_samples :], x[:-12])


@pytest.mark.parametrize("after_hz", [48e3, 44.1e3])
def test_live_trims_leave_no_step(after_hz):
    tones, rng = Tones(edge=0.36), np.random.default_rng(1)
    block, step = ce.Resampler(after_hz, trim_ppm=0).prepare(48e3), 48e3 / after_hz
    outputs, spacings = [], []
    for piece in np.split(tones.at(np.arange(20_000)), 100):
        block.set(trim_ppm=rng.uniform(-5000, 5000))
        outputs.append(block.process(piece))
        spacings += [step / (1 + block.trim_ppm / 1e6)] * len(outputs[-1])
    times = np.cumsum([0, *spacings[:-1]]) - block.latency_samples * step
    assert np.abs(np.concatenate(outputs) - tones.at(times))[30:].max() < 1e-3


@pytest.mark.parametrize(
    ("make", "ratio"),
    [
        (lambda: ce.ClockOffset(5000), 1.005),
        (lambda: ce.ClockOffset(-5000), 0.995),
        (lambda: ce.Resampler(0.37e6, trim_ppm=3000), 0.37 * 1.003),
        (lambda: ce.Resampler(2.4e6), 2.4),
        (ce.ClockOffset, 1),
    ],
)
def test_tags_stay_on_their_samples_in_a_flowgraph(make, ratio):
    x, marks, out = np.zeros(40_000), [0, 4095, 20_001, 39_000], ce.ArraySink()
    x[marks] = 1
    source = ce.ArraySource(x, sample_rate_hz=1e6, tags=[ce.Tag(n, "mark", n) for n in marks])
    (source >> make() >> out).run()
    assert len(out.samples) == pytest.approx(len(x) * ratio, abs=1)
    peaks = signal.find_peaks(np.abs(out.samples), height=0.5 * min(ratio, 1))[0]
    assert [tag.index for tag in out.tags][-3:] == peaks[-3:].tolist()
    assert [tag.value for tag in out.tags] == marks


def test_a_chain_seeks_the_blocks_after_a_clock_offset():
    x = band_limited_noise(9000)
    chain = ce.ClockOffset(7000) >> ce.Resampler(0.7e6) >> ce.FrequencyOffset(12_345)
    chain.prepare(sample_rate_hz=1e6)
    whole = in_pieces(chain, x, [1, 1, 4000])
    chain.seek(5003)
    tail = chain.process(x[5003:])[chain.memory_samples :]
    np.testing.assert_allclose(tail, whole[-len(tail) :], atol=1e-5)


def test_mistakes_are_named():
    with pytest.raises(ce.InputError, match="two resamplers"):
        ce.Resampler(1).prepare(1e6)
    with pytest.raises(ce.InputError, match="start with offset_ppm=0"):
        ce.ClockOffset().prepare(1e6).set(offset_ppm=5)
    with pytest.raises(ce.InputError, match="shorter pieces"):
        ce.Resampler(1e9).prepare(1e6).process(np.zeros(300_000, np.complex64))
    block = ce.ClockOffset("5ppm").prepare(1e6)
    block.process(np.zeros((2, 10)))
    with pytest.raises(ce.InputError, match="3 antennas after 2"):
        block.process(np.zeros((3, 10)))
