"""Times Sionna RT on the job in a folder, which has job.json and a mesh for each material."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from sionna import rt

folder = Path(sys.argv[1])
job = json.loads((folder / "job.json").read_text())
scene = rt.load_scene()
for mesh in folder.glob("*.obj"):
    # Thick, so that a wall reflects as a half-space does.
    material = rt.ITURadioMaterial(f"thick_{mesh.stem}", mesh.stem, thickness=10)
    scene.edit(add=rt.SceneObject(fname=str(mesh), name=mesh.stem, radio_material=material))
scene.frequency = job["carrier_hz"]
scene.tx_array = scene.rx_array = rt.PlanarArray(
    num_rows=1, num_cols=1, pattern="iso", polarization="V"
)
scene.add(rt.Transmitter("mast", job["mast_m"]))
scene.add(car := rt.Receiver("car", job["route_m"][0]))
options = {"max_depth": job["max_reflections"], "refraction": False}


def powers_at(points_m):
    for point_m in points_m:
        car.position = point_m
        paths = path_solver(scene, **options)
        powers = sum(part.numpy().ravel() ** 2 for part in paths.a)
        # A ray near the edge between two triangles can give the same path twice.
        _, once = np.unique(np.round(paths.tau.numpy().ravel() * 1e11), return_index=True)
        yield float(powers[once].sum())


def radio_map(samples):
    place = {"center": [0, 0, 1.5], "orientation": [0, 0, 0], "size": [job["map_m"]] * 2}
    solved = map_solver(scene, cell_size=[1, 1], samples_per_tx=samples, **place, **options)
    return solved.path_gain.numpy()[0]


def timed(work):
    start_s = time.perf_counter()
    return work(), time.perf_counter() - start_s


path_solver, map_solver = rt.PathSolver(), rt.RadioMapSolver()
list(powers_at(job["route_m"][:2]))  # compiles
radio_map(1000)
powers, route_s = timed(lambda: list(powers_at(job["route_m"])))
gains, map_s = timed(lambda: radio_map(job["map_samples"]))
np.savez(folder / "result.npz", powers=powers, route_s=route_s, gains=gains, map_s=map_s)
