"""The seven fading generators side by side, and a sum of sinusoids tending to Gaussian."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import j0

import chanemu as ce

DOPPLER_HZ = 70
SAMPLE_RATE_HZ = 32 * DOPPLER_HZ
MODELS = "clarke", "pop-beaulieu", "xiao", "smith", "young", "young-smith", "sparse-idft"
THEORY = {"color": "tab:orange", "linestyle": "--", "label": "theory"}


def gains(samples, seeds=1, **settings):
    """A constant input brings out the gain itself. There is a row for each seed."""
    channels = (ce.Fading(doppler_hz=DOPPLER_HZ, seed=seed, **settings) for seed in range(seeds))
    return np.array([c.prepare(SAMPLE_RATE_HZ).process(np.ones(samples)) for c in channels])


figure = Figure(figsize=(16, 10))
top, bottom = figure.subfigures(2, height_ratios=[2.3, 1])
top.suptitle(f"One run of each generator at {DOPPLER_HZ} Hz", fontweight="bold")
grid = top.subplots(3, len(MODELS), sharey="row")
top.subplots_adjust(left=0.05, right=0.99, top=0.91, bottom=0.08, hspace=0.4, wspace=0.08)
lags_s, levels_db = np.arange(97) / SAMPLE_RATE_HZ, np.arange(-15, 7, 1.5)
rho = 10 ** (levels_db / 20)
for model, (envelope, correlation, crossings) in zip(MODELS, grid.T, strict=True):
    h = gains(120_000, model=model, spectrum="jakes")[0]
    envelope.plot(np.arange(320) / SAMPLE_RATE_HZ * 1e3, 20 * np.log10(np.abs(h[:320])))
    envelope.set(title=model, xlabel="Time (ms)", ylim=(-30, 10))
    correlation.plot(lags_s * 1e3, ce.autocorrelation(h, 96).real, label="measured")
    correlation.plot(lags_s * 1e3, j0(2 * np.pi * DOPPLER_HZ * lags_s), **THEORY)
    correlation.set(xlabel="Lag (ms)")
    crossings.plot(levels_db, ce.level_crossing_rate_hz(h, SAMPLE_RATE_HZ, levels_db), ".")
    crossings.plot(levels_db, np.sqrt(2 * np.pi) * DOPPLER_HZ * rho * np.exp(-(rho**2)), **THEORY)
    crossings.set(xlabel="Level (dB)")
    print(f"{model:13}{ce.level_crossing_rate_hz(h, SAMPLE_RATE_HZ, 0):.1f} crossings of the rms/s")
for axes, label in zip(grid[:, 0], ["Gain (dB)", "Autocorrelation", "Crossings/s"], strict=True):
    axes.set_ylabel(label)
grid[1, 0].legend()

bottom.suptitle("Clarke's sum of N sinusoids", fontweight="bold")
*densities, errors = bottom.subplots(1, 6)
bottom.subplots_adjust(left=0.05, right=0.99, top=0.82, bottom=0.16, wspace=0.28)
x = np.linspace(-3, 3, 121)
for axes, count in zip(densities, [2, 4, 20, 40, 100], strict=True):
    runs = gains(4000, seeds=20, model="clarke", sinusoids=count)
    axes.hist(runs.real.ravel(), x, density=True)
    axes.plot(x, np.exp(-(x**2)) / np.sqrt(np.pi), **THEORY)
    axes.set(title=f"N = {count}", xlabel="In-phase part", ylim=(0, 0.9))
    if count >= 20:
        misses = [ce.autocorrelation(h, 96) - j0(2 * np.pi * DOPPLER_HZ * lags_s) for h in runs]
        errors.plot(lags_s * 1e3, np.sqrt(np.mean(np.abs(misses) ** 2, 0)), label=f"N = {count}")
densities[0].set_ylabel("Density, against Gaussian")
errors.set(title="Autocorrelation error", xlabel="Lag (ms)")
errors.legend(loc="lower right", fontsize=8)
figure.savefig("generators.png")
print("saved generators.png")
