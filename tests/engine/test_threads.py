"""Results do not depend on the number of threads, to the bit."""

import threading

import numpy as np
import pytest

import chanemu as ce
from chanemu.core import threads
from tests.networks import heard, noise, radio

RATE_HZ, COUNT = 30.72e6, 300_000
CHAINS = {
    "one channel": (1, lambda: ce.Tdl("ETU300") >> ce.FrequencyOffset(1e3) >> ce.Awgn(20)),
    "two channels": (1, lambda: ce.Gain(3) >> ce.Tdl("EPA5") >> ce.Fading(7e3) >> ce.Quantizer(4)),
    "two channels by FFT": (1, lambda: ce.Tdl("EPA5") >> ce.Tdl("ETU300")),
    "mimo": (4, lambda: ce.Tdl("EVA70", tx_antennas=4, rx_antennas=3) >> ce.Awgn(9)),
    "each antenna alike": (4, lambda: ce.Delay(3e-3) >> ce.Awgn(9) >> ce.CorrelationMixer("high")),
    "moving delays": (1, lambda: ce.MovingPropagation(omega_rad_s=20) >> ce.Amplifier(0)),
    "no channel": (2, lambda: ce.Awgn(0) >> ce.IqImbalance(1) >> ce.DcOffset(-9)),
}


@pytest.fixture
def helpers(monkeypatch):
    """How many threads were asked to help, each time."""
    asked, together = [], threads.together

    def watched(own, helping, count):
        asked.append(count)
        together(own, helping, count)

    monkeypatch.setattr(threads, "together", watched)
    return asked


def with_each_count(make, helpers, monkeypatch):
    results = []
    for count in (1, 2, 3, 8):
        monkeypatch.setenv("CHANEMU_THREADS", str(count))
        helpers.clear()
        results.append(make())
        assert min(count - 1, 2) <= max(helpers, default=0) <= count - 1
    return results


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain(name, helpers, monkeypatch):
    antennas, make = CHAINS[name]
    x = noise(COUNT, antennas)
    x[..., ::9973] = np.nan if "channel" in name and "no" not in name else 0

    def run():
        chain = make().prepare(RATE_HZ, antennas=antennas, seed=1)
        pieces = [chain.process(piece) for piece in np.split(x, [100_001, 100_010, 102_000], -1)]
        return np.concatenate(pieces, -1), [dict(block.counters) for block in chain.nodes]

    (first, counts), *others = with_each_count(run, helpers, monkeypatch)
    assert np.isfinite(first).all()
    for y, own_counts in others:
        np.testing.assert_array_equal(y, first)
        assert own_counts == counts


def test_a_network(helpers, monkeypatch):
    def run():
        base, *terminals = (
            radio(f"r{n}", noise(COUNT // 2, seed=n), RATE_HZ, noise_power_db=-30) for n in range(8)
        )
        network = ce.Network(RATE_HZ)
        for terminal in terminals[2:]:
            network.link(base, terminal, ce.Tdl("EVA70") >> ce.Gain(-3), reciprocal=True)
        network.link(terminals[0], base, ce.Tdl("ETU300") >> ce.PhaseNoise(9))
        network.link(terminals[1], base, ce.Tdl("EPA5") >> np.conj)
        return np.array(list(heard(network).values()))

    first, *others = with_each_count(run, helpers, monkeypatch)
    for y in others:
        np.testing.assert_array_equal(y, first)


def test_calls_run_side_by_side_and_come_back_in_order():
    meeting = threading.Barrier(3, timeout=120)
    calls = [lambda n=n: (meeting.wait(), n)[1] for n in range(3)]
    assert threads.run_all(calls, 3) == [0, 1, 2]


def test_an_error_on_any_thread_reaches_the_caller():
    meeting, caller = threading.Barrier(2, timeout=120), threading.current_thread()

    def call():
        meeting.wait()
        return 1 / (threading.current_thread() is caller)

    with pytest.raises(ZeroDivisionError):
        threads.run_all([call, call], 2)


@pytest.mark.parametrize("text", ["0", "many", "-1", "1.5"])
def test_a_wrong_number_of_threads_is_refused(text, monkeypatch):
    monkeypatch.setenv("CHANEMU_THREADS", text)
    with pytest.raises(ce.InputError, match="CHANEMU_THREADS must be a whole number"):
        ce.Awgn(0).prepare(1e6)
