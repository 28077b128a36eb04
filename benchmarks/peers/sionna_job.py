"""Hands a scene to Sionna RT, in this Python or in the one that SIONNA_PYTHON names."""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import chanemu as ce


def triangles_by_material(scene: ce.Scene) -> dict[str, list[Any]]:
    far = 3000
    square = [(-far, -far, 0), (far, -far, 0), (far, far, 0), (-far, far, 0)]
    triangles = defaultdict(list, {scene.ground.name: [square[:3], [*square[2:], square[0]]]})
    for building in scene.buildings:
        own, top = triangles[building.material.name], building.height_m
        for ring in (building.footprint_m, *building.holes_m):
            for a, b in zip(ring, [*ring[1:], ring[0]], strict=True):
                own += [[(*a, 0), (*b, 0), (*b, top)], [(*a, 0), (*b, top), (*a, top)]]
        roof = shapely.make_valid(shapely.Polygon(building.footprint_m, building.holes_m))
        for piece in shapely.get_parts(shapely.constrained_delaunay_triangles(roof)):
            own.append([(*corner, top) for corner in piece.exterior.coords[:3]])
    return triangles


def run_sionna(scene: ce.Scene, **job: Any) -> dict[str, Any] | None:
    python = os.environ.get("SIONNA_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import sionna.rt"], capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for material, triangles in triangles_by_material(scene).items():
            lines = [f"v {x} {y} {z}" for triangle in triangles for x, y, z in triangle]
            lines += [f"f {n + 1} {n + 2} {n + 3}" for n in range(0, len(lines), 3)]
            (folder / f"{material.replace('-', '_')}.obj").write_text("\n".join(lines))
        (folder / "job.json").write_text(json.dumps(job))
        subprocess.run([python, Path(__file__).with_name("sionna_rt.py"), folder], check=True)
        with np.load(folder / "result.npz") as result:
            return dict(result)
