"""The drift loop between two simulated clocks, whose threads wake late at random."""

from collections import Counter

import numpy as np
import pytest

from chanemu.io.audio.drift import DriftFollower
from chanemu.io.audio.playback import Playback

# Long blocks at a low rate, so that minutes are quick. The slack is the product's, 7.5 ms.
RATE_HZ, BLOCK, SLACK, TONE_HZ = 4000, 40, 30, 200


def as_frames(rows):
    return np.ascontiguousarray(rows.T).view(np.float32)


def simulate(drift_ppm, duration_s, disturb=lambda pushes_s, pulls_s: None):
    """Send a tone from a clock that is fast by `drift_ppm`, and return what the card played."""
    rng, count = np.random.default_rng(1), round(duration_s * RATE_HZ / BLOCK)
    due_s = np.arange(1, count + 1) * BLOCK / RATE_HZ
    pushes_s = due_s / (1 + drift_ppm / 1e6) + np.minimum(rng.exponential(3e-4, count), 2e-3)
    pulls_s = due_s - 0.0095 + np.minimum(rng.exponential(3e-4, count), 2e-3)
    disturb(pushes_s, pulls_s)
    x = np.exp(2j * np.pi * TONE_HZ / RATE_HZ * np.arange(count * BLOCK)).astype(np.complex64)
    x, played = x.reshape(count, 1, BLOCK), np.zeros((count, BLOCK, 2), np.float32)
    counters, playback = Counter(), Playback(2, 2 * RATE_HZ, RATE_HZ)
    follower = DriftFollower(playback, RATE_HZ, SLACK, as_frames, counters)
    times_s = np.r_[pushes_s, pulls_s]
    for event in np.argsort(times_s, kind="stable"):
        if event < count:
            follower.push(x[event], times_s[event])
        else:
            playback.pull(played[event - count], times_s[event])
    return played.view(np.complex64).ravel()[RATE_HZ : -RATE_HZ // 2], +counters


def delay_s(played, drift_ppm):
    """How far the tone lags the sender's own clock, to within whole periods."""
    sent = np.exp(2j * np.pi * TONE_HZ * (1 + drift_ppm / 1e6) / RATE_HZ * np.arange(len(played)))
    return np.unwrap(np.angle(sent * played.conj())) / (2 * np.pi * TONE_HZ)


@pytest.mark.parametrize(("drift_ppm", "duration_s"), [(100, 600), (0, 60), (-1000, 120)])
def test_the_delay_and_the_pitch_hold(drift_ppm, duration_s):
    played, counters = simulate(drift_ppm, duration_s)
    np.testing.assert_allclose(np.abs(played), 1, atol=2e-3)
    assert not {"underflows", "dropped_samples"} & set(counters)
    lag_s = delay_s(played, drift_ppm)
    # Left alone, the delay would change by the drift times the duration: up to 120 ms.
    assert np.ptp(lag_s) < 2e-3
    assert np.abs(np.diff(lag_s[-20 * RATE_HZ :: RATE_HZ])).max() < 20e-6  # 0.03 Hz at 1500 Hz


def test_a_stall_is_one_dropout_and_leaves_the_delay_as_it_was():
    def stall(pushes_s, pulls_s):
        pushes_s[500:510] = pushes_s[510]

    played, counters = simulate(0, 10, stall)
    silent = np.flatnonzero(played == 0)
    assert len(silent) == np.ptp(silent) + 1 == counters["dropped_samples"]
    assert len(silent) == pytest.approx(0.1 * RATE_HZ, abs=BLOCK + SLACK)
    assert counters["underflows"] == 1
    assert np.ptp(delay_s(played, 0)[played != 0] * TONE_HZ % 1) < 0.05


@pytest.mark.parametrize("side", [0, 1])
def test_a_pause_of_either_clock_is_mended(side):
    def pause(*times_s):
        times_s[side][300:] += 0.2

    played, counters = simulate(0, 10, pause)
    np.testing.assert_allclose(np.abs(played[-4 * RATE_HZ :]), 1, atol=2e-3)
    counter = ("inserted_samples", "dropped_samples")[side]
    assert counters[counter] == pytest.approx(0.2 * RATE_HZ, abs=BLOCK + SLACK)
