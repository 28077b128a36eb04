from pathlib import Path

import numpy as np
import pytest

import chanemu as ce

SAMPLES = Path(__file__).parent / "samples"

# The rms delay spread of each standard's table, worked out apart from this code.
SPREADS_NS = {
    "flat": 0,
    "EPA": 43.1,
    "EVA": 356.7,
    "ETU": 990.9,
    "TDLA30": 30,
    "TDLB100": 100.4,
    "TDLC300": 300.3,
    "TDLC60": 60,
    "TDLD30": 30,
    "TDL-A": 1000.1,
    "TDL-B": 1000,
    "TDL-C": 1000,
    "TDL-D": 993.7,
    "TDL-E": 1000.2,
    "indoor-a": 37,
    "indoor-b": 99.2,
    "pedestrian-a": 46,
    "pedestrian-b": 633.4,
    "vehicular-a": 370.4,
    "vehicular-b": 4001.4,
    "RA4": 126.4,
    "RA6": 97.7,
    "TU6": 1067.8,
    "TU6alt": 1061.6,
    "TU12": 1000,
    "BU6": 2391.5,
    "BU12": 2488.2,
    "HT6": 5035.2,
    "HT12": 4984,
}
# The echo's delay in ms, and the frequency spread in Hz.
WATTERSON = {
    "hf-low-quiet": (0.5, 0.5),
    "hf-low-moderate": (2, 1.5),
    "hf-low-disturbed": (6, 10),
    "hf-mid-quiet": (0.5, 0.1),
    "hf-mid-moderate": (1, 0.5),
    "hf-mid-disturbed": (2, 1),
    "hf-mid-disturbed-nvis": (7, 1),
    "hf-high-quiet": (1, 0.5),
    "hf-high-moderate": (3, 10),
    "hf-high-disturbed": (7, 30),
    "ccir-good": (0.5, 0.1),
    "ccir-moderate": (1, 0.5),
    "ccir-poor": (2, 1),
    "ccir-flutter": (0.5, 10),
}


def test_every_profile_is_checked_here():
    assert set(ce.profile_names()) == set(SPREADS_NS) | set(WATTERSON)


@pytest.mark.parametrize(("name", "spread_ns"), SPREADS_NS.items())
def test_rms_delay_spread(name, spread_ns):
    tdl = ce.Tdl(name, **({"delay_spread_s": "1us"} if name.startswith("TDL-") else {}))
    weights = 10 ** (np.array(tdl.powers_db) / 10)
    spread_s = np.sqrt(np.cov(tdl.delays_s, aweights=weights, ddof=0))
    assert spread_s * 1e9 == pytest.approx(spread_ns, abs=0.06)


@pytest.mark.parametrize(("name", "figures"), WATTERSON.items())
def test_watterson_channels(name, figures):
    delay_ms, spread_hz = figures
    tdl = ce.Tdl(name, seed=1).prepare(5 * spread_hz)
    assert tdl.delays_s == pytest.approx((0, delay_ms / 1000))
    paths = tdl.path_gains(0, 2**16)[0, 0]
    frequencies_hz = np.fft.fftfreq(2**16, 1 / (5 * spread_hz))
    for spectrum in np.abs(np.fft.fft(paths)) ** 2 / 2**32:
        assert spectrum.sum() == pytest.approx(0.5, rel=0.03)
        sigma_hz = np.sqrt(spectrum @ frequencies_hz**2 / spectrum.sum())
        assert 2 * sigma_hz == pytest.approx(spread_hz, rel=0.02)


@pytest.mark.parametrize(
    ("name", "k_factor"),
    [("TDL-D100", 10**1.33), ("TDL-E100", 10**2.2), ("TDLD30", 10**1.22), ("RA4", 6.69)],
)
def test_line_of_sight_rays(name, k_factor):
    h = ce.Tdl(name, doppler_hz=1, seed=1).prepare(4).path_gains(0, 160_000)[0, 0, 0]
    turned = h * np.exp(-2j * np.pi * 0.7 / 4 * np.arange(len(h)))
    assert abs(turned.mean()) ** 2 / turned.var() == pytest.approx(k_factor, rel=0.03)


def test_each_path_of_cost_207_has_its_own_spectrum():
    h = ce.Tdl("TU6", doppler_hz=1, seed=1).prepare(50).path_gains(0, 500_000)[0, 0]
    centres = np.angle(np.sum(h[:, 1:] * h[:, :-1].conj(), axis=1)) * 50 / (2 * np.pi)
    np.testing.assert_allclose(centres, [0, 0, -0.6, -0.6, 0.65, 0.65], atol=0.04)


