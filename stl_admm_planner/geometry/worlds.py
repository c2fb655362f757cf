"""The maps that a scenario can have, in metres and with z up. They don't change once made."""

from dataclasses import dataclass

from stl_admm_planner.arrays import Bools, Floats, Ints
from stl_admm_planner.geometry.shapes import Shape


@dataclass(frozen=True, kw_only=True, eq=False)
class _Map:
    name: str = "map"  # in messages: the file or the topic that it came from


@dataclass(frozen=True, kw_only=True, eq=False)
class GridMap(_Map):
    """A 2-D occupancy grid. All that lies off it is blocked.

    Attributes:
        blocked: Indexed [row, column]; a row runs along the grid's x axis, and row 0 is lowest.
        origin: The x, y and yaw of the outer corner of cell [0, 0].
    """

    blocked: Bools
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class MeshMap(_Map):
    """Triangles to keep clear of, which need not close. `resolution` is that of the cover."""

    vertices: Floats
    faces: Ints
    resolution: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class VoxelMap(_Map):
    """Cubes on a lattice, from an OctoMap or a point cloud.

    A cube is a row (i, j, k, side): it spans `resolution * (i, j, k)` to
    `resolution * (i + side, j + side, k + side)`.

    Attributes:
        occupied: The blocked cubes.
        free: The cubes known to be free, outside which all is blocked. None if all that is not
            occupied is free, within the workspace or else the occupied cubes' bounding box.
    """

    resolution: float
    occupied: Ints
    free: Ints | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionMap(_Map):
    """A saved cover: convex regions for the centre of a robot of up to `radius`."""

    regions: tuple[Shape, ...]
    radius: float


Map = GridMap | MeshMap | VoxelMap | RegionMap
