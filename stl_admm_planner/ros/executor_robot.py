"""What the executor hears of the robot."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.ros.context import NEWEST
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.stamps import seconds_of
from stl_admm_planner.runtime.arrays import Floats


class Pose(NamedTuple):
    stamp: float
    frame_id: str
    position: Floats
    yaw: float


class Robot:
    """Subscribes to `odom`. `timeout` is the age in seconds at which odometry is stale."""

    def __init__(
        self, node: Node, frames: Frames, frame_id: str, clock: Callable[[], float], timeout: float
    ) -> None:
        self._frames, self._frame_id, self._clock, self._timeout = frames, frame_id, clock, timeout
        about = "Seconds that a transform on /tf may age before the robot stops. 0 is for ever."
        self._transform_timeout = declare(
            node, "transform_timeout", 2.0, about, span=(0.0, LARGEST)
        )
        self._topic = node.resolve_topic_name("odom")
        self._message: Odometry | None = None
        node.create_subscription(Odometry, "odom", self._receive, NEWEST)

    def pose(self) -> Pose:
        """Raises InputError, unless there is recent odometry."""
        if (message := self._message) is None:
            raise InputError(self._topic, "no odometry has come")
        stamp, at, q = (
            message.header.stamp,
            message.pose.pose.position,
            message.pose.pose.orientation,
        )
        if abs(age := self._clock() - seconds_of(stamp)) > self._timeout:
            cause = f"is {abs(age):.3g} s {'old' if age > 0 else 'ahead'}"
            raise InputError(self._topic, f"{cause}. If it is live, check use_sim_time")
        if not all(abs(each) <= LARGEST for each in (at.x, at.y, at.z, q.x, q.y, q.z, q.w)):
            raise InputError(self._topic, f"is not finite, or is past {LARGEST:g}")
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
        return Pose(seconds_of(stamp), message.header.frame_id, np.array([at.x, at.y, at.z]), yaw)

    def localiser(self, pose: Pose) -> Frame:
        """From the odometry's frame to the map's. Raises InputError."""
        frame = self._frames.lookup(self._frame_id, pose.frame_id, self._topic)
        age = self._clock() - self._frames.renewed(self._frame_id, pose.frame_id)
        if 0 < self._transform_timeout < age:
            cause = (
                f"the localiser has stopped: the transform from '{self._frame_id}' to "
                f"'{pose.frame_id}' is over {self._transform_timeout:g} s old"
            )
            raise InputError("", cause)
        return frame

    def _receive(self, message: Odometry) -> None:
        self._message = message
