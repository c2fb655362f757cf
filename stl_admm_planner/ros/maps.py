"""Occupancy grids and point clouds, to and from messages."""

import array
import math

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2, PointField

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import GridMap, Map, VoxelMap
from stl_admm_planner.io.clouds import voxels_of

_TILT = 1e-6  # of a quaternion's x and y: rounding
_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}


def grid_to_message(grid: GridMap) -> OccupancyGrid:
    message = OccupancyGrid(data=array.array("b", (grid.blocked * np.int8(100)).tobytes()))
    info, (x, y, yaw) = message.info, map(float, grid.origin)
    info.height, info.width = grid.blocked.shape
    info.resolution = float(grid.resolution)
    info.origin.position.x, info.origin.position.y = x, y
    info.origin.orientation.z, info.origin.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def grid_from_message(
    message: OccupancyGrid, name: str, *, free_threshold: int = 0, unknown_is_free: bool = False
) -> GridMap:
    """Cells from 0 to `free_threshold` are free, and negative ones unknown."""
    info, cells = message.info, np.asarray(message.data, np.int8)
    place, turn = info.origin.position, info.origin.orientation
    if len(cells) != info.width * info.height:
        raise InputError(name, f"has {len(cells)} cells, not {info.width} x {info.height}")
    if not 0 < info.resolution < LARGEST:
        raise InputError(name, f"resolution must be positive and finite, not {info.resolution:g}")
    if not all(abs(each) <= LARGEST for each in (place.x, place.y, turn.z, turn.w)):
        raise InputError(name, "has an origin that is not finite")
    if not math.hypot(turn.x, turn.y) <= _TILT:
        raise InputError(name, "is tilted: its origin may only turn about z")
    blocked = (cells > free_threshold) | ((cells < 0) & (not unknown_is_free))
    if blocked.all():
        raise InputError(name, f"is empty: no cell is from 0 to {free_threshold}, and so free")
    return GridMap(
        name=name,
        blocked=blocked.reshape(info.height, info.width),
        # The field is a float32. Its shortest decimal is what the map's file said.
        resolution=float(str(np.float32(info.resolution))),
        origin=(place.x, place.y, 2 * math.atan2(turn.z, turn.w)),
    )


def voxels_from_message(cloud: PointCloud2, name: str, resolution: float) -> VoxelMap:
    """A `resolution` of 0 is chosen from the cloud."""
    if not 0 <= resolution < LARGEST:
        raise InputError("map.resolution", f"must be zero or positive, not {resolution:g}")
    if cloud.width * cloud.point_step > cloud.row_step:
        raise InputError(name, f"has a row_step too short for {cloud.width} points")
    if len(cloud.data) != cloud.height * cloud.row_step:
        size = f"{cloud.height} rows of {cloud.row_step}"
        raise InputError(name, f"has {len(cloud.data)} bytes of data, not {size}")
    fields, columns = {field.name: field for field in cloud.fields}, []
    for axis in "xyz":
        if axis not in fields or fields[axis].datatype not in _FLOATS:
            raise InputError(name, f"needs a FLOAT32 or FLOAT64 field {axis}")
        kind = np.dtype("<>"[cloud.is_bigendian] + _FLOATS[fields[axis].datatype])
        if fields[axis].offset + kind.itemsize > cloud.point_step:
            raise InputError(name, f"has its field {axis} past point_step")
        shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
        columns.append(np.ndarray(shape, kind, cloud.data, fields[axis].offset, strides).ravel())
    return voxels_of(np.column_stack(columns).astype(float), resolution or None, name)


class MapMemory:
    """Gives back the last map for an equal one, since a cover lives as long as its map does."""

    def __init__(self) -> None:
        self._last: Map | None = None

    def recall(self, world: Map) -> Map:
        last = self._last
        if last is not None and type(last) is type(world):
            pairs = zip(vars(last).values(), vars(world).values(), strict=True)
            if all(np.array_equal(old, new) for old, new in pairs):
                return last
        self._last = world
        return world
