import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chanemu as ce
from tests.io.files.support import noise, read, write

# Extension, stored type, the stored value of zero, and of full scale above that.
FORMATS = [("cs16", "<i2", 0, 32768), ("cs8", "i1", 0, 128), ("cu8", "u1", 127.5, 127.5)]


@pytest.mark.parametrize(("extension", "dtype", "zero", "full_scale"), FORMATS)
def test_every_integer_level_is_scaled_and_written_back(
    tmp_path, extension, dtype, zero, full_scale
):
    levels = np.arange(np.iinfo(dtype).min, np.iinfo(dtype).max + 1)
    original, copy = tmp_path / f"in.{extension}", tmp_path / f"out.{extension}"
    levels.astype(dtype).tofile(original)
    samples = read(original, sample_rate_hz=1e6).samples
    assert_allclose(samples, ((levels - zero) / full_scale).view(complex), atol=1e-7)
    assert not write(copy, samples)
    assert copy.read_bytes() == original.read_bytes()


def test_cf32_is_numpy_complex64(tmp_path):
    path, x = tmp_path / "a.cf32", noise(100_001, rms=1000)
    assert not write(path, x)
    assert path.read_bytes() == x.tobytes()
    got = read(path, sample_rate_hz="2.4M")
    assert_array_equal(got.samples, x)
    assert (got.format, got.total_samples) == (ce.StreamFormat(2.4e6), len(x))


def test_antennas_are_interleaved_sample_by_sample(tmp_path):
    path, x = tmp_path / "a.cf32", noise(25_000, antennas=3)
    write(path, x)
    assert path.read_bytes() == x.T.tobytes()
    assert_array_equal(read(f"{path}?antennas=3&sample_rate_hz=1M").samples, x)


def test_values_round_to_the_nearest_level(tmp_path):
    with pytest.warns(ce.ChanemuWarning, match="peaks at -71 dBFS"):
        write(tmp_path / "a.cs16", np.array([0.4 - 0.4j, 0.6 - 0.6j, 9.5]) / 32768)
    assert np.fromfile(tmp_path / "a.cs16", "<i2").tolist() == [0, 0, 1, -1, 10, 0]


@pytest.mark.parametrize(("extension", "dtype"), [row[:2] for row in FORMATS])
def test_overload_saturates_and_is_counted_once_a_sample(tmp_path, extension, dtype):
    path = tmp_path / f"a.{extension}"
    counters = write(path, [2 - 2j, 1 - 1j, complex(3e38, -np.inf), 1.02 - 1j])
    assert np.fromfile(path, dtype).tolist() == [np.iinfo(dtype).max, np.iinfo(dtype).min] * 4
    assert counters == {"clipped_samples": 3}


def test_nan_is_stored_as_zero_in_an_integer_file(tmp_path):
    counters = write(tmp_path / "a.cs8", [complex(np.nan, 0.5), 0.25])
    assert np.fromfile(tmp_path / "a.cs8", "i1").tolist() == [0, 64, 32, 0]
    assert counters == {"non_finite_samples": 1}


@pytest.mark.parametrize("count", [0, 10])
def test_a_partial_last_sample_is_counted(tmp_path, count):
    path = tmp_path / "a.cf32"
    path.write_bytes(noise(count).tobytes() + b"abcde")
    got = read(path, sample_rate_hz=1e6)
    assert_array_equal(got.samples, noise(count))
    assert got.counters == {"truncated_bytes": 5}


@pytest.mark.parametrize(
    ("name", "sample_bytes", "rate_hz", "carrier_hz"),
    [
        ("gqrx_20240131_120000_433920000_1800000_fc.raw", 8, 1.8e6, 433.92e6),
        ("g001_433.92M_250k.cu8", 2, 250e3, 433.92e6),
        ("g001_433.92M_250k", 2, 250e3, 433.92e6),
        ("g002_868M_1024k.data", 2, 1.024e6, 868e6),
        ("lte_1.8425GHz_30.72Msps.CS16", 4, 30.72e6, 1.8425e9),
        ("remote-433,92MHz-2MSps.complex16s", 2, 2e6, 433.92e6),
        ("40m_band_48ksps.cfile", 8, 48e3, None),
        ("dvbt_8k_626MHz_10Msps.cs8", 2, 10e6, 626e6),
        ("lte_20M_30.72Msps.cs8", 2, 30.72e6, None),
        ("1M_samples_2Msps.cs8", 2, 2e6, None),
    ],
)
def test_recorders_names_give_format_rate_and_carrier(
    tmp_path, name, sample_bytes, rate_hz, carrier_hz
):
    (tmp_path / name).write_bytes(bytes(80))
    got = read(tmp_path / name)
    assert got.format == ce.StreamFormat(rate_hz, carrier_hz=carrier_hz)
    assert len(got.samples) == 80 // sample_bytes


def test_options_overrule_the_name(tmp_path):
    path = tmp_path / "g001_433.92M_250k.cu8"
    np.array([16384, -16384], "<i2").tofile(path)
    got = read(path, format="cs16", sample_rate_hz=1e6, carrier_hz=1e9)
    assert got.format == ce.StreamFormat(1e6, carrier_hz=1e9)
    assert got.samples.tolist() == [0.5 - 0.5j]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.cf32", {}, "rate is not known; give --rate"),
        ("a_48ksps_96ksps.cf32", {}, "rate is not known"),
        ("first_100k.cf32", {}, "rate is not known"),
        ("a_2.4M.cf32", {}, "rate is not known"),
        ("a_250ksps.bin", {}, r"add \?format=cf32"),
        ("a_250ksps.cf32", {"format": "cs12"}, "not a sample format; use cf32"),
        ("a_250ksps.cf32", {"antennas": 65}, "at most 64"),
        ("a_250ksps.cf32", {"real": True}, "format=f32"),
        ("a_250ksps.cf32", {"antenas": 2}, "did you mean antennas"),
    ],
)
def test_mistakes_name_the_file_and_the_fix(tmp_path, name, options, message):
    (tmp_path / name).write_bytes(bytes(80))
    with pytest.raises(ce.InputError, match=f"{name}.*{message}"):
        ce.source(tmp_path / name, **options).check()


def test_a_missing_file_or_a_folder_is_a_mistake(tmp_path):
    with pytest.raises(ce.InputError, match=r"absent\.cf32: No such file"):
        ce.source(tmp_path / "absent.cf32").check()
    with pytest.raises(ce.InputError, match="Is a directory"):
        ce.source(tmp_path).check()


def test_a_file_that_shrinks_while_read_is_a_fault(tmp_path):
    path = tmp_path / "a_250ksps.cf32"
    noise(100).tofile(path)
    source = ce.source(path)
    source.open()
    path.write_bytes(bytes(8))
    with pytest.raises(ce.StreamError, match="became shorter"):
        source.read()
    source.close()
