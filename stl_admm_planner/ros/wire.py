"""Writes long messages straight from arrays, as the CDR bytes that a publisher takes.

rclpy makes a Python object of every point, and holds the GIL while it converts them all. For a
long flight or a cave that would keep goals and cancels waiting. `python -m benchmarks.wire`
measures both ways, and test/ros/test_ros_wire.py holds these bytes to rclpy's own messages.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import NDArray
from rclpy.serialization import serialize_message
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats

MAX_SAMPLES = 10_000
BODY = "base_link"

_Column = NDArray[Any]  # a field's values: one row for each element of a sequence
_LITTLE_ENDIAN = b"\x00\x01\x00\x00"  # opens a message; alignment counts from its end
_UPRIGHT = np.array([[0.0, 0.0, 0.0, 1.0]])
_STAND_IN = (-1.2345e300, 2.3456e300, -3.4567e300)  # no pose or scale is ever this large


class Drawing(NamedTuple):
    """A marker, and the 3-D points that go in its `points`."""

    marker: Marker
    points: Floats = np.zeros((0, 3))


def lifted(points: Floats, height: float) -> Floats:
    """3-D points as they are, and 2-D ones at `height`."""
    if points.shape[-1] == 3:
        return points
    raised = padded(points)
    raised[..., 2] = height
    return raised


def sample_times(trajectory: Trajectory, period: float) -> Floats:
    """From start to end, at most `period` apart unless that takes more than MAX_SAMPLES."""
    count = min(int(np.ceil(trajectory.duration / period)) + 1, MAX_SAMPLES)
    return np.linspace(0, trajectory.duration, count)


def path_bytes(trajectory: Trajectory, header: Header, height: float, times: Floats) -> bytes:
    """A `nav_msgs/Path`, with each pose stamped with its time."""
    data = _opening(header)
    _append(data, _count(len(times)))
    stamps = _stamps(times, header.stamp.sec * 10**9 + header.stamp.nanosec)
    _append(data, stamps, *_text(header.frame_id), lifted(trajectory(times), height), _UPRIGHT)
    return bytes(data)


def multi_dof_bytes(trajectory: Trajectory, header: Header, height: float, times: Floats) -> bytes:
    """A `trajectory_msgs/MultiDOFJointTrajectory` of one joint, which never turns."""
    data, one, no_turn = _opening(header), _count(1), np.zeros((1, 3))
    _append(data, one, *_text(BODY), _count(len(times)))
    transform = one, lifted(trajectory(times), height), _UPRIGHT
    velocity, acceleration = ((one, padded(trajectory(times, k)), no_turn) for k in (1, 2))
    _append(data, *transform, *velocity, *acceleration, _stamps(times, 0))
    return bytes(data)


def markers_bytes(drawings: Sequence[Drawing]) -> bytes:
    """A `visualization_msgs/MarkerArray`.

    Marker's fields differ between ROS releases, so rclpy writes them, with one point standing in
    for each list. A point takes 24 bytes, so more of them leave all that follows aligned.
    """
    lists = [points for _, points in drawings if len(points)]
    x, y, z = _STAND_IN
    for marker, points in drawings:
        marker.points = [Point(x=x, y=y, z=z)] if len(points) else []
    data = serialize_message(MarkerArray(markers=[marker for marker, _ in drawings]))
    first, *others = data.split(np.uint32(1).tobytes() + np.array(_STAND_IN).tobytes())
    parts = [first]
    for points, rest in zip(lists, others, strict=True):
        parts += [np.uint32(len(points)).tobytes(), np.asarray(points, float).tobytes(), rest]
    return b"".join(parts)


def _opening(header: Header) -> bytearray:
    data = bytearray(_LITTLE_ENDIAN)
    stamp = np.array([[header.stamp.sec, header.stamp.nanosec]], np.int64).astype(np.int32)
    _append(data, stamp, *_text(header.frame_id))
    return data


def _count(number: int) -> _Column:
    return np.array([[number]], np.uint32)


def _text(text: str) -> tuple[_Column, _Column]:
    letters = np.frombuffer(text.encode() + b"\0", np.uint8)
    return _count(len(letters)), letters[None]


def _stamps(times: Floats, start: int) -> _Column:
    nanoseconds = start + np.rint(times * 1e9).astype(np.int64)
    return np.column_stack(np.divmod(nanoseconds, 10**9)).astype(np.int32)


def _append(data: bytearray, *columns: _Column) -> None:
    """Write rows, with each value aligned to its own size. A column of one row repeats."""
    count = max(map(len, columns))
    # The first row leaves the alignment at which every other one starts, and ends.
    for first, last in ((0, 1), (1, count))[:count]:
        places, width = [], 0
        for column in columns:
            width += -(len(data) - len(_LITTLE_ENDIAN) + width) % column.itemsize
            places.append(slice(width, width := width + column.shape[1] * column.itemsize))
        rows = np.zeros((last - first, width), np.uint8)
        for column, place in zip(columns, places, strict=True):
            values = column[first:last] if len(column) > 1 else column
            rows[:, place] = np.ascontiguousarray(values, f"<{column.dtype.str[1:]}").view(np.uint8)
        data += rows.tobytes()
