"""Scores a differential BPSK receiver in Rayleigh fading, over SNRs and seeds, on every core.

Stop it and start it again, or raise `seeds`: only the missing points are run.
"""

import statistics

import numpy as np

import chanemu as ce

SNRS_DB = [0, 10, 20]


def receiver(run: ce.SweepRun) -> dict[str, float]:
    sent, received = ((x[1:] * x[:-1].conj()).real < 0 for x in (run.input_samples, run.samples))
    return {"ber": np.mean(sent != received)}


symbols = np.random.default_rng(0).choice([-1, 1], 100_000)
link = ce.ArraySource(symbols, sample_rate_hz=100e3) >> ce.Fading(doppler_hz=200) >> ce.Awgn()
result = ce.sweep(link, "dbpsk-sweep", vary={"awgn.snr_db": SNRS_DB}, seeds=8, score=receiver)

for snr_db in SNRS_DB:
    ber = statistics.mean(row["ber"] for row in result.rows() if row["awgn.snr_db"] == snr_db)
    print(f"{snr_db:2} dB: {ber:.4f}")
print(f"Saved {result.table}")
