import json
from html.parser import HTMLParser

import numpy as np
import pytest

import chanemu as ce

QUICK = 0.05
TIME_CHECKS = {"autocorrelation", "doppler_spectrum", "doppler_spread"}
TIME_CHECKS |= {"crossing_rate", "fade_duration"}
DELAY_CHECKS = {"delay_profile", "delay_spread", "frequency_correlation"}
TWO_RAYS = ce.DelayProfile([0, 1e-6], [0, -2], k_factors_db=6, los_doppler_ratios=[0.7, -0.2])


def eva(**settings):
    """A high Doppler shift makes the soundings quick."""
    return ce.Tdl("EVA", **{"doppler_hz": 20e3, "seed": 1} | settings)


def flat(**settings):
    return ce.Fading(**{"doppler_hz": 70, "seed": 1} | settings)


class Outside(ce.Block):
    """A user's block, which shows nothing of the channel in it."""

    seed: int | None = 1

    def build(self):
        return flat(seed=self.seed)

    def spoil(self, y, n):
        return y

    def reset(self):
        self._inner, self._position = self.build().prepare(self.sample_rate_hz), 0
        self.latency_samples = self._inner.latency_samples

    def seek(self, sample_index):
        self._inner.seek(sample_index)
        self._position = sample_index

    def process(self, x):
        n = self._position + np.arange(len(x))
        self._position += len(x)
        return self.spoil(self._inner.process(x), n)


def spoiled(spoil):
    return type("Spoiled", (Outside,), {"spoil": spoil})()


@pytest.mark.parametrize(
    ("channel", "limits"),
    [
        (
            ce.Tdl(delays_s=[0, 4e-7, 1.3e-6], powers_db=[0, -3, -6], doppler_hz=20e3, seed=1),
            {"crossing_rate": 3, "fade_duration": 3, "delay_spread": 2},
        ),
        (ce.Tdl("ccir-flutter", seed=1), {"doppler_spread": 3, "delay_spread": 2}),
        (flat(tx_antennas=2, rx_antennas=2, correlation="medium"), {"antenna_correlation": 0.02}),
    ],
    ids=["three paths", "watterson", "2x2"],
)
def test_the_full_length_holds_a_channel_to_the_limits(channel, limits):
    result = ce.verify(channel)
    assert result.failures == []
    assert {name: result.checks[name].mark for name in limits} == limits


RIGHT = {
    "eva": (eva(), False),
    "sought": (ce.Tdl("EPA5", seed=1), False),
    "mixed spectra": (ce.Tdl("TU6", doppler_hz=5e3, seed=1), False),
    "lopsided": (flat(spectrum="gaus1", model="smith"), False),
    "still ray": (flat(k_factor_db=6), False),
    "moving ray": (
        ce.Tdl("RA4", doppler_hz=50e3, rx_antennas=2, correlation="high", seed=1),
        False,
    ),
    "bare ray": (flat(k_factor_db=60, los_doppler_ratio=-1), False),
    "sparse": (flat(model="sparse-idft"), False),
    "not normalized": (ce.Tdl("pedestrian-a", doppler_hz=1e5, normalize=False, seed=1), False),
    "two rays": (ce.Tdl(TWO_RAYS, doppler_hz=70, seed=1), True),
    "clarke": (flat(model="clarke"), True),
    "pop-beaulieu": (flat(model="pop-beaulieu"), True),
    "static": (eva(doppler_hz=0, rx_antennas=2), True),
}


@pytest.mark.parametrize(("channel", "over_seeds"), RIGHT.values(), ids=RIGHT)
def test_right_channels_pass(channel, over_seeds):
    result = ce.verify(channel, length=QUICK)
    assert (result.failures, result.over_seeds) == ([], over_seeds)
    assert not channel.sample_rate_hz


@pytest.mark.parametrize("over_seeds", [False, True])
def test_a_users_block_passes(over_seeds):
    assert ce.verify(Outside(), expected=flat(), length=QUICK, over_seeds=over_seeds).passed


@pytest.mark.parametrize("share", [0.71, 0.9, 1.1])
def test_wrong_doppler_fails(share):
    result = ce.verify(flat(doppler_hz=70 * share), expected=flat(), length=0.3)
    assert set(result.failures) == TIME_CHECKS
    spread = result.checks["doppler_spread"]
    assert spread.error == pytest.approx(100 * (share - 1), abs=spread.mark)


def test_a_mirrored_spectrum_fails():
    mirrored = ce.DopplerSpectrum([-1, 1], [1, 0])
    expected = flat(spectrum=ce.DopplerSpectrum([-1, 1], [0, 1]))
    result = ce.verify(flat(spectrum=mirrored), expected=expected, length=QUICK)
    assert set(result.failures) == {"autocorrelation", "doppler_spectrum"}


def test_path_powers_taken_as_amplitudes_fail():
    channel = eva(powers_db=[2 * power_db for power_db in eva().powers_db])
    assert set(ce.verify(channel, expected=eva(), length=QUICK).failures) == DELAY_CHECKS


