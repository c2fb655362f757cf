"""Brings a goal from its own frame into the node's."""

import copy
from collections.abc import Callable, Sequence

import numpy as np

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.ros.frames import Frames, check_level
from stl_admm_planner.ros.geometry import (
    floats,
    points_from_messages,
    points_to_messages,
    shape_to_message,
    thing_from_message,
)
from stl_admm_planner.ros.refusals import GoalError
from stl_admm_planner.ros.regions import names_in

_AXES = {"x", "y", "z", "vx", "vy", "vz"}
_ROUNDING = 1e-12
_WRONG_FRAME = PlanMission.Result.WRONG_FRAME


def goal_in_frame(
    goal: PlanMission.Goal, frame_id: str, frames: Frames, check: Callable[[], None] = lambda: None
) -> PlanMission.Goal:
    """A copy. Its grid and its cloud only have their frames named, and move as they are read."""
    source, moved = goal.header.frame_id, copy.copy(goal)
    frame = frames.lookup(frame_id, source, "header.frame_id")
    moved.header, moved.map = copy.copy(goal.header), copy.copy(goal.map)
    moved.header.frame_id = frame_id
    for field in ("flown", "warm_start"):
        track = copy.copy(getattr(goal, field))
        own = frames.lookup(frame_id, track.header.frame_id or source, field)
        track.header = copy.copy(track.header)
        track.header.frame_id = frame_id
        if not is_identity(own):
            track.segments = [_segment(each, own, check) for each in track.segments]
        setattr(moved, field, track)
    for field in ("grid", "cloud"):
        world = copy.copy(getattr(goal.map, field))
        world.header = copy.copy(world.header)
        world.header.frame_id = world.header.frame_id or source
        setattr(moved.map, field, world)
    if not is_identity(frame):
        _move(moved, frame, check)
    return moved


def thing_in_frame(thing: Shape | Moving, frame: Frame, field: str) -> Shape | Moving:
    """A motion's offsets only turn, since its shape takes the shift."""
    if not isinstance(thing, Moving):
        return _shape(thing, frame, field)
    times, offsets = thing.motion[:, :1], thing.motion[:, 1:]
    turned = frame.vectors(padded(offsets))[:, : thing.shape.dimension]
    return Moving(_shape(thing.shape, frame, field), np.hstack([times, turned]))


def is_identity(frame: Frame) -> bool:
    return _is_unturned(frame) and not frame.shift.any()


def _is_unturned(frame: Frame) -> bool:
    return bool(np.abs(frame.rotation - np.eye(3)).max() <= _ROUNDING)


def _move(goal: PlanMission.Goal, frame: Frame, check: Callable[[], None]) -> None:
    if axes := names_in(goal.task) & _AXES - {each.name for each in goal.regions}:
        cause = f"names {min(axes)}, so the goal must be in the node's frame"
        raise GoalError("task", cause, _WRONG_FRAME)

    def shape(message: msg.Shape, field: str) -> msg.Shape:
        check()
        return shape_to_message(thing_in_frame(thing_from_message(message, field), frame, field))

    goal.regions = [
        msg.Region(name=each.name, shape=shape(each.shape, f"regions.{each.name}"))
        for each in goal.regions
    ]
    if goal.map.workspace != msg.Shape():
        goal.map.workspace = shape(goal.map.workspace, "workspace")
    for field in ("obstacles", "free"):
        shapes = enumerate(getattr(goal.map, field))
        setattr(goal.map, field, [shape(each, f"{field}[{index}]") for index, each in shapes])
    if len(goal.start) == 2:
        goal.start_height += float(frame.shift[2])
    turn = Frame(frame.rotation)
    moves = {"start": frame, "goal": frame, "start_velocity": turn, "start_acceleration": turn}
    for field, move in moves.items():
        if len(values := getattr(goal, field)) in (2, 3):  # any other is refused later
            setattr(goal, field, _point(values, move, field))


def _point(values: Sequence[float], frame: Frame, field: str) -> list[float]:
    if len(values) == 2:
        check_level(frame, field)
    with np.errstate(invalid="ignore", over="ignore"):  # what is not finite is refused later
        return floats(frame.points(padded(np.array(values)))[: len(values)])


def _segment(
    segment: msg.PolynomialSegment, frame: Frame, check: Callable[[], None]
) -> msg.PolynomialSegment:
    check()
    points = frame.points(points_from_messages(segment.control_points).reshape(-1, 3))
    return msg.PolynomialSegment(
        duration=segment.duration, control_points=points_to_messages(points)
    )


def _shape(shape: Shape, frame: Frame, field: str) -> Shape:
    size = shape.dimension
    if size == 2:
        check_level(frame, field)
    rotation, shift = frame.rotation[:size, :size], frame.shift[:size]
    if isinstance(shape, Ellipsoid):
        form = np.diag(shape.radii)
        if not np.allclose(rotation @ form @ rotation.T, form, rtol=0, atol=1e-9):
            cause = "is an ellipsoid whose axes would not lie along those of the node's frame"
            raise GoalError(field, cause, _WRONG_FRAME)
        return Ellipsoid(rotation @ shape.center + shift, shape.radii)
    if isinstance(shape, Polytope):
        normals, offsets = shape.A, shape.b
    elif _is_unturned(frame):
        return Box(shape.min + shift, shape.max + shift)
    elif (shape.min == shape.max).any():
        raise GoalError(field, "is a flat box, which cannot be turned", _WRONG_FRAME)
    else:
        normals = np.vstack([np.eye(size), -np.eye(size)])
        offsets = np.append(shape.max, -shape.min)
    turned = normals @ rotation.T
    return Polytope(turned, offsets + turned @ shift)
