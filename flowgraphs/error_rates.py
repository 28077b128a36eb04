"""What a second antenna and a code each buy QPSK in Rayleigh fading."""

import chanemu as ce

uncoded, coded = ce.Modem("qpsk"), ce.Modem("qpsk", code="soft")
links = [
    (uncoded, "fading:doppler_hz=200"),
    (uncoded, "fading:doppler_hz=200,rx_antennas=2,correlation=high"),
    (uncoded, "fading:doppler_hz=200,rx_antennas=2"),
    (coded, "fading:doppler_hz=200"),
]
goal = {"eb_n0_db": range(0, 21, 5), "max_bits": 2e6, "seed": 1, "workers": 1}
curves = [ce.measure_error_rates(modem, channel, **goal) for modem, channel in links]
for curve in curves:
    print(f"{curve.channel}, {curve.modem.code}: {curve.points[2].ber:.5f} at 10 dB")
ce.plot_error_rates(curves, "error_rates.png", force=True)
print("saved error_rates.png")
