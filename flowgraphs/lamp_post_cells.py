"""A pedestrian among lamp-post cells at 28 GHz: who serves the walk, and how well."""

import numpy as np
from matplotlib.figure import Figure

import chanemu as ce

CARRIER_HZ, TX_POWER_DBM, HYSTERESIS_DB = 28e9, 30, 3

city = ce.generate_city(size_m=400)
posts_m = ce.place_lamp_posts(city, spacing_m=110)
walk = ce.Trajectory(positions_m=[(-150, -3), (3, -3), (3, 97), (150, 97)], speed_m_s=1.4)
times_s = np.arange(0, walk.duration_s, 1.0)
places_m = walk.positions_at(times_s)

coverage = city.coverage(
    posts_m, CARRIER_HZ, tx_power_dbm=TX_POWER_DBM, bandwidth_hz=100e6, diffraction=True, cell_m=2
)
maps = ce.plot_coverage(coverage)
for axes in maps.axes[:3]:
    axes.plot(*places_m[:, :2].T, "w--", zorder=5)
maps.savefig("lamp_post_map.png")

rows = np.abs(places_m[:, 1:2] - coverage.north_m).argmin(axis=1)
columns = np.abs(places_m[:, :1] - coverage.east_m).argmin(axis=1)
levels_dbm = TX_POWER_DBM + coverage.path_gains_db[:, rows, columns].T

# The phone hands over only to a clearly stronger cell.
serving = [levels_dbm[0].argmax()]
for now_dbm in levels_dbm[1:]:
    is_better = now_dbm.max() > now_dbm[serving[-1]] + HYSTERESIS_DB
    serving.append(now_dbm.argmax() if is_better else serving[-1])
served_dbm = levels_dbm[np.arange(len(times_s)), serving]
others_mw = (10 ** (levels_dbm / 10)).sum(axis=1) - 10 ** (served_dbm / 10)
sinr_db = served_dbm - 10 * np.log10(others_mw + 10 ** (coverage.noise_dbm / 10))

figure = Figure(figsize=(11, 6), layout="constrained")
figure.suptitle("A walk among lamp-post cells at 28 GHz", fontweight="bold")
power, quality = figure.subplots(2, sharex=True, height_ratios=[2, 1])
power.plot(times_s, served_dbm, color="0.8", lw=6, label="serving")
for post in dict.fromkeys(serving):
    power.plot(times_s, levels_dbm[:, post], lw=1.2, label=f"post {post}")
power.set(ylabel="Received power (dBm)", ylim=(-110, -35))
power.legend(ncols=8, loc="upper center", frameon=False)
quality.plot(times_s, sinr_db, color="k")
quality.set(xlabel="Time (s); dotted lines are handovers", ylabel="SINR (dB)")
handovers_s = times_s[1:][np.diff(serving) != 0]
for time_s in handovers_s:
    quality.axvline(time_s, color="0.5", ls=":")
figure.savefig("lamp_post_walk.png")

print(f"{len(posts_m)} posts, {len(handovers_s)} handovers")
print(f"strongest signal {served_dbm.max():.1f} dBm")
print("saved lamp_post_map.png and lamp_post_walk.png")
