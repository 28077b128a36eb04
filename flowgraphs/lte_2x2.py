"""2×2 LTE over EVA: what each antenna correlation of TS 36.101 costs in capacity."""

import numpy as np
from matplotlib.figure import Figure

import chanemu as ce

# The 1.4 MHz carrier: 72 subcarriers, and here the extended cyclic prefix.
SAMPLE_RATE_HZ, SIZE, PREFIX = 1.92e6, 128, 32
SUBCARRIERS = np.r_[-36:0, 1:37]
SYMBOLS, SNR_DB = 24_000, 20

# The two antennas send pilots on alternate symbols.
pilots = np.exp(1j * np.pi * np.arange(72) ** 2 / 72)
symbol = np.zeros(SIZE, complex)
symbol[SUBCARRIERS] = pilots
symbol = np.fft.ifft(symbol, norm="ortho").astype(np.complex64)
sent = np.zeros((2, SYMBOLS // 2, 2, PREFIX + SIZE), np.complex64)
sent[0, :, 0] = sent[1, :, 1] = np.concatenate([symbol[-PREFIX:], symbol])

figure = Figure(figsize=(14, 4), layout="constrained")
figure.suptitle("2×2 EVA70, measured from two seconds of pilots", fontweight="bold")
*matrices, capacity = figure.subplots(1, 4, width_ratios=[1, 1, 1, 1.6])
for level, axes in zip(["low", "medium", "high"], matrices, strict=True):
    channel = ce.Tdl("EVA70", tx_antennas=2, rx_antennas=2, correlation=level, seed=1)
    received = channel.prepare(SAMPLE_RATE_HZ).process(sent.reshape(2, -1)).reshape(sent.shape)
    cells = np.fft.fft(received[:, ::10, :, PREFIX:], norm="ortho")[..., SUBCARRIERS]
    h = (cells / pilots).swapaxes(1, 2)  # (rx, tx, times, subcarriers)

    measured, table = ce.antenna_correlation(h).real, ce.correlation_matrix(level, 2, 2).real
    axes.imshow(measured, vmin=0, vmax=2, cmap="Blues")
    for (row, column), value in np.ndenumerate(measured):
        axes.text(column, row, f"{value:.2f}\n({table[row, column]:.2f})", ha="center", va="center")
    axes.set(title=f"{level}: measured (standard)", xticks=[], yticks=[])

    strengths = np.linalg.svd(h.reshape(2, 2, -1).T, compute_uv=False) ** 2
    bits = np.log2(1 + 10 ** (SNR_DB / 10) / 2 * strengths).sum(axis=1)
    capacity.plot(np.sort(bits), np.linspace(0, 1, len(bits)), label=level)
    print(f"{level:7} mean capacity {bits.mean():.2f} bit/s/Hz")
capacity.set(xlabel=f"Capacity at {SNR_DB} dB SNR (bit/s/Hz)", ylabel="Share below")
capacity.legend()
figure.savefig("lte_2x2.png")
print("saved lte_2x2.png")
