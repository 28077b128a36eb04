import wave

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from chanemu.io.files.analytic import AnalyticFilter
from tests.io.files.support import noise, read, write


@pytest.mark.parametrize("rate_hz", [8000, 48_000, 192_000])
@pytest.mark.parametrize("share", [0, 0.23, 1], ids=["lowest", "middle", "highest"])
def test_a_cosine_becomes_a_complex_exponential(tmp_path, rate_hz, share):
    tone_hz = 30 + share * (rate_hz / 2 - 60)
    expected = np.exp(2j * np.pi * tone_hz / rate_hz * np.arange(50_000))
    soundfile.write(tmp_path / "a.wav", expected.real, rate_hz, "FLOAT")
    got = read(tmp_path / "a.wav")
    assert got.format == ce.StreamFormat(rate_hz, real=True)
    assert_array_equal(got.samples.real, expected.real.astype(np.float32))
    settled = slice(rate_hz // 20, -rate_hz // 20)
    # An error of e in the imaginary part is an image of e/2.
    assert np.abs(got.samples - expected)[settled].max() / 2 < 10 ** (-80 / 20)


@pytest.mark.parametrize("count", [0, 1, 100, 70_001])
@pytest.mark.parametrize(("name", "dtype"), [(None, "<i2"), ("u8", "u1")])
def test_audio_is_copied_bit_for_bit(tmp_path, count, name, dtype):
    levels = np.random.default_rng(3).bytes(count * np.dtype(dtype).itemsize)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, np.dtype(dtype).itemsize, 44_100, 0, "NONE", ""))
        file.writeframes(levels)
    got = read(tmp_path / "a.wav")
    assert not write(tmp_path / "b.wav", got.samples, got.format, format=name)
    with wave.open(str(tmp_path / "b.wav")) as file:
        assert (file.getnchannels(), file.getframerate()) == (1, 44_100)
        assert file.readframes(count + 1) == levels
    assert (tmp_path / "b.wav").stat().st_size == 44 + len(levels) + len(levels) % 2


def test_cuts_do_not_change_the_analytic_signal():
    x = noise(5000, antennas=2).real

    def filtered(cuts):
        analytic = AnalyticFilter(8000, 2)
        return np.hstack([*map(analytic.push, np.split(x, cuts, axis=1)), analytic.flush()])

    assert_allclose(filtered([0, 1, 2, 399, 400, 401, 3000]), filtered([]), atol=1e-7)


def test_one_nan_spoils_one_sample(tmp_path):
    x = noise(5000).real.copy()
    x[2500] = np.nan
    x.tofile(tmp_path / "a.f32")
    samples = read(tmp_path / "a.f32", sample_rate_hz=8000).samples
    assert np.flatnonzero(~np.isfinite(samples)).tolist() == [2500]


@pytest.mark.parametrize(
    ("name", "subtype"), [("a.flac", "PCM_16"), ("a.ogg", "VORBIS"), ("a.wav", "ULAW")]
)
def test_compressed_audio(tmp_path, name, subtype):
    soundfile.write(tmp_path / name, noise(40_000).real, 8000, subtype)
    got = read(tmp_path / name)
    assert (got.format, got.total_samples) == (ce.StreamFormat(8000, real=True), 40_000)
    assert_allclose(got.samples.real, soundfile.read(tmp_path / name)[0], atol=1e-7)


def test_damaged_compressed_audio_is_a_mistake(tmp_path):
    (tmp_path / "a.flac").write_bytes(bytes(100))
    with pytest.raises(ce.InputError, match=r"a\.flac: its header is cut short"):
        read(tmp_path / "a.flac")


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.wav", {"real": True}), ("SDRSharp_20190521_170204Z_137500000Hz_AF.wav", {})],
)
def test_stereo_audio_is_two_real_signals_when_marked(tmp_path, name, options):
    x = noise(100, antennas=2).real
    soundfile.write(tmp_path / name, x.T, 48_000, "FLOAT")
    got = read(tmp_path / name, **options)
    assert got.format == ce.StreamFormat(48_000, 2, real=True)
    assert_array_equal(got.samples.real, x)


def test_q_is_dropped_only_on_request(tmp_path):
    with pytest.raises(ce.InputError, match="would lose Q"):
        write(tmp_path / "a.f32", noise(10))
    write(tmp_path / "a.f32", noise(10), real=True)
    assert (tmp_path / "a.f32").read_bytes() == noise(10).real.tobytes()
