"""The maps that a scenario can have, in metres and with z up.

Walls and covers are kept for each map object, so a map holds read-only copies of its arrays.
"""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST, Shape
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.size_limits import (
    MAX_GRID_CELLS,
    MAX_POINTS,
    MAX_SHAPES,
    MAX_TRIANGLES,
    MAX_VOXELS,
    check_size,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Map:
    name: str = "map"  # in messages: the file or the topic that it came from


@dataclass(frozen=True, kw_only=True, eq=False)
class GridMap(_Map):
    """A 2-D occupancy grid. All that lies off it is blocked.

    Like every map, it keeps a read-only copy of its arrays, since its covers live as long as it
    does. When the world changes, make a new map.

    Attributes:
        name: What messages call it.
        blocked: Indexed [row, column]; a row runs along the grid's x axis, and row 0 is lowest.
        resolution: A cell's edge, in metres.
        origin: The x and y in metres, and the yaw in radians, of the outer corner of cell [0, 0].
    """

    blocked: Bools
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        blocked = _table("blocked", self.blocked)
        check_size("map", blocked.size, MAX_GRID_CELLS, "cells")
        if not blocked.size:
            raise InputError("map.blocked", "has no cells")
        if np.ndim(self.origin) != 1 or len(self.origin) != 3:
            raise InputError("map.origin", f"needs x, y and yaw, not {self.origin!r}")
        origin = _frozen("origin", _table("origin", [self.origin]), float)[0]
        _check_resolution(self.resolution)
        vars(self).update(blocked=_frozen("blocked", blocked, bool), origin=tuple(origin.tolist()))


@dataclass(frozen=True, kw_only=True, eq=False)
class MeshMap(_Map):
    """Triangles to keep clear of, which need not close.

    Attributes:
        name: What messages call it.
        vertices: Rows of three coordinates, in metres.
        faces: Rows of three indices into the vertices.
        resolution: The edge of the cover's cells, in metres. None chooses it.
    """

    vertices: Floats
    faces: Ints
    resolution: float | None = None

    def __post_init__(self) -> None:
        vertices, faces = _table("vertices", self.vertices, 3), _table("faces", self.faces, 3)
        check_size("map", len(faces), MAX_TRIANGLES, "triangles")
        check_size("map", len(vertices), MAX_POINTS, "vertices")
        vertices, faces = _frozen("vertices", vertices, float), _frozen("faces", faces, np.int64)
        if faces.min(initial=0) < 0 or faces.max(initial=-1) >= len(vertices):
            raise InputError("map.faces", f"names a vertex that is not among the {len(vertices)}")
        if self.resolution is not None:
            _check_resolution(self.resolution)
        vars(self).update(vertices=vertices, faces=faces)


@dataclass(frozen=True, kw_only=True, eq=False)
class VoxelMap(_Map):
    """Cubes on a lattice, from an OctoMap or a point cloud.

    A cube is a row (i, j, k, side): it spans `resolution * (i, j, k)` to
    `resolution * (i + side, j + side, k + side)`.

    Attributes:
        name: What messages call it.
        resolution: The lattice's step, in metres.
        occupied: The blocked cubes.
        free: The cubes known to be free, outside which all is blocked. None if all that is not
            occupied is free, within the workspace or else the occupied cubes' bounding box.
    """

    resolution: float
    occupied: Ints
    free: Ints | None = None

    def __post_init__(self) -> None:
        keys = ["occupied"] if self.free is None else ["occupied", "free"]
        tables = {key: _table(key, getattr(self, key), 4) for key in keys}
        check_size("map", sum(map(len, tables.values())), MAX_VOXELS, "cubes")
        _check_resolution(self.resolution)
        for key, cubes in tables.items():
            vars(self)[key] = _frozen(key, cubes, np.int64)
            if cubes[:, 3].min(initial=1) < 1:
                raise InputError(f"map.{key}", "has a cube whose side is not positive")


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionMap(_Map):
    """A saved cover.

    Attributes:
        name: What messages call it.
        regions: Convex shapes in which a robot's centre is safe.
        radius: That of the largest such robot, in metres.
    """

    regions: tuple[Shape, ...]
    radius: float

    def __post_init__(self) -> None:
        regions = tuple(self.regions) if np.iterable(self.regions) else ()
        check_size("map", len(regions), MAX_SHAPES, "regions")
        if not (regions and all(isinstance(region, Shape) for region in regions)):
            raise InputError("map.regions", "must be a list of one or more shapes")
        if len({region.dimension for region in regions}) > 1:
            raise InputError("map.regions", "mixes 2-D and 3-D shapes")
        if not (isinstance(self.radius, Real) and 0 <= float(self.radius) <= LARGEST):
            raise InputError("map.radius", f"must be zero or positive, not {self.radius!r}")
        vars(self).update(regions=regions)


SolidMap = GridMap | MeshMap | VoxelMap
Map = SolidMap | RegionMap


def dimension_of(world: Map) -> int:
    if isinstance(world, RegionMap):
        return world.regions[0].dimension
    return 2 if isinstance(world, GridMap) else 3


def frame_of(world: SolidMap) -> tuple[Floats, Floats]:
    """The `origin` and `turn` that take points to the map's frame, as `(x - origin) @ turn`."""
    x, y, yaw = world.origin if isinstance(world, GridMap) else (0.0, 0.0, 0.0)
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([x, y, 0.0]), np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def to_frame(world: SolidMap, points: Floats) -> Floats:
    origin, turn = frame_of(world)
    return np.asarray((points - origin) @ turn)


def grid_points(grid: GridMap, cells: Floats) -> Floats:
    """Where 2-D points, counted in cells along the grid's own axes, lie in the world."""
    origin, turn = frame_of(grid)
    return np.asarray(origin[:2] + grid.resolution * cells @ turn[:2, :2].T)


def map_bounds(world: Map) -> Floats:
    """The two corners of the least box around a map."""
    if isinstance(world, GridMap):
        rows, columns = world.blocked.shape
        points = grid_points(world, np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]))
    elif isinstance(world, MeshMap):
        points = world.vertices
    elif isinstance(world, RegionMap):
        points = np.array([corner for shape in world.regions for corner in shape.bounds()])
    else:
        tables = [each.T for each in (world.occupied, world.free) if each is not None and len(each)]
        lower = [[column.min() for column in table[:3]] for table in tables]
        upper = [[(column + table[3]).max() for column in table[:3]] for table in tables]
        points = world.resolution * np.array(lower + upper).reshape(-1, 3)
    # numpy reduces one long column at a time much faster than all three together.
    return np.array([(column.min(), column.max()) for column in points.T]).T


