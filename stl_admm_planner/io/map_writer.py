"""Writes a map that was made in memory, in a format that `load_map` reads back unchanged."""

from pathlib import Path
from typing import Any

import numpy as np
import yaml

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap
from stl_admm_planner.io.cover_file import save_cover
from stl_admm_planner.io.files import write_file


def write_map(world: Map, stem: Path) -> dict[str, Any]:
    """Write files named `stem` plus a suffix. Returns the `map` key that loads them."""
    if isinstance(world, MeshMap):
        write_file(f"{stem}.ply", _ply(world))
        settings = {} if world.resolution is None else {"resolution": float(world.resolution)}
        return {"file": f"{stem}.ply", **settings}
    if isinstance(world, GridMap):
        rows, columns = world.blocked.shape
        greys = np.where(world.blocked[::-1], 0, 254).astype(np.uint8)
        write_file(f"{stem}.pgm", f"P5\n{columns} {rows}\n255\n".encode() + greys.tobytes())
        metadata = {
            "image": f"{stem.name}.pgm",
            "resolution": float(world.resolution),
            "origin": [float(each) for each in world.origin],
            "negate": 0,
            "occupied_thresh": 0.65,
            "free_thresh": 0.196,
        }
        write_file(f"{stem}.yaml", yaml.safe_dump(metadata, default_flow_style=None).encode())
        return {"file": f"{stem}.yaml"}
    if isinstance(world, RegionMap):
        save_cover(world, f"{stem}.json")
        return {"file": f"{stem}.json"}
    raise InputError("map", "has no file to name: voxels can be saved only if load_map read them")


def _ply(mesh: MeshMap) -> bytes:
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        f"element face {len(mesh.faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    faces = np.empty(len(mesh.faces), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, mesh.faces
    return "\n".join(header).encode() + np.asarray(mesh.vertices, "<f8").tobytes() + faces.tobytes()
