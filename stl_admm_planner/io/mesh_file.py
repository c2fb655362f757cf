"""Meshes, and PLY point clouds, through trimesh."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.io.files import decoding, read_bytes


def read_mesh(path: Path) -> tuple[Floats, Ints, float]:
    """The vertices, the triangles (none in a cloud), and the unit in metres that is declared."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if not data:
        raise InputError(str(path), "is empty")
    with decoding(path, f"a {suffix[1:].upper()} file"):
        import trimesh

        cloud = suffix == ".ply" and not _ply_counts(path, data).get(b"face")
        # Unprocessed, since merging vertices is slow and moves them.
        loaded: Any = trimesh.load(
            path, force=None if cloud else "mesh", process=False, skip_materials=True
        )
        vertices = np.array(getattr(loaded, "vertices", ()), float).reshape(-1, 3)
        faces = np.array(() if cloud else loaded.faces, np.int64).reshape(-1, 3)
        unit = re.search(rb"<unit\b[^>]*\bmeter\s*=\s*[\"']([^\"']+)", data * (suffix == ".dae"))
        metres = float(unit[1]) if unit else 1.0
    if not len(vertices if cloud else faces):
        raise InputError(str(path), f"is empty or truncated: no {'points' if cloud else 'faces'}")
    if cloud:
        return vertices, faces, metres
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError(str(path), "has a face that names a missing vertex")
    if not (np.abs(vertices) <= LARGEST).all():
        raise InputError(str(path), f"has a vertex that is not finite, or is past {LARGEST:g}")
    return vertices, faces, metres


def _ply_counts(path: Path, data: bytes) -> dict[bytes, int]:
    """How many of each element the header promises. trimesh lets a text file fall short."""
    header, end, body = data.partition(b"end_header")
    if not end:
        raise InputError(str(path), "is truncated, or is not a PLY file: its header has no end")
    counts = {name: int(n) for name, n in re.findall(rb"(?m)^element\s+(\w+)\s+(\d+)", header)}
    if re.search(rb"(?m)^format\s+ascii", header):
        rows, promised = body.strip().splitlines(), sum(counts.values())
        if len(rows) < promised:
            raise InputError(str(path), f"is truncated: it has {len(rows)} of {promised} rows")
        last = rows[-1].split() if counts.get(b"face") and list(counts)[-1] == b"face" else []
        if last and len(last) <= int(last[0]):
            raise InputError(str(path), "is truncated in its last face")
    return counts
