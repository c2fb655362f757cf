"""Reads any map file, choosing the format by the file's suffix."""

import logging
from pathlib import Path
from typing import Any, Literal, get_args
from weakref import WeakKeyDictionary

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import Map, MeshMap, VoxelMap
from stl_admm_planner.io.clouds import voxels_of
from stl_admm_planner.io.cover_file import read_cover
from stl_admm_planner.io.files import PathLike
from stl_admm_planner.io.mesh_file import MESH_SUFFIXES, read_mesh
from stl_admm_planner.io.occupancy_file import read_occupancy
from stl_admm_planner.io.octomap_file import read_octomap
from stl_admm_planner.io.pcd_file import read_pcd
from stl_admm_planner.runtime.arrays import Floats, Ints

Up = Literal["z", "y"]
Unknown = Literal["blocked", "free"]

_GRIDS = (".yaml", ".yml")
OCTOMAP_SUFFIXES = (".bt", ".ot")
_SUFFIXES = (*_GRIDS, *MESH_SUFFIXES, ".pcd", *OCTOMAP_SUFFIXES, ".json")
_WARNINGS: WeakKeyDictionary[Map, tuple[str, ...]] = WeakKeyDictionary()
_SOURCES: WeakKeyDictionary[Map, dict[str, Any]] = WeakKeyDictionary()
_log = logging.getLogger(__name__)


def load_map(
    path: PathLike,
    *,
    scale: float | None = None,
    up: Up = "z",
    resolution: float | None = None,
    unknown: Unknown = "blocked",
) -> Map:
    """Read a map_server map, a mesh, a point cloud, an OctoMap or a saved cover.

    Args:
        path: The file.
        scale: Metres in one unit of a 3-D file. None means 1, unless the file says otherwise.
        up: The axis of a 3-D file that points up.
        resolution: Metres: the edge of the cells for a mesh or a cloud. None chooses it.
        unknown: How to treat the space that a grid or an OctoMap has not seen.

    Raises:
        InputError: Names the file, and what is wrong with it.
    """
    file = Path(path)
    for key, length in (("scale", scale), ("resolution", resolution)):
        if length is not None and not 0 < length < LARGEST:
            raise InputError(str(file), f"{key} must be positive and finite, not {length:g}")
    for key, word, choices in (("up", up, get_args(Up)), ("unknown", unknown, get_args(Unknown))):
        if word not in choices:
            raise InputError(str(file), f"{key} must be {' or '.join(choices)}, not {word!r}")
    world, warnings = _read(file, scale, up, resolution, unknown == "free")
    if resolution is not None and file.suffix.lower() not in (*MESH_SUFFIXES, ".pcd"):
        warnings.append("has a resolution of its own, so `resolution` is ignored")
    _WARNINGS[world] = tuple(f"{file}: {warning}" for warning in warnings)
    for warning in _WARNINGS[world]:
        _log.warning("%s", warning)
    source = {"scale": scale, "up": up, "resolution": resolution, "unknown": unknown}
    _SOURCES[world] = {"file": str(file.parent.resolve() / file.name)} | {
        key: value for key, value in source.items() if value not in (None, "z", "blocked")
    }
    return world


def source_of(world: Map) -> dict[str, Any] | None:
    """The `map` key of a scenario file that loads this map again, if it came from a file."""
    return _SOURCES.get(world)


def warnings_of(world: Map) -> tuple[str, ...]:
    """What reading this map's file warned of."""
    return _WARNINGS.get(world, ())


def _read(
    file: Path, scale: float | None, up: Up, resolution: float | None, unknown_is_free: bool
) -> tuple[Map, list[str]]:
    suffix, name = file.suffix.lower(), str(file)
    if suffix not in _SUFFIXES:
        raise InputError(name, f"is not a map file: expected one of {', '.join(_SUFFIXES)}")
    if suffix in (*_GRIDS, ".json"):
        if scale not in (None, 1) or up != "z":
            raise InputError(name, "is in metres already: `scale` and `up` are for 3-D files")
        return (
            (read_cover(file), []) if suffix == ".json" else read_occupancy(file, unknown_is_free)
        )
    if suffix in OCTOMAP_SUFFIXES:
        edge, occupied, free = read_octomap(file)
        if not len(occupied if unknown_is_free else free):
            raise InputError(name, f"is empty: no cell is {'occupied' if len(free) else 'free'}")
        return VoxelMap(
            name=name,
            resolution=edge * (scale or 1.0),
            occupied=_upright_cubes(occupied, up),
            free=None if unknown_is_free else _upright_cubes(free, up),
        ), []
    if suffix == ".pcd":
        return voxels_of(_upright(read_pcd(file), up) * (scale or 1.0), resolution, name), []
    mesh = read_mesh(file)
    unit, warnings = mesh.unit, list(mesh.warnings)
    if scale is None and not np.isclose(unit, 1):
        cause = f"declares units of {unit:g} m: set `scale` to {unit:g}, or to 1 if they are metres"
        raise InputError(name, cause)
    vertices = _upright(mesh.vertices, up)
    vertices = vertices if scale is None else vertices * scale
    if not len(mesh.faces):
        return voxels_of(vertices, resolution, name), warnings
    return MeshMap(name=name, vertices=vertices, faces=mesh.faces, resolution=resolution), warnings


def _upright(points: Floats, up: Up) -> Floats:
    return points if up == "z" else np.ascontiguousarray(points[:, [0, 2, 1]] * [1, -1, 1])


def _upright_cubes(cubes: Ints, up: Up) -> Ints:
    i, j, k, side = cubes.T
    return cubes if up == "z" else np.column_stack([i, -k - side, j, side])
