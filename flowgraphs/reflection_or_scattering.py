"""A wall mirrors a ray, which keeps spreading from its source; a scatterer radiates anew.

The fields go as R / (r₁ + r₂) and R / (r₁ r₂): 34 dB apart when both legs are 100 m.
"""

import numpy as np
from matplotlib.figure import Figure

import chanemu as ce

CARRIER_HZ, R = 2.4e9, 0.5
LEGS_M = np.geomspace(10, 1000, 9)

wall = ce.Building([(-50, 0), (50, 0), (50, 5), (-50, 5)], height_m=30, material=R)
mirror = ce.Scene([wall], ground=None)
point = ce.Scene(scatterers=[ce.Scatterer((0, 0, 10), coefficient=R)], ground=None)


def echo_db(scene: ce.Scene, leg_m: float) -> float:
    """The gain of the later of the two paths, with both ends `leg_m` from the origin."""
    tx_m, rx_m = (-0.6 * leg_m, -0.8 * leg_m, 10), (0.6 * leg_m, -0.8 * leg_m, 10)
    return float(20 * np.log10(abs(scene.trace(tx_m, rx_m, CARRIER_HZ).gains[-1])))


figure = Figure(figsize=(8, 5), layout="constrained")
axes = figure.subplots()
at_one_metre = R * 299_792_458 / CARRIER_HZ / (4 * np.pi)
for scene, name, law, spreading in [
    (mirror, "wall", "R / (r₁ + r₂)", 2 * LEGS_M),
    (point, "scatterer", "R / (r₁ r₂)", LEGS_M**2),
]:
    (line,) = axes.semilogx(LEGS_M, 20 * np.log10(at_one_metre / spreading), label=law)
    traced_db = [echo_db(scene, leg_m) for leg_m in LEGS_M]
    axes.plot(LEGS_M, traced_db, "o", color=line.get_color(), label=f"{name}, traced")

mirrored_db, scattered_db = echo_db(mirror, 100), echo_db(point, 100)
gap = f"{mirrored_db - scattered_db:.2f} dB"
axes.annotate("", (100, mirrored_db), (100, scattered_db), arrowprops={"arrowstyle": "<->"})
axes.text(106, (mirrored_db + scattered_db) / 2, gap)
axes.set(title="Reflection against scattering at 2.4 GHz", ylabel="Path gain (dB)")
axes.set_xlabel("Length of each leg (m)")
axes.grid(alpha=0.3)
axes.legend()
figure.savefig("reflection_or_scattering.png")
print(f"with legs of 100 m, the scattered ray is weaker by {gap}")
print("saved reflection_or_scattering.png")
