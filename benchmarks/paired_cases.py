"""Measures that this tree and the first release's can both make. Each takes some 50 ms."""

import functools
import time

import chanemu as ce
from benchmarks import harness
from benchmarks.harness import LTE_RATE_HZ, noise
from benchmarks.scaling import mimo, spread_paths

msps = functools.partial(harness.block_msps, seconds=0.05)


def changing_msps(name: str):
    """One change before each 1 ms buffer."""
    blocks = {"doppler_hz": ce.Tdl("EVA70", seed=1), "snr_db": ce.Awgn(20, seed=1)}
    chain, x = (blocks["doppler_hz"] >> blocks["snr_db"]).prepare(LTE_RATE_HZ), noise(30_720)

    def measure() -> float:
        start_s = time.perf_counter()
        for number in range(100):
            blocks[name].set(**{name: 60 + number % 20})
            chain.process(x)
        return 100 * len(x) / (time.perf_counter() - start_s) / 1e6

    return measure


ONE_CORE = {
    "EPA5": lambda: msps(ce.Tdl("EPA5", seed=1)),
    "EVA70": lambda: msps(ce.Tdl("EVA70", seed=1)),
    "ETU300": lambda: msps(ce.Tdl("ETU300", seed=1)),
    "EVA2000": lambda: msps(ce.Tdl("EVA2000", seed=1)),
    "ETU300 at 1.92 Msps": lambda: msps(ce.Tdl("ETU300", seed=1), 1.92e6),
    "Flat fading, 70 Hz": lambda: msps(ce.Fading(doppler_hz=70, seed=1)),
    "Flat fading, 307 kHz": lambda: msps(ce.Fading(doppler_hz=LTE_RATE_HZ / 100, seed=1)),
    "Noise": lambda: msps(ce.Awgn(20, seed=1)),
    "Quantizer": lambda: msps(ce.Quantizer(8)),
    "Amplifier": lambda: msps(ce.Amplifier(0, smoothness=2.5, am_pm_rad=0.2)),
    "Interferer, tone": lambda: msps(ce.Interferer(cir_db=20, offset_hz=1e5, seed=1)),
    "Clock offset": lambda: msps(ce.ClockOffset(20)),
    "A change of SNR each millisecond": lambda: changing_msps("snr_db"),
    "A change of Doppler each millisecond": lambda: changing_msps("doppler_hz"),
}
TWO_CORES = {
    "2×2 EVA70": lambda: msps(mimo("EVA70", 2), antennas=2),
    "4×4 TDLC300-100": lambda: msps(mimo("TDLC300-100", 4), antennas=4),
    "4×4 TDLC300-1200": lambda: msps(mimo("TDLC300-1200", 4), antennas=4),
    "8×8 EVA70": lambda: msps(mimo("EVA70", 8), antennas=8),
    "TDLA30-10 at 122.88 Msps": lambda: msps(mimo("TDLA30-10", 1), 122.88e6),
    "20 paths within 5 µs": lambda: msps(spread_paths(20, 5e-6)),
    "2000 paths within 5 µs": lambda: msps(spread_paths(2000, 5e-6)),
    "12 paths within 50 µs": lambda: msps(spread_paths(12, 50e-6)),
}
CASES = ONE_CORE | TWO_CORES
