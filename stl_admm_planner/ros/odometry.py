"""Where the robot is, for goals that start from odometry."""

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from stl_admm_planner.action import PlanMission
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.ros.context import NEWEST
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.goals import State
from stl_admm_planner.ros.parameters import SECONDS, declare
from stl_admm_planner.ros.refusals import GoalError, Unheard
from stl_admm_planner.ros.stamps import now_of, seconds_of

_NO_ODOMETRY = PlanMission.Result.NO_ODOMETRY


class LatestOdometry:
    """Subscribes to `odom`, and decodes a message only when a goal needs it."""

    def __init__(self, node: Node, frame_id: str, frames: Frames) -> None:
        about = "Seconds. The oldest odometry that a goal may start from."
        declare(node, "odometry_timeout", 1.0, about, span=SECONDS, read_only=False)
        self._node, self._frame_id, self._frames = node, frame_id, frames
        self._topic = node.resolve_topic_name("odom")
        self._data: bytes | None = None
        node.create_subscription(Odometry, "odom", self._receive, NEWEST, raw=True)

    def get(self) -> State:
        """Raises GoalError."""
        if (data := self._data) is None:
            raise Unheard("start_from_odometry", f"none has come on {self._topic}", _NO_ODOMETRY)
        message = deserialize_message(data, Odometry)
        frame = self._frames.lookup(self._frame_id, message.header.frame_id, self._topic)
        limit = self._node.get_parameter("odometry_timeout").value
        age = now_of(self._node) - seconds_of(message.header.stamp)
        if abs(age) > limit:
            cause = (
                f"the latest on {self._topic} is {abs(age):.3g} s {'old' if age > 0 else 'ahead'}, "
                f"and odometry_timeout is {limit:g} s. If it is live, check use_sim_time"
            )
            raise GoalError("start_from_odometry", cause, _NO_ODOMETRY)
        return _state(message, self._topic, frame)

    def _receive(self, data: bytes) -> None:
        self._data = data


def _state(message: Odometry, topic: str, frame: Frame) -> State:
    pose, twist = message.pose.pose, message.twist.twist
    parts = pose.position, twist.linear, pose.orientation
    position, velocity, axis = values = np.array([[each.x, each.y, each.z] for each in parts])
    w = pose.orientation.w
    if not (np.abs([*values.ravel(), w]) <= LARGEST).all():
        raise GoalError(topic, f"is not finite, or is past {LARGEST:g}", _NO_ODOMETRY)
    # The twist is in the child frame. Some sources name the fixed frame there, and need no turn.
    if not message.child_frame_id or message.child_frame_id != message.header.frame_id:
        if not (square := axis @ axis + w * w):
            raise GoalError(topic, "has an orientation of all zeros", _NO_ODOMETRY)
        velocity = velocity + 2 * np.cross(axis, np.cross(axis, velocity) + w * velocity) / square
    return State(tuple(frame.points(position).tolist()), tuple(frame.vectors(velocity).tolist()))
