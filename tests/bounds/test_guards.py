"""What a kernel's arrays were sized by cannot change under it."""

import threading

import numpy as np
import pytest

import chanemu as ce
from chanemu.engine.program import Program
from tests.reference import band_limited_noise, error_db

RATE_HZ, X = 7.68e6, band_limited_noise(6000)


@pytest.mark.parametrize(
    ("make", "name", "cause"),
    [
        (lambda: ce.Tdl("EVA70").prepare(RATE_HZ), "latency_samples", r"prepare\(\) sets it"),
        (lambda: ce.Tdl("EVA70").prepare(RATE_HZ), "tx_antennas", "at least 1"),
        (lambda: ce.Resampler(1e6).prepare(RATE_HZ), "sample_rate_hz", r"prepare\(\) sets it"),
        (lambda: ce.Trace([0], [[1]], [0]), "delays_s", "cannot change"),
        (lambda: ce.Modem(code="soft"), "frame_bits", "at least 8"),
    ],
)
def test_an_assignment_is_checked(make, name, cause):
    with pytest.raises(ce.InputError, match=cause):
        setattr(make(), name, -9)


def test_what_lies_under_a_mask_is_not_used():
    masked = np.ma.masked_equal([1, 2, 3], 2)
    for function in ce.Gain().process, ce.knife_edge_gain:
        with pytest.raises(ce.InputError, match="masked"):
            function(masked)


def test_a_channel_goes_on_after_an_interrupt(monkeypatch):
    channel, unbroken = (ce.Tdl("ETU300", seed=1).prepare(RATE_HZ) for _ in range(2))

    def interrupted(*arguments):
        raise KeyboardInterrupt

    # In a long buffer the filter moves before the block's position does.
    monkeypatch.setattr("chanemu.engine.program.SHARED_NS", 1)
    channel.process(X[:1000])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Program, "pass_over", interrupted)
        channel.process(X[1000:])
    assert error_db(channel.process(X[1000:])[100:], unbroken.process(X)[1100:]) < -90


@pytest.mark.parametrize(
    "call",
    [
        lambda block: block.set(level=2),
        lambda block: block.seek(0),
        lambda block: block.reset(),
        lambda block: block.prepare(2),
    ],
    ids=["set", "seek", "reset", "prepare"],
)
def test_another_thread_waits_for_the_buffer_to_end(call):
    class Watched(ce.Block):
        level: float = 1.0

        def process(self, x):
            other.start()
            other.join(0.05)
            return x * other.is_alive()

    block = Watched().prepare(1)
    other = threading.Thread(target=call, args=[block])
    assert block.process(np.ones(1)).all()
    other.join()