def test_each_path_can_be_rician():
    profile = ce.DelayProfile(
        [0, 1, 2], [0, 0, 0], k_factors_db=[None, 0, 10], los_doppler_ratios=[0, -1, 0.25]
    )
    h = ce.Tdl(profile, doppler_hz=1, seed=1).prepare(4).path_gains(0, 160_000)[0, 0]
    rays = np.exp(2j * np.pi * np.outer([0, -1, 0.25], np.arange(160_000) / 4))
    np.testing.assert_allclose(3 * abs((h / rays).mean(axis=1)) ** 2, [0, 0.5, 10 / 11], atol=0.03)


@pytest.mark.parametrize(
    ("written", "name", "doppler_hz"),
    [
        *[(text, "EVA", 70) for text in ("EVA70", "eva-70", "EVA 70Hz", "LTE_EVA70", "eva 70 hz")],
        ("EPA2.5", "EPA", 2.5),
        *[(text, "TDLC300", 100) for text in ("tdlc300-100", "TDL-C300-100", "TDLC300_100Hz")],
        ("TDL-A100-5", "TDLA100", 5),
        *[(text, "pedestrian-b", 0) for text in ("PedB", "ITU Pedestrian B", "m1225.pedestrian_b")],
        *[(text, "TU6", 0) for text in ("tu6", "COST207-TU6", "cost207.TU6")],
        *[(text, "hf-mid-moderate", 0.5) for text in ("mid_moderate", "Watterson mid-moderate")],
        *[(text, "ccir-poor", 1) for text in ("poor", "CCIR 520 Poor", "hf-poor")],
    ],
)
def test_names_as_people_write_them(written, name, doppler_hz):
    tdl = ce.Tdl(written)
    assert (tdl.profile.name, tdl.doppler_hz) == (name, doppler_hz)


def test_a_name_can_carry_the_delay_spread():
    assert ce.Tdl("TDL-B250").delays_s == pytest.approx(
        ce.Tdl("tdl_b", delay_spread_s=250e-9).delays_s
    )


OWN = ce.DelayProfile([0, 1.5e-6], [0, -3.5], k_factors_db=[6, None], spectra=["jakes", "flat"])


@pytest.mark.parametrize("name", ["profile_version1.toml", "profile.csv"])
def test_own_profiles(name):
    assert ce.Tdl(str(SAMPLES / name)).profile == OWN
    assert ce.DelayProfile.__from_setting__(OWN.__to_setting__()) == OWN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "Site survey, north\r\n\r\nTap;Delay (µs);Power [dB]\r\n1;0;0\r\n;;\r\n2;1,5;-3,5\r\n",
        "POWER_DB\tDELAY_NS\n0\t0\n-3.5\t1 500\n\n",
        '"delay","relative power"\n0,0dB\n"1,5 µs",-3.5 dB\n',
        'note,delay,power\n,[us],[dB]\n"two\nlines",0,0\n# a 5" dish\n,1.5,-3.5\n',
        "# delay_s gain_db\n0   0\n1.5E-06  -3.5\n",
    ],
)
def test_files_as_people_save_them(text, encoding, tmp_path):
    (tmp_path / "p.CSV").write_bytes(text.encode(encoding))
    assert ce.Tdl(tmp_path / "p.CSV").profile == ce.DelayProfile([0, 1.5e-6], [0, -3.5])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.csv", "delay,power_db\n0,0\n30,-3\n", "line 3: delay: 30 has no unit"),
        ("p.csv", "delay_ns,power\n0,1\n", "1 has no unit"),
        ("p.csv", "delay_ns,power_db\n0,0\n30,-3,5\n", "line 3 has more cells"),
        ("p.csv", 'delay_ns,power_db\n"1,500",0\n', "ambiguous"),
        ("p.csv", "delay_ns,power_db\n0,\n", "missing"),
        ("p.csv", "delay_ns,power_db\n0,0\n#DIV/0!,-3\n", "line 3: delay: cannot read"),
        ("p.csv", "0,0\n30,-3\n", "needs a header"),
        ("p.toml", "version = 2\n", "upgrade chanemu"),
        ("p.toml", "delays = [0]\npowers_db = [0]\n", "delays has no unit"),
    ],
)
def test_an_unclear_file_is_refused_with_the_cause(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(ce.InputError, match=message):
        ce.Tdl(tmp_path / name)
