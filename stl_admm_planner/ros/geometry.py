"""Shapes and trajectories, to and from messages."""

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike
from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Box, Polytope, Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.schema import named
from stl_admm_planner.io.shapes import read_shape
from stl_admm_planner.runtime.arrays import Floats


def floats(values: ArrayLike | None) -> list[float]:
    """The value of a float64[] field. rclpy takes neither ints nor numpy's scalars there."""
    return [] if values is None else np.array(values, float, ndmin=1).tolist()


def points_to_messages(points: Floats, height: float = 0.0) -> list[Point]:
    """2-D points are lifted to `height`."""
    return [Point(x=x, y=y, z=z[0] if z else float(height)) for x, y, *z in points.tolist()]


def points_from_messages(points: list[Point]) -> Floats:
    return np.array([[point.x, point.y, point.z] for point in points])


def shape_to_message(shape: Shape | Moving) -> msg.Shape:
    if isinstance(shape, Moving):
        message, rows = shape_to_message(shape.shape), shape.motion.tolist()
        message.motion = [msg.TimedOffset(time=time, offset=offset) for time, *offset in rows]
        return message
    if isinstance(shape, Box):
        return msg.Shape(min=floats(shape.min), max=floats(shape.max))
    if isinstance(shape, Polytope):
        rows = zip(shape.A.tolist(), shape.b.tolist(), strict=True)
        return msg.Shape(faces=[msg.HalfSpace(normal=a, offset=b) for a, b in rows])
    return msg.Shape(center=floats(shape.center), radii=floats(shape.radii))


def thing_from_message(shape: msg.Shape, field: str) -> Shape | Moving:
    """An obstacle, a region or a track, which may move."""
    still = _form(shape, field)
    with named(field):
        rows = [[each.time, *each.offset] for each in shape.motion]
        return Moving(still, rows) if rows else still


def shape_from_message(shape: msg.Shape, field: str) -> Shape:
    if shape.motion:
        raise InputError(f"{field}.motion", "only obstacles and regions can move")
    return _form(shape, field)


def _form(shape: msg.Shape, field: str) -> Shape:
    """The same forms as in a scenario file, so the same reader checks them."""
    vertices = points_from_messages(shape.vertices)
    if len(vertices) and not vertices[:, 2].any():
        vertices = vertices[:, :2]
    parts = {
        "min": list(shape.min),
        "max": list(shape.max),
        "vertices": vertices.tolist(),
        "A": [list(face.normal) for face in shape.faces],
        "b": [face.offset for face in shape.faces],
        "center": list(shape.center),
        "radii": list(shape.radii),
    }
    if len(shape.radii) == 1:
        parts["radius"] = parts.pop("radii")[0]
    return read_shape({key: part for key, part in parts.items() if part != []}, field)


def trajectory_to_message(
    trajectory: Trajectory, header: Header, height: float = 0.0
) -> msg.PolynomialTrajectory:
    pieces = zip(trajectory.durations.tolist(), trajectory.control_points, strict=True)
    segments = [
        msg.PolynomialSegment(duration=time, control_points=points_to_messages(points, height))
        for time, points in pieces
    ]
    return msg.PolynomialTrajectory(
        header=header, dimension=trajectory.dimension, segments=segments
    )


def trajectory_from_message(message: msg.PolynomialTrajectory) -> Trajectory:
    """A curve that can be evaluated. Its time 0 is the message's stamp."""
    points = np.array([points_from_messages(each.control_points) for each in message.segments])
    durations = [each.duration for each in message.segments]
    return Trajectory(points[..., : message.dimension], durations)
