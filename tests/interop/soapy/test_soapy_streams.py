"""Streams through the real libSoapySDR and a simulated radio, whose transfers are all partial."""

import time
from pathlib import Path

import numpy as np
import pytest

import chanemu as ce

RATE_HZ, LENGTH = 1e6, 100_000
# The simulated clock stands still while the host is busy, so only a long delay is never missed.
DELAY_S, DELAY = 0.25, 250_000


def ramp(count, channel=0):
    k = np.arange(count)
    return ((k % 65536 + 1j * (k // 65536 + 1000 * channel)) / 131072).astype(np.complex64)


def receiver(address, sample_rate_hz=RATE_HZ, **options):
    return ce.source(address, sample_rate_hz=sample_rate_hz, carrier_hz=1e9, **options)


def transmitter(address, **options):
    return ce.sink(address, carrier_hz=2e9, **options)


def run_until(graph, count):
    deadline_s = time.monotonic() + 300
    with graph.start(seed=1):
        while graph.statistics().samples_out < count and not graph.wait(0.005):
            assert time.monotonic() < deadline_s


def lost_span(received, expected):
    """Return where the zeros are, having checked that all else is in its place."""
    wrong = np.flatnonzero(received != expected)
    assert not received[wrong[0] : wrong[-1] + 1].any()
    return wrong[0], wrong[-1] + 1


@pytest.mark.parametrize("most", [3, 700, 5000])
def test_partial_reads_of_two_channels_lose_nothing(radio, most):
    source, out = receiver(radio.address(length=20_123, most=most), channels="1,0"), ce.ArraySink()
    run_until(source >> out, 20_123)
    np.testing.assert_array_equal(out.samples, [ramp(20_123, 1), ramp(20_123, 0)])
    assert out.format == ce.StreamFormat(RATE_HZ, 2, carrier_hz=1e9)
    assert not +source.counters


def test_partial_writes_of_two_channels_lose_nothing(radio):
    x = np.stack([ramp(LENGTH) + 0.25, ramp(LENGTH, 1)])
    sink = transmitter(radio.address(status=0), channels=[1, 0])
    (ce.ArraySource(x, RATE_HZ) >> sink).run()
    for row, channel in zip(x, (1, 0), strict=True):
        np.testing.assert_array_equal(np.trim_zeros(radio.air(channel)), row)
    assert radio.log == ["open", "end", "close"]
    assert not +sink.counters


@pytest.mark.parametrize(
    ("code", "counted"), [(-4, {"overflows": 1}), (-3, {"corrupt_reads": 1}), (0, {})]
)
def test_the_channel_keeps_its_time_across_lost_samples(radio, code, counted):
    source = receiver(radio.address(length=LENGTH, lose_at=30_000, lose=12_345, code=code))
    out = ce.ArraySink()
    run_until(source >> ce.FrequencyOffset(offset_hz=1234) >> out, LENGTH)
    expected = ramp(LENGTH) * np.exp(2j * np.pi * 1234 * np.arange(LENGTH) / RATE_HZ)
    wrong = np.flatnonzero(np.abs(out.samples - expected) > 1e-5)
    assert len(wrong) == np.ptp(wrong) + 1 == 12_345
    assert not out.samples[wrong].any()
    assert source.counters == {"missing_samples": 12_345, **counted}


def test_the_host_clock_sizes_a_gap_when_the_driver_dates_nothing(radio):
    address = radio.address(dated=0, paced=1, lose_at=10_000, lose=25_000)
    source, out = receiver(address, 50e3), ce.ArraySink()
    run_until(source >> out, 45_000)
    last = out.samples[-1] * 131072
    assert len(out.samples) - 1 == pytest.approx(last.real + 65536 * last.imag, abs=5000)
    assert source.counters["overflows"] == 1


def test_a_clock_that_is_set_back_loses_nothing(radio):
    source, out = receiver(radio.address(length=LENGTH, reset_at=60_000)), ce.ArraySink()
    run_until(source >> out, LENGTH)
    np.testing.assert_array_equal(out.samples, ramp(LENGTH))
    assert source.counters == {"clock_resets": 1}


@pytest.mark.parametrize("rate_hz", [1e6, 1.92e6])
def test_a_timed_loop_has_exactly_its_delay_across_an_overflow(radio, rate_hz):
    address = radio.address(length=LENGTH, lose_at=30_000, lose=7777)
    sink, delay = transmitter(address, loop_delay_s=DELAY_S), round(DELAY_S * rate_hz)
    run_until(receiver(address, rate_hz, channels=[0, 1]) >> sink, LENGTH)
    for channel in (0, 1):
        assert not radio.air(channel)[:delay].any()
        sent = radio.air(channel)[delay : delay + LENGTH]
        start, end = lost_span(sent, ramp(LENGTH, channel))
        assert end - start == 7777
    assert radio.log == ["open", "end", "close"]
    assert not +sink.counters


def test_samples_too_late_to_send_are_dropped_and_the_delay_holds(radio):
    stalls = iter([0] * 20 + [0.5])

    def stall(x):
        time.sleep(next(stalls, 0))
        return x

    address = radio.address(paced=1, length=LENGTH)
    sink = transmitter(address, loop_delay_s=0.2)
    run_until(receiver(address, 100e3) >> stall >> sink, LENGTH)
    sent = radio.air()[20_000 : 20_000 + LENGTH]
    on_time = sent != 0
    np.testing.assert_array_equal(sent[on_time], ramp(len(sent))[on_time])
    assert on_time[-5000:].any()
    assert 25_000 <= sink.counters["dropped_samples"] <= LENGTH - on_time.sum()
    assert "torn" not in radio.log


def test_a_recording_sent_with_a_loop_delay_comes_back_at_that_index(radio):
    address = radio.address(cable=1, paced=1)
    x, out = ramp(2000) + 0.5, ce.ArraySink()
    graph = ce.Flowgraph().connect(receiver(address, 20e3), out)
    graph.connect(ce.ArraySource(x, 20e3), transmitter(address, loop_delay_s=0.7))
    with graph:
        deadline_s = time.monotonic() + 300
        while graph.statistics().samples_in < 17_000 and not graph.wait(0.01):
            assert time.monotonic() < deadline_s
    np.testing.assert_array_equal(out.samples[:16_000], np.r_[np.zeros(14_000), x])


def test_the_drivers_reports_are_counted(radio):
    address = radio.address(length=LENGTH, underflow_at=DELAY + 9000, late_at=DELAY + 50_000)
    sink = transmitter(address, loop_delay_s=DELAY_S)
    run_until(receiver(address) >> sink, LENGTH)
    assert sink.counters == {"underflows": 1, "late_writes": 1}
    lost_span(radio.air()[DELAY : DELAY + LENGTH], ramp(LENGTH))


def test_clipping_is_counted_both_ways(radio):
    sink = transmitter(radio.address())
    (ce.ArraySource(np.array([2 + 0.5j, 1 - 1j, -3 - 3j]), RATE_HZ) >> sink).run()
    np.testing.assert_array_equal(np.trim_zeros(radio.air()), [1 + 0.5j, 1 - 1j, -1 - 1j])
    assert sink.counters == {"clipped_samples": 2}
    source = receiver(radio.address(length=5000, loud_at=990, loud=25))
    run_until(source >> ce.sink("null:"), 5000)
    assert source.counters == {"clipped_samples": 25}


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"unplug_at": 5000}, "stopped receiving: STREAM_ERROR"),
        ({"throw_at": 5000}, "stopped receiving: the cable fell out"),
        ({"tx_unplug_at": 15_000}, "stopped transmitting"),
        ({"no_stream": 1}, "driver failed: no such stream"),
        ({"lose_at": 5000, "lose": 11_000_000, "length": 2**30}, "lost 11 s"),
    ],
)
def test_a_fault_ends_the_run_and_closes_the_device(radio, faults, message):
    address = radio.address(**faults)
    with pytest.raises(ce.StreamError, match=message):
        (receiver(address) >> transmitter(address)).run()
    assert radio.log == ["open", "close"]


