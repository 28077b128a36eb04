import matplotlib.image
import numpy as np
import pytest

from chanemu.cli.main import main
from chanemu.tools.demo import measurement


def test_the_demo_measures_eva_and_draws_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    measure, results = measurement.measure, []

    def keeping(receiver):
        results.append(measure(receiver))
        return results[-1]

    monkeypatch.setattr(measurement, "measure", keeping)
    (tmp_path / "chanemu-demo.png").write_bytes(b"old")
    assert main(["demo", "--force"]) == 0

    (measured,) = results
    assert measured.received_samples == 4 * 30_720_000
    table = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
    assert np.abs(10 * np.log10(measured.path_powers * table.sum() / table)).max() < 1
    assert measured.delay_spread_s == pytest.approx(357e-9, rel=0.06)
    assert measured.doppler_spread_hz == pytest.approx(70 / np.sqrt(2), rel=0.04)
    # 16-QAM in Rayleigh fading errs on about 6.5 / SNR of its symbols, and the band has 1200
    # of the 2048 subcarriers that the noise covers.
    assert measured.symbol_error_rate == pytest.approx(6.5 / (1000 * 2048 / 1200), rel=0.5)
    picture = matplotlib.image.imread(tmp_path / "chanemu-demo.png")
    assert picture.shape[:2] == (1080, 1920)
    assert picture[..., :3].std() > 0.1


def test_the_demo_keeps_an_existing_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chanemu-demo.png").write_bytes(b"old")
    assert main(["demo"]) == 2
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "chanemu-demo.png").read_bytes() == b"old"