def test_one_weak_path_2_db_off_fails():
    channel = eva(powers_db=np.add(eva().powers_db, [0] * 8 + [2]).tolist())
    failures = set(ce.verify(channel, expected=eva(), length=0.15).failures)
    assert "delay_profile" in failures
    assert failures <= DELAY_CHECKS


@pytest.mark.parametrize("rate_hz", [1.92e6, 30.72e6])
def test_rounded_delays_fail(rate_hz):
    result = ce.verify(eva(interpolation="nearest"), sample_rate_hz=rate_hz, length=0.15)
    assert "frequency_correlation" in result.failures
    assert set(result.failures) <= DELAY_CHECKS


@pytest.mark.parametrize("over_seeds", [False, True])
def test_a_dip_at_seams_fails(over_seeds):
    def linear_cross_fade(self, y, n):
        share = n / self.sample_rate_hz % 0.5 / 0.5
        return y * np.sqrt(1.5 * (share**2 + (1 - share) ** 2))  # the mean power stays one

    channel = spoiled(linear_cross_fade)
    assert (
        "seams" in ce.verify(channel, expected=flat(), length=0.1, over_seeds=over_seeds).failures
    )


def test_steps_of_phase_fail():
    channel = spoiled(lambda self, y, n: y * np.exp(1j * (n // 10_000)))
    assert ce.verify(channel, expected=flat(), length=QUICK).failures == ["splatter"]


def test_a_fault_at_the_start_of_each_buffer_fails():
    channel = spoiled(lambda self, y, n: y * (n > n[0]))
    assert "buffers" in ce.verify(channel, expected=flat(), length=QUICK).failures


def test_a_seek_that_goes_nowhere_fails():
    channel = type("Stuck", (Outside,), {"seek": lambda self, index: self.reset()})()
    assert "seek" in ce.verify(channel, expected=flat(), length=QUICK).failures


HALF = [[1, 0.5], [0.5, 1]]


@pytest.mark.parametrize(("wrong", "right"), [("high", "medium"), ({"rx": HALF}, {"tx": HALF})])
def test_wrong_antenna_correlation_fails(wrong, right):
    channel, expected = (flat(tx_antennas=2, rx_antennas=2, correlation=c) for c in (wrong, right))
    assert ce.verify(channel, expected=expected, length=QUICK).failures == ["antenna_correlation"]


def test_wrong_level_and_wrong_k_factor_fail():
    quiet = spoiled(lambda self, y, n: 0.5 * y)
    assert ce.verify(quiet, expected=flat(), length=QUICK).failures == ["power", "band_power"]
    assert "amplitude" in ce.verify(flat(k_factor_db=6), expected=flat(), length=QUICK).failures


def test_one_run_of_clarkes_sum_fails():
    result = ce.verify(flat(model="clarke", sinusoids=20), length=0.2, over_seeds=False)
    assert "autocorrelation" in result.failures


def test_a_static_channel_that_drifts_fails():
    assert (
        "static"
        in ce.verify(flat(doppler_hz=0.01), expected=flat(doppler_hz=0), length=QUICK).failures
    )


@pytest.mark.parametrize("gain", [0, np.nan])
def test_an_output_that_cannot_be_measured_fails(gain):
    result = ce.verify(spoiled(lambda self, y, n: y * gain), expected=flat())
    assert result.failures == ["output"]
    assert json.loads(result.to_json())["channels"][0]["checks"]["output"]["error"] is None
    assert "Failed 1 of" in result.to_html()


def test_the_page_is_self_contained_and_keeps_text_as_text():
    words = "<i>site & mast</i>"
    channel = type("Named", (Outside,), {"__repr__": lambda self: words})()
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(ce.verify(channel, expected=flat(), length=QUICK).to_html())
    assert words in texts
    assert not {"i", "script", "link"} & {tag for tag, _ in tags}
    assert [fields["src"][:5] for tag, fields in tags if tag == "img"] == ["data:"] * 10


@pytest.mark.parametrize(
    ("channel", "options", "message"),
    [
        ("EVA", {}, "must be a block"),
        (ce.Gain(), {}, "give a Fading or a Tdl as the expected"),
        (ce.Gain(), {"expected": flat(doppler_hz=0)}, "needs a parameter named seed"),
        (flat(), {"expected": flat(rx_antennas=2)}, "match their antennas"),
        (flat(), {"length": 0}, "length"),
        (flat(), {"sample_rate_hz": 200}, "use 1.12 ksps or more"),
        (flat(doppler_hz=0), {"over_seeds": False}, "only over seeds"),
        (ce.Fading(speed_m_s=3), {}, "needs carrier_hz"),
        (ce.Tdl("ccir-poor"), {"sample_rate_hz": 30.72e6}, "use a lower sample rate"),
    ],
)
def test_mistakes(channel, options, message):
    with pytest.raises(ce.InputError, match=message):
        ce.verify(channel, **options)
