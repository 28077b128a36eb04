"""A receiver drives out from behind a wall. Its tone follows the Fresnel integral."""

import numpy as np
from matplotlib.figure import Figure

import chanemu as ce

SAMPLE_RATE_HZ, CARRIER_HZ = 10e3, 2.4e9
WALL_M, STREET_M = 100, 150  # east of the transmitter; the wall ends due east of it

route = ce.Trajectory(positions_m=[(STREET_M, -10), (STREET_M, 10)], speed_m_s="36km/h")
link = {
    "transmitter": (0, 0, 1.5),
    "receiver": route,
    "carrier_hz": CARRIER_HZ,
    "tx_power_dbm": 0,
    "noise_figure_db": 7,
    "reference_dbm": -80,
    "seed": 1,
}
channel = ce.KnifeEdge(WALL_M, north_m=0, **link).prepare(SAMPLE_RATE_HZ)
times_s = np.arange(0, route.duration_s, 1 / SAMPLE_RATE_HZ)
y = channel.process(np.ones(len(times_s), np.complex64))
times_s, y = times_s[channel.memory_samples :], y[channel.memory_samples :]
received_dbm = 20 * np.log10(np.abs(y)) + link["reference_dbm"]

north_m = route.positions_at(times_s)[:, 1]
free_dbm = ce.PathLoss("free-space", **link).prepare(SAMPLE_RATE_HZ).received_power_dbm(times_s)
angles = np.arctan2(north_m, STREET_M)
before_m = WALL_M * np.cos(angles)
after_m = np.hypot(north_m, STREET_M) - before_m
v = ce.fresnel_parameter(
    -WALL_M * np.sin(angles), before_m=before_m, after_m=after_m, carrier_hz=CARRIER_HZ
)

figure = Figure(figsize=(10, 5.5), layout="constrained")
axes = figure.subplots()
axes.axvspan(-10, 0, color="0.93", label="shadow")
axes.plot(north_m, received_dbm, color="tab:cyan", label="received tone, with noise")
axes.plot(north_m, free_dbm - ce.knife_edge_loss_db(v), "k", linewidth=1, label="Fresnel integral")
axes.plot(north_m, free_dbm - ce.knife_edge_loss_db(v, "lee"), "--", color="tab:red", label="Lee")
axes.plot(north_m, free_dbm, ":", color="0.3", label="free space")
axes.set(xlabel="North of the shadow's boundary (m)", ylabel="Received power (dBm)", xlim=(-10, 10))
axes.set_title("Driving out from behind a wall at 2.4 GHz", fontweight="bold")
axes.legend(loc="lower right")
figure.savefig("knife_edge.png")
boundary = np.abs(north_m) < 0.05
print(f"loss on the boundary: {np.mean((free_dbm - received_dbm)[boundary]):.2f} dB")
print("saved knife_edge.png")
