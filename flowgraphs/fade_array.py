"""Fade samples held in memory, and compare the result with the channel's ground truth."""

import numpy as np

import chanemu as ce

SAMPLE_RATE_HZ = 1.92e6
TONE_HZ = 100e3

profile = ce.DelayProfile(delays_s=[0, 1.3e-6], powers_db=[0, -3])
channel = ce.Tdl(profile, doppler_hz=70, seed=1).prepare(SAMPLE_RATE_HZ)

n = np.arange(200_000)
faded = channel.process(np.exp(2j * np.pi * TONE_HZ * n / SAMPLE_RATE_HZ))

# Each path delays the tone and scales it by a gain that the channel can tell us.
gains = channel.path_gains(0, len(n))[0, 0]
times_s = (n - channel.latency_samples) / SAMPLE_RATE_HZ - np.array(profile.delays_s)[:, None]
expected = np.sum(gains * np.exp(2j * np.pi * TONE_HZ * times_s), axis=0)

settled = slice(channel.memory_samples, None)
error = np.linalg.norm((faded - expected)[settled]) / np.linalg.norm(expected[settled])
print(f"deepest fade: {20 * np.log10(np.abs(faded[settled]).min()):.1f} dB")
print(f"error against the ground truth: {20 * np.log10(error):.1f} dB")
