"""Each radio impairment on one core, against a plain numpy or scipy version of it.

Buffers are 1 ms at 30.72 Msps, and speeds count input samples. The plain versions keep no state
between buffers and cannot seek, which only helps them.
"""

import functools
import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft, interpolate, signal

import chanemu as ce
from benchmarks.harness import LTE_RATE_HZ, Row, block_msps, medians, noise, one_core

SECONDS = 0.1
MASK = {"offsets_hz": [100, 1e4, 1e6], "levels_dbc_per_hz": [-70, -90, -130]}

Plain = Callable[[np.ndarray], np.ndarray]

X = noise(round(LTE_RATE_HZ / 1000))
N = np.arange(len(X))
RANDOM = np.random.default_rng(0)


def plain_msps(work: Plain) -> float:
    buffers, start_s = 0, time.perf_counter()
    while (elapsed_s := time.perf_counter() - start_s) < SECONDS:
        work(X)
        buffers += 1
    return buffers * len(X) / elapsed_s / 1e6


def phasors(phase: np.ndarray) -> np.ndarray:
    y = np.empty(len(phase), np.complex64)
    y.real, y.imag = np.cos(phase, dtype=np.float32), np.sin(phase, dtype=np.float32)
    return y


def normals(count: int) -> np.ndarray:
    return RANDOM.standard_normal(count, np.float32)


def rapp(x: np.ndarray) -> np.ndarray:
    u = x.real**2 + x.imag**2
    return x * (1 + u**2.5) ** -0.2 * phasors(0.2 * u / (u + 1))


def saleh(x: np.ndarray) -> np.ndarray:
    u = x.real**2 + x.imag**2
    return x * (1 / (1 + u / 4)) * phasors(0.2 * u / (u + 1))


def quantize(x: np.ndarray) -> np.ndarray:
    return (np.clip(np.rint(x.view(np.float32) * 128), -128, 127) / 128).view(np.complex64)


def polyphase(up: int, down: int) -> Plain:
    taps = signal.firwin(24 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 6.8))
    return functools.partial(signal.resample_poly, up=up, down=down, window=taps.astype("f4"))


def shaped_phase() -> Plain:
    decades = np.log10(np.maximum(fft.rfftfreq(len(X), 1 / LTE_RATE_HZ), 1))
    levels_db = np.interp(decades, np.log10(MASK["offsets_hz"]), MASK["levels_dbc_per_hz"])
    shape = np.sqrt(10 ** (levels_db / 10) * LTE_RATE_HZ).astype(np.float32)
    return lambda x: x * phasors(fft.irfft(fft.rfft(normals(len(x))) * shape))


def cases() -> Iterator[tuple[str, ce.Block, str, Plain]]:
    yield "DC offset", ce.DcOffset(-30), "numpy", lambda x: x + 0.03
    iq = ce.IqImbalance(1, phase_rad=0.1)
    yield "IQ imbalance", iq, "numpy", lambda x: (1 - 0.003j) * x + (0.06 - 0.05j) * x.conj()
    yield "Quantizer", ce.Quantizer(8), "numpy", quantize
    for model, plain in [("rapp", rapp), ("saleh", saleh)]:
        block = ce.Amplifier(saturation_db=0, model=model, smoothness=2.5, am_pm_rad=0.2)
        yield f"Amplifier, {model}", block, "numpy", plain
    yield (
        "Phase noise, linewidth",
        ce.PhaseNoise(100, seed=1),
        "numpy",
        lambda x: x * phasors(np.cumsum(normals(len(x)) * 0.0045)),
    )
    yield "Phase noise, mask", ce.PhaseNoise(**MASK, seed=1), "scipy FFT", shaped_phase()
    yield (
        "Clock offset",
        ce.ClockOffset(20),
        "scipy cubic spline",
        lambda x: interpolate.CubicSpline(N, x)(N / (1 + 20e-6)),
    )
    for up, down in [(3, 4), (1, 16), (2, 1)]:
        block = ce.Resampler(LTE_RATE_HZ * up / down)
        yield f"Resampler, {up}/{down}", block, "scipy resample_poly", polyphase(up, down)

    interferer = functools.partial(ce.Interferer, cir_db=20, offset_hz=1e5, seed=1)
    yield "Interferer, tone", interferer(), "numpy", lambda x: x + 0.1 * phasors(0.02 * N)
    yield (
        "Interferer, chirp",
        interferer("chirp", bandwidth_hz=5e6, sweep_s=1e-3),
        "numpy",
        lambda x: x + 0.1 * phasors((1.7e-5 * N - 0.5) * N),
    )
    widen = polyphase(6, 1)
    yield (
        "Interferer, noise",
        interferer("noise", bandwidth_hz=LTE_RATE_HZ / 6),
        "scipy resample_poly",
        lambda x: x + widen(normals(len(x) // 3).view(np.complex64)) * phasors(0.02 * N),
    )


def run() -> Iterator[Row]:
    with one_core():
        for work, block, peer_name, plain in cases():
            measures = block_msps(block, seconds=SECONDS), functools.partial(plain_msps, plain)
            ours, peer = medians(*measures)
            yield Row(work, ours, "Msps", peer_name, peer)
