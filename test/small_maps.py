"""Two rooms, 8 m by 6 m in all, parted at x = 4 by a wall that ends at y = 4."""

import numpy as np
import trimesh
import yaml
from PIL import Image


def write_grid_mission(folder):
    pixels = np.full((60, 80), 254, np.uint8)
    pixels[20:, 39:41] = 0
    Image.fromarray(pixels).save(folder / "rooms.pgm")
    meta = {"image": "rooms.pgm", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    meta |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "rooms.yaml").write_text(yaml.safe_dump(meta))
    return _write_mission(folder / "grid.yaml", "rooms.yaml", 2)


def write_mesh_mission(folder):
    corners = [[0, 0, 0], [8, 6, 3]], [[3.9, 0, 0], [4.1, 4, 3]]
    boxes = [trimesh.creation.box(bounds=each) for each in corners]
    trimesh.util.concatenate(boxes).export(folder / "rooms.stl")
    return _write_mission(folder / "mesh.yaml", "rooms.stl", 3)


def _write_mission(path, file, dimension):
    dock = {"min": [6, 1, 1][:dimension], "max": [7, 2, 2][:dimension]}
    mission = {"task": "F[0,30] Dock", "start": [1, 1, 1][:dimension], "regions": {"Dock": dock}}
    mission |= {"map": {"file": file}, "radius": 0.2, "limits": {"velocity": 2}}
    path.write_text(yaml.safe_dump(mission))
    return path


def rounds_the_wall(curve):
    """Whether a trajectory crosses x = 4, and only past the wall's end."""
    points = curve(np.linspace(0, curve.duration, 2000))
    crossing = points[np.abs(points[:, 0] - 4) < 0.1]
    return len(crossing) > 0 and crossing[:, 1].min() >= 4.2 - 1e-6
