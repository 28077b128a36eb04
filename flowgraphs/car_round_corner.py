"""A car drives past a mast and round two corners: the coverage, the rays, and the channel.

Run in docs/images, it makes the README's picture.
"""

from PIL import Image

import chanemu as ce

CARRIER_HZ, MAST_M = 3.5e9, (70, 125, 12)

city = ce.generate_city(size_m=600)
car = ce.Trajectory(
    positions_m=[(170, 98), (-2, 98), (-2, 2), (-70, 2)], speed_m_s="40km/h", height_m=1.5
)
channel = ce.RayTraced(
    city, transmitter=MAST_M, receiver=car, carrier_hz=CARRIER_HZ, diffraction=True
)
coverage = city.coverage(
    MAST_M, CARRIER_HZ, diffraction=True, cell_m=0.75, bounds_m=(-115, -45, 200, 255)
)
ce.plot_route(channel, "drive.png", rays_at_s=19, coverage=coverage, force=True)

# 256 colours keep the file small.
picture = Image.open("drive.png").convert("RGB")
palette = picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1000)
picture.quantize(palette=palette).save("drive.png")
print("saved drive.png")
