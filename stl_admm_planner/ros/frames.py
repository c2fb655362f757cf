"""Reads and sends the transforms on /tf and /tf_static."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.ros.refusals import GoalError, Unheard
from stl_admm_planner.ros.stamps import seconds_of
from stl_admm_planner.ros.tf_message import tf_message_type

_DEPTH = 100  # as in tf2_ros, since many publishers share each topic
_MOVING = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)  # matches any
_STATIC = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_TILT = 1e-4  # radians that still count as level
_NO_TYPE = "tf2_msgs is not installed"
_WRONG_FRAME = PlanMission.Result.WRONG_FRAME


class Frames:
    """The latest transform of each frame. Any thread may look one up.

    With a `clock`, a transform is no newer than the time at which its stamp first came.
    """

    def __init__(self, node: Node, clock: Callable[[], float] = lambda: inf) -> None:
        self._clock = clock
        self._renewed: dict[str, float] = {}  # by child, for those that are not static
        self._links: dict[str, TransformStamped] = {}  # by child
        if (kind := tf_message_type()) is not None:
            node.create_subscription(kind, "/tf", self._receive_moving, _MOVING)
            node.create_subscription(kind, "/tf_static", self._receive_static, _STATIC)

    def lookup(self, target: str, source: str, field: str = "frame_id") -> Frame:
        """Takes points in `source` to `target`. An empty `source` is the target.

        Raises a GoalError that blames `field`.
        """
        if _name(source) in ("", _name(target)):
            return Frame()
        links = self._links.copy()
        up, down = (_ancestry(links, each, field) for each in (source, target))
        if (shared := next((each for each in up if each in down), None)) is None:
            why = f"their trees end at '{up[-1]}' and '{down[-1]}'" if links else "none has come"
            cause = (
                f"the frame is '{source}', and no transform on /tf or /tf_static joins it to "
                f"'{target}': {why if tf_message_type() else _NO_TYPE}"
            )
            raise Unheard(field, cause, _WRONG_FRAME)
        rise, fall = (_climb(links, each[: each.index(shared)], field) for each in (up, down))
        return rise.then(fall.inverse())

    def renewed(self, target: str, source: str) -> float:
        """The time of the oldest transform between two joined frames. Static ones never age."""
        links = self._links.copy()
        up, down = (set(_ancestry(links, each, "frame_id")) for each in (source or target, target))
        return min((self._renewed.get(child, inf) for child in up ^ down), default=inf)

    def root_of(self, frame_id: str) -> str:
        """The frame at the top of its tree, which is the one that stands still."""
        return _ancestry(self._links.copy(), frame_id, "frame_id")[-1]

    def _receive_static(self, message: Any) -> None:
        for link in message.transforms:
            child = _name(link.child_frame_id)
            self._links[child] = link
            self._renewed.pop(child, None)

    def _receive_moving(self, message: Any) -> None:
        """AMCL and slam_toolbox post-date theirs. Without scans, the latter repeats its stamp."""
        for link in message.transforms:
            child, stamp = _name(link.child_frame_id), link.header.stamp
            if child not in self._renewed or stamp != self._links[child].header.stamp:
                self._renewed[child] = min(seconds_of(stamp), self._clock())
            self._links[child] = link


class FrameSender:
    """Publishes on /tf, as a localiser does."""

    def __init__(self, node: Node) -> None:
        if (kind := tf_message_type()) is None:
            raise InputError("/tf", _NO_TYPE)
        self._kind, self._topic = kind, node.create_publisher(kind, "/tf", _DEPTH)

    def send(self, parent: str, child: str, frame: Frame, stamp: Time) -> None:
        """`frame` takes points in `child` to `parent`."""
        link = link_of(parent, child, frame, stamp)
        self._topic.publish(self._kind(transforms=[link]))


def link_of(parent: str, child: str, frame: Frame, stamp: Time) -> TransformStamped:
    shift = dict(zip("xyz", map(float, frame.shift), strict=True))
    turn = dict(zip("xyzw", Rotation.from_matrix(frame.rotation).as_quat().tolist(), strict=True))
    return TransformStamped(
        header=Header(frame_id=parent, stamp=stamp),
        child_frame_id=child,
        transform=Transform(translation=Vector3(**shift), rotation=Quaternion(**turn)),
    )


def check_level(frame: Frame, field: str) -> None:
    """What is 2-D has no meaning in a frame whose z points another way."""
    if np.abs(frame.rotation[2] - (0, 0, 1)).max() > _TILT:
        raise GoalError(field, "is 2-D, but its frame is tilted against the node's", _WRONG_FRAME)


def _name(frame_id: str) -> str:
    return frame_id.removeprefix("/")  # tf2 drops the slash that ROS 1 wrote


def _ancestry(links: dict[str, TransformStamped], frame_id: str, field: str) -> list[str]:
    names = [_name(frame_id)]
    while names[-1] in links:
        if (parent := _name(links[names[-1]].header.frame_id)) in names:
            raise GoalError(field, f"the transforms form a loop through '{parent}'", _WRONG_FRAME)
        names.append(parent)
    return names


def _climb(links: dict[str, TransformStamped], children: list[str], field: str) -> Frame:
    frame = Frame()
    for child in children:
        shift, turn = links[child].transform.translation, links[child].transform.rotation
        values = np.array([shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w])
        if not ((np.abs(values) <= LARGEST).all() and abs(values[3:] @ values[3:] - 1) < 0.01):
            cause = f"the transform of '{child}' is not finite, or its quaternion is not a unit"
            raise GoalError(field, cause, _WRONG_FRAME)
        frame = frame.then(Frame(Rotation.from_quat(values[3:]).as_matrix(), values[:3]))
    return frame
