"""Ground truth and traces of a channel whose changes are still to come."""

import numpy as np
import pytest

import chanemu as ce
from tests.reference import Tones, error_db

RATE_HZ, COUNT = 1e6, 6000
CHANGES = {
    "doppler": {"doppler_hz": 900},
    "doppler-ramp": {"doppler_hz": 900, "ramp_s": 2e-3},
    "k-ramp": {"k_factor_db": 20, "ramp_s": 2e-3},
    "latency": {"delays_s": [0, 2.5e-6], "powers_db": [0, -3]},
}


@pytest.mark.parametrize("streamed", [0, 100, 1500])
@pytest.mark.parametrize("name", CHANGES)
def test_truth_asked_for_early_foretells_the_output(name, streamed):
    channel, tones = ce.Tdl("flat", doppler_hz=70, k_factor_db=0, seed=1).prepare(RATE_HZ), Tones()
    x = tones.at(np.arange(COUNT))
    channel.process(x[: min(streamed, 100)])
    channel.set(at_sample=1000, **CHANGES[name])
    channel.process(x[min(streamed, 100) : streamed])
    settings, count = channel.settings, COUNT - streamed
    delays = channel.path_delays_s(streamed, count) * RATE_HZ + channel.latency_samples
    paths = channel.path_gains(streamed, count)[0, 0] * tones.at(
        np.arange(streamed, COUNT) - delays
    )
    assert channel.settings == settings
    assert error_db(channel.process(x[streamed:]), paths.sum(axis=0)) < -60


@pytest.mark.parametrize("name", ["doppler", "k-ramp"])
def test_a_trace_holds_a_waiting_change_however_many_steps_it_takes(name):
    channel = ce.Fading(70, k_factor_db=0, seed=1).prepare(RATE_HZ)
    channel.process(np.ones(100))
    channel.set(at_sample=1000, **CHANGES[name])
    replay = ce.Replay(ce.record_trace(channel, COUNT / RATE_HZ)).prepare(RATE_HZ)
    assert (
        error_db(replay.process(np.ones(COUNT))[100:], channel.process(np.ones(COUNT - 100))) < -60
    )


def test_a_trace_leaves_out_a_latency_that_a_change_brings():
    delay = ce.Delay(1e-6)
    delay.set(delay_s=2.5e-6, at_s=1e-3)
    trace = ce.record_trace(delay, 2e-3)
    assert trace.delays_s[0, [0, -1]] == pytest.approx([1e-6, 2.5e-6])


def test_a_timed_change_may_build_on_one_that_is_waiting():
    delay = ce.Delay(max_delay_s=2e-3).prepare(RATE_HZ)
    delay.set(delay_s=1e-3, at_s=0.01)
    delay.set(delay_s=1.01e-3, at_s=0.02, ramp_s=0.01)
    assert delay.path_delays_s(25_000, 1).item() == pytest.approx(1.005e-3)
    with pytest.raises(ce.InputError, match="slides by at most"):
        delay.set(delay_s=2e-3, at_s=0.04, ramp_s=0.01)
