"""EVA's paths lie between samples. Only sinc interpolation keeps its frequency correlation."""

import numpy as np
from matplotlib.figure import Figure

import chanemu as ce

SAMPLE_RATE_HZ = 7.68e6
WINDOW, SOUNDINGS = 128, 8000
BINS = np.arange(-51, 52)  # the middle 80% of the band
SPACING_HZ = SAMPLE_RATE_HZ / WINDOW
MODES = "sinc", "nearest", "floor", "ceil", "split"

impulses = np.zeros((SOUNDINGS, WINDOW), np.complex64)
impulses[:, 0] = 1
eva = ce.Tdl("EVA").profile
offsets_hz = np.arange(len(BINS)) * SPACING_HZ
theory = np.exp(-2j * np.pi * np.outer(offsets_hz, eva.delays_s)) @ eva.powers

figure = Figure(figsize=(16, 7), layout="constrained")
figure.suptitle("EVA at 7.68 Msps, by interpolation mode", fontweight="bold")
grid = figure.subplots(2, len(MODES), sharey="row")
for mode, (above, below) in zip(MODES, grid.T, strict=True):
    # A high Doppler shift gives many independent soundings in a short stream.
    channel = ce.Tdl("EVA", doppler_hz=20e3, interpolation=mode, seed=1).prepare(SAMPLE_RATE_HZ)
    taps = channel.process(impulses.ravel()).reshape(SOUNDINGS, WINDOW)[::2]
    responses = np.fft.fft(np.roll(taps, -channel.latency_samples, axis=1))[:, BINS]

    delays_s, powers = ce.power_delay_profile(responses, SPACING_HZ)
    above.plot(delays_s * 1e6, 10 * np.log10(powers), label="measured")
    above.plot(np.array(eva.delays_s) * 1e6, 10 * np.log10(eva.powers), "o", label="TS 36.101")
    above.set(title=mode, xlabel="Delay (µs)", xlim=(-0.5, 3), ylim=(-35, 0))

    correlation = ce.frequency_correlation(responses)
    below.plot(offsets_hz / 1e6, np.abs(correlation), label="measured")
    below.plot(offsets_hz / 1e6, np.abs(theory), "--", label="theory")
    below.set(xlabel="Frequency offset (MHz)", ylim=(0, 1.02))
    print(
        f"{mode:8} frequency correlation is off by up to {np.abs(correlation - theory).max():.2f}"
    )
for axes, label in zip(grid[:, 0], ["Mean power (dB)", "Frequency correlation"], strict=True):
    axes.set_ylabel(label)
    axes.legend()
figure.savefig("interpolation.png")
print("saved interpolation.png")
