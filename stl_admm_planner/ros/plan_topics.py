"""The topics that a robot follows: the node's own, and those in each team member's namespace."""

from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.publisher import Publisher
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.parameters import SECONDS, declare
from stl_admm_planner.ros.wire import multi_dof_bytes, path_bytes, sample_times
from stl_admm_planner.runtime.size_limits import MAX_ROBOTS

_TYPES = {
    "trajectory": PolynomialTrajectory,
    "multi_dof_trajectory": MultiDOFJointTrajectory,
    "path": Path,
}


class PlanTopics:
    """A robot is named by its namespace, which is empty for the node's own."""

    def __init__(self, node: Node) -> None:
        about = "Seconds between the samples of `path` and `multi_dof_trajectory`."
        declare(node, "path_period", 0.05, about, span=SECONDS, read_only=False)
        self._node = node
        self._own = self._advertise("")
        self._members: dict[str, list[Publisher]] = {}  # the least recently used first

    def prepare(self, curve: Trajectory, message: PolynomialTrajectory, height: float) -> list[Any]:
        """A message for each topic. This takes long, and any thread may do it."""
        times = sample_times(curve, self._node.get_parameter("path_period").value)
        sampled = (
            each(curve, message.header, height, times) for each in (multi_dof_bytes, path_bytes)
        )
        return [message, *sampled]

    def publish(self, robot: str, messages: list[Any]) -> None:
        if robot:
            self._members[robot] = self._members.pop(robot, []) or self._advertise(f"{robot}/")
        if len(self._members) > MAX_ROBOTS:
            for publisher in self._members.pop(next(iter(self._members))):
                self._node.destroy_publisher(publisher)
        for publisher, message in zip(self._members.get(robot, self._own), messages, strict=True):
            publisher.publish(message)

    def _advertise(self, prefix: str) -> list[Publisher]:
        create = self._node.create_publisher
        return [create(kind, prefix + name, LATCHED) for name, kind in _TYPES.items()]
