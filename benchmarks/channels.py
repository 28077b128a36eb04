"""Single blocks on one core, with 1 ms buffers at 30.72 Msps unless stated."""

import functools
import time
from collections.abc import Iterator

import numpy as np

import chanemu as ce
from benchmarks.harness import LTE_RATE_HZ, Row, block_msps, medians, one_core
from benchmarks.peers.programs import gnuradio_msps, srsran_msps


def numpy_noise_msps() -> float:
    generator, out = np.random.default_rng(0), np.empty(2 * 30_720, np.float32)
    start_s = time.perf_counter()
    for _ in range(300):
        generator.standard_normal(dtype=np.float32, out=out)
    return 300 * 30_720 / (time.perf_counter() - start_s) / 1e6


def against_srsran(name: str, rate_hz: float = LTE_RATE_HZ) -> list[float]:
    ours = block_msps(ce.Tdl(name, seed=1), rate_hz)
    return medians(ours, functools.partial(srsran_msps, name, rate_hz))


def run() -> Iterator[Row]:
    with one_core():
        for name in ("EPA5", "EVA70", "ETU300"):
            ours, peer = against_srsran(name)
            yield Row(name, ours, "Msps", "srsRAN 4G", peer, at_least=1.5)
        for name, rate_hz in [("EVA2000", LTE_RATE_HZ), ("EPA5", 1.92e6), ("ETU300", 1.92e6)]:
            ours, peer = against_srsran(name, rate_hz)
            yield Row(f"{name} at {rate_hz / 1e6:g} Msps", ours, "Msps", "srsRAN 4G", peer)

        eva = block_msps(ce.Tdl("EVA70", seed=1))
        ours, peer = medians(eva, functools.partial(gnuradio_msps, "eva"), rounds=3)
        yield Row("EVA70", ours, "Msps", "GNU Radio", peer)
        flat = block_msps(ce.Fading(doppler_hz=70, seed=1))
        ours, peer = medians(flat, functools.partial(gnuradio_msps, "flat"), rounds=3)
        yield Row("Flat fading, 70 Hz", ours, "Msps", "GNU Radio", peer, at_least=100)
        # GNU Radio's cost does not depend on the Doppler shift, and ours does.
        for share in (1e-3, 1e-2):
            fast = block_msps(ce.Fading(doppler_hz=share * LTE_RATE_HZ, seed=1))
            work = f"Flat fading, Doppler {share:g} of the rate"
            yield Row(work, *medians(fast), "Msps", "GNU Radio", peer)

        ours, peer = medians(block_msps(ce.Awgn(snr_db=20, seed=1)), numpy_noise_msps)
        yield Row("Noise", ours, "Msps", "numpy float32 normals", peer, at_least=5)
