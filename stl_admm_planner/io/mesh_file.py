"""Meshes, and PLY point clouds, through trimesh."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.io.files import decoding, read_bytes
from stl_admm_planner.size_limits import MAX_POINTS, MAX_TRIANGLES, check_size

_DAE_UNIT = re.compile(rb"<unit\b[^>]*\bmeter\s*=\s*[\"']([^\"']+)")


def read_mesh(path: Path) -> tuple[Floats, Ints, float]:
    """The vertices, the triangles (none in a cloud), and the unit in metres that is declared."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if not data:
        raise InputError(str(path), "is empty")
    with decoding(path, f"a {suffix[1:].upper()} file"):
        check_size(str(path), _promised_triangles(data, suffix), MAX_TRIANGLES, "triangles")
        import trimesh

        cloud = suffix == ".ply" and not _ply_counts(path, data).get(b"face")
        # Unprocessed, since merging vertices is slow and moves them.
        loaded: Any = trimesh.load(
            path, force=None if cloud else "mesh", process=False, skip_materials=True
        )
        vertices = np.array(getattr(loaded, "vertices", ()), float).reshape(-1, 3)
        faces = np.array(() if cloud else loaded.faces, np.int64).reshape(-1, 3)
        unit = _DAE_UNIT.search(data) if suffix == ".dae" else None
        metres = float(unit[1]) if unit else 1.0
    if not len(vertices if cloud else faces):
        raise InputError(str(path), f"is empty or truncated: no {'points' if cloud else 'faces'}")
    check_size(str(path), len(faces), MAX_TRIANGLES, "triangles")
    if cloud:
        return vertices, faces, metres
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError(str(path), "has a face that names a missing vertex")
    if not (np.abs(vertices) <= LARGEST).all():
        raise InputError(str(path), f"has a vertex that is not finite, or is past {LARGEST:g}")
    return vertices, faces, metres


def _promised_triangles(data: bytes, suffix: str) -> int:
    """At least how many a file holds, as far as that shows without decoding it."""
    if suffix == ".stl":
        binary = int.from_bytes(data[80:84], "little")
        return binary if len(data) == 84 + 50 * binary else data.count(b"endfacet")
    if suffix == ".dae":
        counts = re.findall(rb"<(?:triangles|polylist)\b[^<>]*\bcount=[\"'](\d+)", data)
        return sum(map(int, counts))
    if suffix == ".glb":
        layout = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])
        corners = [
            sum(_glb_corners(layout, part) for part in mesh["primitives"])
            for mesh in layout.get("meshes", ())
        ]
        return sum(corners[node["mesh"]] for node in layout.get("nodes", ()) if "mesh" in node) // 3
    return data.count(b"\nf ") if suffix == ".obj" else 0


def _glb_corners(layout: dict[str, Any], primitive: dict[str, Any]) -> int:
    accessor = primitive.get("indices", primitive["attributes"].get("POSITION"))
    return 0 if accessor is None else int(layout["accessors"][accessor]["count"])


def _ply_counts(path: Path, data: bytes) -> dict[bytes, int]:
    """How many of each element the header promises. trimesh lets a text file fall short."""
    header, end, body = data.partition(b"end_header")
    if not end:
        raise InputError(str(path), "is truncated, or is not a PLY file: its header has no end")
    counts = {name: int(n) for name, n in re.findall(rb"(?m)^element\s+(\w+)\s+(\d+)", header)}
    check_size(str(path), counts.get(b"face", 0), MAX_TRIANGLES, "triangles")
    check_size(str(path), counts.get(b"vertex", 0), MAX_POINTS, "points")
    if re.search(rb"(?m)^format\s+ascii", header):
        rows, promised = body.strip().splitlines(), sum(counts.values())
        if len(rows) < promised:
            raise InputError(str(path), f"is truncated: it has {len(rows)} of {promised} rows")
        last = rows[-1].split() if counts.get(b"face") and list(counts)[-1] == b"face" else []
        if last and len(last) <= int(last[0]):
            raise InputError(str(path), "is truncated in its last face")
    return counts
