"""Occupancy grids and point clouds, to and from messages."""

import array
import math
from collections.abc import Callable, Iterator

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2, PointField

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import GridMap, Map, VoxelMap
from stl_admm_planner.io.clouds import voxels_of
from stl_admm_planner.ros.frames import check_level
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_POINTS, check_size

_TILT = 1e-6  # of a quaternion's x and y: rounding
_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}
_UNMOVED = Frame()
_BATCH = 250_000  # points that are read between two checks


def grid_to_message(grid: GridMap) -> OccupancyGrid:
    message = OccupancyGrid(data=array.array("b", (grid.blocked * np.int8(100)).tobytes()))
    info, (x, y, yaw) = message.info, map(float, grid.origin)
    info.height, info.width = grid.blocked.shape
    info.resolution = float(grid.resolution)
    info.origin.position.x, info.origin.position.y = x, y
    info.origin.orientation.z, info.origin.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def grid_from_message(
    message: OccupancyGrid,
    name: str,
    *,
    free_threshold: int = 0,
    unknown_is_free: bool = False,
    frame: Frame = _UNMOVED,
) -> GridMap:
    """Cells from 0 to `free_threshold` are free, and negative ones unknown. `frame` moves it."""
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
    check_level(frame, name)
    x, y, _ = frame.points(np.array([place.x, place.y, 0.0]))
    blocked = (cells > free_threshold) | ((cells < 0) & (not unknown_is_free))
    if blocked.all():
        cause = f"is empty: no cell is from 0 to free_threshold, which is {free_threshold}"
        raise InputError(name, cause)
    return GridMap(
        name=name,
        blocked=blocked.reshape(info.height, info.width),
        # The field is a float32. Its shortest decimal is what the map's file said.
        resolution=float(str(np.float32(info.resolution))),
        origin=(x, y, 2 * math.atan2(turn.z, turn.w) + frame.yaw),
    )


def voxels_from_message(
    cloud: PointCloud2,
    name: str,
    resolution: float,
    check: Callable[[], None] = lambda: None,
    frame: Frame = _UNMOVED,
) -> VoxelMap:
    """A `resolution` of 0 is chosen from the cloud. `check` is called often, and may raise."""
    if not 0 <= resolution < LARGEST:
        raise InputError("map.resolution", f"must be zero or positive, not {resolution:g}")
    columns = _columns(cloud, name)

    def batches() -> Iterator[Floats]:
        for first in range(0, cloud.height * cloud.width, _BATCH):
            check()
            points = np.array([each.flat[first : first + _BATCH] for each in columns], float)
            if (finite := np.isfinite(points).all(axis=0)).any():
                yield frame.points(points[:, finite].T)

    corners = [corner for each in batches() for corner in (each.min(axis=0), each.max(axis=0))]
    edge = voxels_of(np.reshape(corners, (-1, 3)), resolution or None, name).resolution
    cells = np.concatenate([voxels_of(each, edge, name).occupied[:, :3] for each in batches()])
    check()
    return voxels_of((cells + 0.5) * edge, edge, name)  # batches may share cubes


def _columns(cloud: PointCloud2, name: str) -> list[Floats]:
    """Views of x, y and z in the message's bytes."""
    check_size(name, cloud.height * cloud.width, MAX_POINTS, "points")
    packed = cloud.width * cloud.point_step
    row_step = cloud.row_step or packed  # some publishers leave it unset
    if row_step < packed:
        raise InputError(name, f"has a row_step too short for {cloud.width} points")
    if len(cloud.data) != cloud.height * row_step:
        size = f"{cloud.height} rows of {row_step}"
        raise InputError(name, f"has {len(cloud.data)} bytes of data, not {size}")
    if not (cloud.height and cloud.width):
        raise InputError(name, f"is empty: it has {cloud.height} rows of {cloud.width} points")
    fields, columns = {field.name: field for field in cloud.fields}, []
    for axis in "xyz":
        if axis not in fields or fields[axis].datatype not in _FLOATS:
            raise InputError(name, f"needs a FLOAT32 or FLOAT64 field {axis}")
        kind = np.dtype("<>"[cloud.is_bigendian] + _FLOATS[fields[axis].datatype])
        if fields[axis].offset + kind.itemsize > cloud.point_step:
            raise InputError(name, f"has its field {axis} past point_step")
        shape, strides = (cloud.height, cloud.width), (row_step, cloud.point_step)
        columns.append(np.ndarray(shape, kind, cloud.data, fields[axis].offset, strides))
    return columns


class MapMemory:
    """Gives back the last map for an equal one, so that its planner and covers are kept."""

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
