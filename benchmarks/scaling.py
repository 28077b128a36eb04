"""Standard channels with several antennas, and cost against paths, antennas and delay spread."""

from collections.abc import Iterator

import numpy as np

import chanemu as ce
from benchmarks.harness import LTE_RATE_HZ, Row, block_msps, medians

MODELS = ["young", "clarke", "pop-beaulieu", "xiao", "smith", "young-smith", "sparse-idft"]


def mimo(profile: str, antennas: int) -> ce.Tdl:
    return ce.Tdl(profile, tx_antennas=antennas, rx_antennas=antennas, correlation="medium", seed=1)


def spread_paths(paths: int, longest_s: float) -> ce.Tdl:
    return ce.Tdl(delays_s=np.linspace(0, longest_s, paths), powers_db=[0] * paths, doppler_hz=70)


def against_real_time(
    work: str, channel: ce.Tdl, rate_hz: float = LTE_RATE_HZ, at_least: float | None = None
) -> Row:
    measure = block_msps(channel, rate_hz, channel.tx_antennas)
    (msps,) = medians(measure, rounds=5 if at_least else 3)
    return Row(work, msps, "Msps", "real time", rate_hz / 1e6, at_least=at_least)


def run() -> Iterator[Row]:
    yield against_real_time("2×2 EVA70", mimo("EVA70", 2), at_least=2)
    yield against_real_time("4×4 TDLC300-100", mimo("TDLC300-100", 4), at_least=1)
    yield against_real_time("4×4 TDLC300-1200", mimo("TDLC300-1200", 4))
    for name in ("TDLA30-10", "TDLA30-300"):
        yield against_real_time(f"{name} at 122.88 Msps", mimo(name, 1), 122.88e6, at_least=1.5)
    for antennas in (1, 4, 8):
        yield against_real_time(f"{antennas}×{antennas} EVA70", mimo("EVA70", antennas))
    for paths in (2, 20, 200, 2000):
        yield against_real_time(f"{paths} paths within 5 µs, 70 Hz", spread_paths(paths, 5e-6))
    for longest_us in (0.5, 5, 50, 500_000):
        work = f"12 paths within {longest_us:g} µs, 70 Hz"
        yield against_real_time(work, spread_paths(12, longest_us * 1e-6))
    for name, rate_hz in [("ETU300", LTE_RATE_HZ), ("ETU300", 1.92e6)]:
        # Many short turns, as a shared machine's speed drifts by more than the generators differ.
        measures = [block_msps(ce.Tdl(name, model=m), rate_hz, seconds=0.08) for m in MODELS]
        speeds = medians(*measures, rounds=15)
        slowest, fastest = MODELS[np.argmin(speeds)], MODELS[np.argmax(speeds)]
        work = f"{name} at {rate_hz / 1e6:g} Msps, slowest generator ({slowest})"
        yield Row(work, min(speeds), "Msps", f"fastest ({fastest})", max(speeds), at_least=0.8)