def is_moderate(table: Floats) -> bool:
    """Whether every number is finite and within `LARGEST`. It makes no copy."""
    return bool(table.min(initial=0) >= -LARGEST and table.max(initial=0) <= LARGEST)


def _table(key: str, value: Any, columns: int | None = None) -> NDArray[Any]:
    """Not yet a copy, so that too large a map is refused before its memory is spent twice."""
    try:
        table = np.asarray(value)
    except ValueError:  # its rows differ in length
        table = np.zeros(1)
    if columns and not table.size:
        return np.zeros((0, columns), np.int64)
    if table.ndim != 2 or table.dtype.kind not in "biuf" or columns not in (None, table.shape[1]):
        wanted = f"rows of {columns} numbers" if columns else "rows of numbers, all of one length"
        raise InputError(f"map.{key}", f"must be {wanted}")
    return table


def _frozen(key: str, table: NDArray[Any], kind: type) -> NDArray[Any]:
    if table.dtype.kind == "f":
        if not is_moderate(table):
            raise InputError(
                f"map.{key}", f"holds a number that is not finite, or is past {LARGEST:g}"
            )
        if kind is np.int64 and (table % 1).any():
            raise InputError(f"map.{key}", "must hold whole numbers")
    copy: NDArray[Any] = np.array(table, kind, order="C")
    copy.flags.writeable = False
    return copy


def _check_resolution(value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) <= LARGEST):
        raise InputError("map.resolution", f"must be positive and finite, not {value!r}")
