"""Measured curves against closed forms that are written out here, apart from the product's."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import chanemu as ce
from chanemu.tools.ber.measuring import Goal, Measurement
from chanemu.workers.pool import open_workers


@pytest.fixture(scope="module", autouse=True)
def one_pool_for_all():
    with open_workers(workers=1) as measure.pool:
        yield


def measure(modem, channel, eb_n0_db, **changes):
    """At 99.9%, so that all of these intervals together seldom miss."""
    goal = {"precision": 0.25, "confidence": 0.999, "max_bits": 10**8, "duration_s": 0} | changes
    measurement = Measurement(modem, channel, Goal(eb_n0_db=eb_n0_db, **goal), seed=1)
    (point,) = measurement.points(measure.pool)
    return point


def assert_meets(point, expected, theory_tolerance=1e-6):
    assert point.converged
    assert point.ber_low <= expected <= point.ber_high
    if theory_tolerance:
        assert point.theory == pytest.approx(expected, rel=theory_tolerance)


def awgn(snr):
    return special.erfc(np.sqrt(snr)) / 2


def rayleigh(snr):
    return (1 - np.sqrt(snr / (1 + snr))) / 2


def qam(order, eb_n0_db, binary):
    """Cho and Yoon's sum, over the rate of BPSK in the same channel."""
    side, bits, total = math.isqrt(order), int(math.log2(order)), 0
    for k in range(1, bits // 2 + 1):
        for i in range(side - side // 2**k):
            place = i * 2 ** (k - 1) / side
            weight = (-1) ** int(place) * (2 ** (k - 1) - int(place + 0.5))
            snr = (2 * i + 1) ** 2 * 1.5 * bits / (order - 1) * 10 ** (eb_n0_db / 10)
            total += 2 * weight * binary(snr) / side
    return total / (bits // 2)


@pytest.mark.parametrize(
    ("name", "order", "low_db"),
    [
        ("bpsk", 4, 9.6),
        ("qpsk", 4, 9.6),
        ("16qam", 16, 13.5),
        ("64qam", 64, 17.8),
        ("256qam", 256, 22.6),
    ],
)
def test_white_noise_down_to_1e_5(name, order, low_db):
    assert qam(order, low_db, awgn) < 1e-5
    assert_meets(measure(ce.Modem(name), None, low_db), qam(order, low_db, awgn))
    assert_meets(measure(ce.Modem(name), None, 0, max_bits=10**6), qam(order, 0, awgn))


@pytest.mark.parametrize(("name", "order", "eb_n0_db"), [("bpsk", 4, 34), ("64qam", 64, 41)])
def test_rayleigh_down_to_1e_4(name, order, eb_n0_db):
    expected = qam(order, eb_n0_db, rayleigh)
    assert expected < 1e-4
    assert_meets(measure(ce.Modem(name), "fading:200", eb_n0_db), expected)


def test_rice():
    k, snr = 10**0.6, 10**2.4
    power = stats.ncx2(2, 2 * k, scale=1 / (2 * (1 + k)))
    expected = integrate.quad(lambda g: awgn(snr * g) * power.pdf(g), 0, 0.2, epsabs=0)[0]
    assert expected < 1e-4
    channel = ce.Fading(doppler_hz=200, k_factor_db=6, los_doppler_ratio=0.5)
    assert_meets(measure(ce.Modem(), channel, 24), expected)


def test_combining_independent_antennas():
    p = rayleigh(10**1.1)
    expected = p**3 * sum(math.comb(2 + k, k) * (1 - p) ** k for k in range(3))
    assert expected < 1e-4
    assert_meets(measure(ce.Modem(), "fading:200,rx_antennas=3", 11), expected)


def correlated_pair(snr, correlation=0.9):
    strong, weak = 1 + correlation, 1 - correlation
    return (strong * rayleigh(strong * snr) - weak * rayleigh(weak * snr)) / (strong - weak)


def test_combining_correlated_antennas():
    point = measure(ce.Modem("16qam"), "fading:200,rx_antennas=2,correlation=high", 24)
    assert_meets(point, qam(16, 24, correlated_pair))
    assert point.theory < 1e-4


def test_a_static_channel_is_drawn_anew_and_is_left_untouched():
    channel = ce.Fading(seed=5).prepare(1e6)
    point = measure(ce.Modem(), channel, 0, max_bits=10**7, precision=0.4)
    assert_meets(point, rayleigh(1))
    assert (channel.seed, channel.sample_rate_hz) == (5, 1e6)


@pytest.mark.parametrize(
    ("bandwidth_hz", "prefix", "profile"),
    [(3e6, "normal", "EPA"), (10e6, "normal", "EVA"), (5e6, "extended", "ETU")],
)
def test_ofdm_with_enough_prefix_is_flat_rayleigh(bandwidth_hz, prefix, profile):
    modem = ce.Modem("16qam", ofdm_bandwidth_hz=bandwidth_hz, prefix=prefix)
    point = measure(modem, f"tdl:{profile},doppler_hz=70", 20, max_bits=5 * 10**7, precision=0.35)
    assert_meets(point, qam(16, 20, rayleigh), theory_tolerance=0.02)  # which counts 70 Hz of ICI


def test_ofdm_floor_is_the_inter_carrier_interference():
    # Li and Cimini: a subcarrier keeps ∫ (1 - |x|) J0(2π fd T x) dx over -1 to 1.
    kept = 2 * integrate.quad(lambda x: (1 - x) * special.j0(2 * np.pi * x / 15), 0, 1)[0]
    point = measure(
        ce.Modem(ofdm_bandwidth_hz=10e6),
        "tdl:EVA,doppler_hz=1000",
        80,
        precision=0.1,
        max_bits=2 * 10**7,
    )
    # The band's edges have fewer neighbours, which takes off 1.6%.
    assert_meets(point, rayleigh(kept / (1 - kept) / 2), theory_tolerance=0.025)


def test_too_short_a_prefix_has_a_floor_and_no_theory():
    channel = "tdl:delays_s=[0,10us],powers_db=[0,0],doppler_hz=70"
    short, long = (
        measure(ce.Modem(ofdm_bandwidth_hz=3e6, prefix=prefix), channel, 50, max_bits=2 * 10**6)
        for prefix in ("normal", "extended")
    )
    assert short.theory is None
    assert short.ber_low > 5e-3 > long.ber_high


@pytest.mark.parametrize(
    ("prefix", "prefix_s", "apart_hz"), [("normal", 4.69e-6, 90e3), ("extended", 16.7e-6, 45e3)]
)
def test_pilots_add_the_noise_that_their_filter_passes(prefix, prefix_s, apart_hz):
    # It passes 1.3 prefixes of delay, and a straight line between two pilots keeps 2/3 of that.
    added = 1.3 * prefix_s * apart_hz * 2 / 3
    modem = ce.Modem(ofdm_bandwidth_hz=5e6, prefix=prefix, estimate="pilots")
    point = measure(modem, "tdl:EVA,doppler_hz=200", 10, precision=0.15, max_bits=10**7)
    assert_meets(point, rayleigh(10 / (1 + added)), theory_tolerance=None)


def test_ofdm_knows_a_whole_chain_of_paths_gains_and_mixers():
    chain = [
        "delay:20.3us",
        "gain:-6,phase_rad=1",
        "tdl:EVA70,rx_antennas=2,interpolation=nearest",
        ce.CorrelationMixer([[1, 0.9], [0.9, 1]]),
    ]
    point = measure(ce.Modem(ofdm_bandwidth_hz=5e6), chain, 11, max_bits=10**7, precision=0.35)
    assert_meets(point, correlated_pair(10**0.5), theory_tolerance=None)


def test_impairments_are_not_undone():
    # Noise as strong as the link's own halves the SNR.
    point = measure(ce.Modem("bpsk"), ["fading:200", "awgn:snr_db=10"], 10, max_bits=10**7)
    assert_meets(point, rayleigh(5), theory_tolerance=None)
    assert point.theory is None
    assert measure(ce.Modem(), np.negative, 30, max_bits=10**5).ber == 1


def test_a_timeline_is_averaged_over_its_duration():
    gain = ce.Gain()
    gain.set(gain_db=-10, at_s=500)
    point = measure(ce.Modem(), gain, 10, duration_s=1000, max_bits=10**7, precision=0.4)
    assert_meets(point, (awgn(10) + awgn(1)) / 2, theory_tolerance=None)
    with pytest.warns(ce.ChanemuWarning, match="--duration"):
        measure(ce.Modem(), gain, 10, max_bits=10**5)


@pytest.mark.parametrize(("code", "eb_n0_db"), [("soft", 3.5), ("hard", 5.8)])
def test_coded_curve_lies_just_under_its_union_bound(code, eb_n0_db):
    snr = 10 ** (eb_n0_db / 10) / 2
    first_terms = 0
    for d, wrong in {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433}.items():
        flips = stats.binom(d, awgn(snr))
        hard = flips.sf(d // 2) + flips.pmf(d // 2) / 2
        first_terms += wrong * (awgn(d * snr) if code == "soft" else hard)
    point = measure(ce.Modem(code=code), None, eb_n0_db)
    assert first_terms < point.theory < 1.6 * first_terms
    assert point.theory / 2.5 < point.ber < point.theory


def test_the_interleaver_turns_fast_fading_into_diversity():
    # With independent fades the bound starts at 36 times the rate of tenfold diversity: 1e-6.
    point = measure(ce.Modem(code="soft"), "fading:5000", 8, max_bits=4 * 10**6)
    assert point.ber < 1e-4


@pytest.mark.parametrize("code", ["hard", "soft"])
def test_coded_ofdm_without_noise_makes_no_errors(code):
    modem = ce.Modem("256qam", code=code, frame_bits=333, ofdm_bandwidth_hz=1.4e6)
    point = measure(modem, None, 60, max_bits=10**6)
    assert (point.errors, point.ber_low, point.converged) == (0, 0, False)
    assert 0 < point.bits <= 10**6
