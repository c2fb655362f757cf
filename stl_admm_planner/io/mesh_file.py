"""Meshes, and clouds in a mesh's format: chooses the reader, and checks what it read."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import is_moderate
from stl_admm_planner.io.files import decoding, read_bytes
from stl_admm_planner.io.meshes.collada import read_collada
from stl_admm_planner.io.meshes.gltf import read_gltf
from stl_admm_planner.io.meshes.mesh import Mesh
from stl_admm_planner.io.meshes.obj import read_obj
from stl_admm_planner.io.meshes.ply import read_ply
from stl_admm_planner.io.meshes.stl import read_stl

_READERS = {".ply": read_ply, ".stl": read_stl, ".obj": read_obj, ".dae": read_collada}
MESH_SUFFIXES = (*_READERS, ".glb", ".gltf")
_SPARE = 0.1  # the share of vertices that an exporter may leave over in a whole mesh


def read_mesh(path: Path) -> Mesh:
    """A cloud has no faces."""
    data, suffix = read_bytes(path), path.suffix.lower()
    with decoding(path, f"a well-formed {suffix[1:].upper()} file"):
        if not data:
            raise InputError("", "is empty")
        mesh = _READERS[suffix](data) if suffix in _READERS else read_gltf(data, path.parent)
        if not len(mesh.faces) and suffix != ".ply":
            raise InputError("", "is empty or truncated: no faces")
        is_point = (mesh.faces[:, 0] == mesh.faces[:, 1]) & (mesh.faces[:, 0] == mesh.faces[:, 2])
        if is_point.all():
            return replace(mesh, faces=mesh.faces[:0])
        used = mesh.trimmed()
        if not is_moderate(used.vertices):
            raise InputError("", f"has a vertex that is not finite, or is past {LARGEST:g}")
    spare = int(np.logical_and.reduce(list(np.isfinite(mesh.vertices).T)).sum())
    spare -= len(used.vertices)
    warnings = list(mesh.warnings)
    if spare > _SPARE * len(mesh.vertices):
        warnings.append(
            f"{spare:,} vertices are in no face, so they are not walls. Is it cut short?"
        )
    if is_point.mean() > _SPARE:
        warnings.append(
            f"has {is_point.sum():,} lone points among its faces, and the robot may pass between "
            "them. Only in a cloud of points alone does `resolution` give them a size"
        )
    # A PLY file keeps its spare vertices, so that a saved map comes back as it was.
    keeps = suffix == ".ply" and is_moderate(mesh.vertices)
    return replace(mesh if keeps else used, warnings=tuple(warnings))