def test_a_fault_elsewhere_closes_the_device(radio):
    with pytest.raises(ce.StreamError, match="disk is full"):
        (receiver(radio.address()) >> ce.sink("/dev/full")).run()
    assert radio.log == ["open", "close"]


def test_a_jammed_transmitter_is_named_and_can_be_stopped(radio):
    sink = transmitter(radio.address(jam_at=15_000))
    with (ce.ArraySource(ramp(LENGTH) + 0.1, RATE_HZ) >> sink).start() as graph:
        while not graph.statistics().waiting_for:
            assert not graph.wait(0.02)
        assert graph.statistics().waiting_for == sink.label
    delivered = np.count_nonzero(radio.air())
    assert delivered + sink.counters["dropped_samples"] == graph.statistics().samples_in
    assert radio.log == ["open", "close"]


def test_the_example_fades_and_keeps_its_delay(radio, tmp_path):
    text = (Path(__file__).parents[3] / "flowgraphs/sdr_loop.toml").read_text(encoding="utf-8")
    address = radio.address(length=1_000_000, loud_at=0, loud=1_000_000)
    text = text.replace("soapy:driver=uhd", address).replace('"RX2"', '"A"')
    (tmp_path / "loop.toml").write_text(text.replace('"10ms"', '"250ms"'), encoding="utf-8")
    run_until(ce.load_flowgraph(tmp_path / "loop.toml"), 1_000_000)
    assert np.flatnonzero(radio.air())[0] == 480_000
    power = np.abs(radio.air()[480_000:-1].reshape(1000, -1)).mean(axis=1) ** 2
    assert 10 * np.log10(power.mean()) == pytest.approx(-12, abs=2.5)
    assert power.max() > 30 * power.min()
