"""A 100 baud FSK modem on real audio, through a Watterson channel with its SNR in 3 kHz.

The same from a shell, for any modem's audio:

    chanemu run -i in.wav -o out.wav tdl:ccir-moderate awgn:0,signal_power_db=-20,bandwidth_hz=3k
"""

import numpy as np
import soundfile
from matplotlib.figure import Figure

import chanemu as ce

SAMPLE_RATE_HZ, BAUD, TONES_HZ = 8000, 100, np.array([1400, 1600])
BIT_SAMPLES = SAMPLE_RATE_HZ // BAUD
LEVEL_DB = -20  # leaves room for the peaks of the fading and the noise
SNRS_DB = np.arange(-10, 11, 5)

bits = np.random.default_rng(1).integers(0, 2, 200 * BAUD)
tones = np.exp(2j * np.pi * np.outer(TONES_HZ, np.arange(BIT_SAMPLES)) / SAMPLE_RATE_HZ)
soundfile.write("hf_sent.wav", 10 ** (LEVEL_DB / 20) * tones[bits].real.ravel(), SAMPLE_RATE_HZ)

error_rates = []
for snr_db in SNRS_DB:
    channel = ce.Tdl("ccir-moderate")
    noise = ce.Awgn(snr_db=snr_db, signal_power_db=LEVEL_DB, bandwidth_hz=3000)
    graph = ce.source("hf_sent.wav") >> channel >> noise >> ce.sink("hf_received.wav", force=True)
    graph.run(seed=1)
    audio, _ = soundfile.read("hf_received.wav")
    # The receiver picks the stronger tone in each bit.
    decided = np.abs(audio.reshape(-1, BIT_SAMPLES) @ tones.conj().T).argmax(axis=1)
    error_rates.append(np.mean(decided != bits))
    print(f"SNR {snr_db:3} dB in 3 kHz: bit error rate {error_rates[-1]:.4f}")

figure = Figure(figsize=(13, 4.5), layout="constrained")
figure.suptitle("FSK through CCIR moderate: two paths 1 ms apart, 0.5 Hz spread", fontweight="bold")
waterfall, curve = figure.subplots(1, 2, width_ratios=[2, 1])
waterfall.specgram(audio[: 30 * SAMPLE_RATE_HZ], NFFT=512, Fs=SAMPLE_RATE_HZ, vmin=-70, vmax=-38)
waterfall.set(xlabel="Time (s)", ylabel="Frequency (Hz)", ylim=(900, 2100))
waterfall.set_title(f"Received audio at {SNRS_DB[-1]} dB")
curve.semilogy(SNRS_DB, error_rates, "o", label="measured")
curve.semilogy(SNRS_DB, 1 / (2 + 10 ** (SNRS_DB / 10) * 3000 / BAUD), label="flat Rayleigh theory")
curve.set(xlabel="SNR in 3 kHz (dB)", ylabel="Bit error rate", xticks=SNRS_DB)
curve.legend()
figure.savefig("hf_modem.png")
print("saved hf_modem.png")
