"""Bit error rates: information bits a second on one core, and the peak memory of `chanemu ber`."""

import functools
import tempfile
import time
from collections.abc import Callable, Iterator

import numpy as np

import chanemu as ce
from benchmarks.footprint import peak_mb
from benchmarks.harness import CHANEMU, Row, medians
from chanemu.tools.ber.link import PointConfig
from chanemu.tools.ber.planning import plan_link
from chanemu.workers.pool import open_workers

RATE_HZ, EB_N0_DB = 100e3, 20.0


def numpy_errors(random: np.random.Generator, count: int, doppler_hz: float) -> int:
    """16-QAM in Rayleigh fading, in float32, with the fading made at a low rate as ours is."""
    gray = np.array([0, 1, 3, 2], np.uint8)
    levels = np.array([-3, -1, 3, 1], np.float32) / np.float32(np.sqrt(10))
    labels = random.integers(4, size=2 * count, dtype=np.uint8)
    x = levels[labels].view(np.complex64)

    knots, step = 2048, RATE_HZ / doppler_hz / 32
    ratios = np.fft.fftfreq(knots) * 32
    shape = np.where(np.abs(ratios) < 1, np.abs(1 - ratios**2 + 1e-9) ** -0.25, 0)
    spectrum = random.standard_normal(2 * knots).view(complex) * shape
    slow = np.fft.ifft(spectrum) * knots / np.sqrt(2 * np.sum(shape**2))
    h = np.interp(np.arange(count) / step, np.arange(knots), slow).astype(np.complex64)

    deviation = np.float32(np.sqrt(10 ** (-EB_N0_DB / 10) / 8))
    y = h * x + (random.standard_normal(2 * count, np.float32) * deviation).view(np.complex64)
    parts = (y / h).view(np.float32) * np.float32(np.sqrt(10) / 2) + np.float32(2)
    return int(np.bitwise_count(gray[np.clip(parts, 0, 3).astype(np.uint8)] ^ labels).sum())


def numpy_mbit_s(doppler_hz: float) -> float:
    random, count, pieces = np.random.default_rng(1), 2**15, 64
    start_s = time.process_time()
    errors = sum(numpy_errors(random, count, doppler_hz) for _ in range(pieces))
    elapsed_s, bits = time.process_time() - start_s, 4 * count * pieces
    assert 0.7 < errors / bits / 4.89e-3 < 1.3, "the script must be the same link"
    return bits / elapsed_s / 1e6


def mbit_s(modem: ce.Modem, *blocks: ce.Block) -> Callable[[], float]:
    """Return a measure of one worker's job, with all that it sets up."""
    link = plan_link(modem, blocks, 10**9, 0)
    recipe = PointConfig(modem, blocks, link.layout, 1, EB_N0_DB)
    trials = range(2**21 // link.trial_samples)

    def measure() -> float:
        start_s = time.process_time()
        recipe.run(trials)
        return len(trials) * link.trial_bits / (time.process_time() - start_s) / 1e6

    return measure


def memory_mb(levels: str, max_bits: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        words = f"ber fading:100 --modulation 16qam --precision 0.0001 --eb-n0 {levels}".split()
        command = [*CHANEMU, *words, "--max-bits", max_bits, "-o", f"{folder}/ber.csv"]
        return peak_mb(["sh", "-c", '"$@" > /dev/null', "sh", *command])


def run() -> Iterator[Row]:
    with open_workers(workers=1) as pool:  # a worker keeps to one thread

        def in_worker(measure: Callable[[], float]) -> Callable[[], float]:
            return lambda: next(pool.map(lambda _: measure(), [None]))

        for doppler_hz in 10, 100:
            fading = mbit_s(ce.Modem("16qam"), ce.Fading(doppler_hz=doppler_hz))
            script = functools.partial(numpy_mbit_s, doppler_hz)
            ours, peer = medians(in_worker(fading), in_worker(script), rounds=7)
            work = f"16-QAM at 100 kBd, {doppler_hz} Hz Rayleigh fading"
            yield Row(work, ours, "Mbit/s", "numpy", peer, at_least=3)
        ofdm = {"modulation": "16qam", "ofdm_bandwidth_hz": 10e6}
        for work, measure in {
            "16-QAM, white noise": mbit_s(ce.Modem("16qam")),
            "QPSK, soft decoding, white noise": mbit_s(ce.Modem(code="soft")),
            "16-QAM, 10 MHz OFDM, EVA70": mbit_s(ce.Modem(**ofdm), ce.Tdl("EVA70")),
            "The same with pilots": mbit_s(ce.Modem(**ofdm, estimate="pilots"), ce.Tdl("EVA70")),
        }.items():
            yield Row(work, *medians(in_worker(measure)), "Mbit/s")
    small = memory_mb("20", "40M")
    for work, large in ("1 Gbit", memory_mb("20", "1G")), ("21 points", memory_mb("0:20:1", "40M")):
        yield Row(f"Memory, {work}", large, "MB", "one point of 40 Mbit", small, at_most=1.05)
