"""Goals for an executor that shares the planner. Its robot is always at its last setpoint."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random
from typing import Any

from action_msgs.msg import GoalStatus
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stl_admm_planner.action import ExecuteMission
from stl_admm_planner.certificate.moving import traffic_faults
from stl_admm_planner.execution.monitor import TaskMonitor
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Box, Ellipsoid
from stl_admm_planner.ros.executor_messages import EXECUTE, Result, mission_from_scenario
from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.scenario import Limits, Scenario

ROBOT = "robot"  # the executor's namespace, within the planner's
_PERIOD = 0.02  # seconds between two messages of odometry
_STATES = {Result.NONE: GoalStatus.STATUS_SUCCEEDED, Result.CANCELLED: GoalStatus.STATUS_CANCELED}
_HOP = Scenario(
    task="F There",
    start=(0.0, 0.0),
    workspace=Box((-3, -3), (3, 3)),
    moving_obstacles=[Moving(Ellipsoid((0, -2), 0.2), [[0, 0, 0], [2, 0, 4]])],
    radius=0.2,
    limits=Limits(velocity=2.0, acceleration=6.0),
    robustness="spatial",
)


class Flights:
    """`until` spins the node until a condition holds.

    Attributes:
        codes: The error code of each goal.
        faults: What went wrong.
    """

    def __init__(self, node: Node, until: Callable[[str, Callable[[], Any]], None]) -> None:
        self.codes: list[int] = []
        self.faults: list[str] = []
        self._node, self._until, self._pose = node, until, Odometry()
        self._pose.header.frame_id, self._pose.pose.pose.position.x = "map", -1.0
        self._is_moving = False
        self._client = ActionClient(node, ExecuteMission, f"{ROBOT}/{EXECUTE}")
        self._odometry = node.create_publisher(Odometry, f"{ROBOT}/odom", 1)
        node.create_subscription(MultiDOFJointTrajectory, f"{ROBOT}/setpoints", self._follow, 1)
        node.create_timer(_PERIOD, self._report)

    def fly(self, random: Random) -> None:
        """Hop across the way of something that moves. The three kinds of goal take turns."""
        code = (Result.NONE, Result.CANCELLED, Result.INVALID_GOAL)[len(self.codes) % 3]
        x = 1.5 if self._pose.pose.pose.position.x < 0 else -1.5
        mission = replace(_HOP, regions={"There": Ellipsoid((x, random.uniform(-1, 1)), 0.5)})
        goal = mission_from_scenario(mission)
        goal.task = "F Nowhere" if code == Result.INVALID_GOAL else goal.task
        self._until("the executor", self._client.server_is_ready)
        self._until("a flight to be accepted", (sent := self._client.send_goal_async(goal)).done)
        ended = sent.result().get_result_async()
        if code == Result.CANCELLED:
            self._until("a take-off", lambda: self._is_moving or ended.done())
            sent.result().cancel_goal_async()
        self._until("a flight to end", ended.done)
        self.codes.append(ended.result().result.error_code)
        faults = _faults(mission, code, ended.result().status, ended.result().result)
        self.faults += [f"flight {len(self.codes)} {fault}" for fault in faults]

    def _report(self) -> None:
        self._pose.header.stamp = self._node.get_clock().now().to_msg()
        self._odometry.publish(self._pose)

    def _follow(self, message: MultiDOFJointTrajectory) -> None:
        at, point = self._pose.pose.pose.position, message.points[0]
        to, speed = point.transforms[0].translation, point.velocities[0].linear
        at.x, at.y, self._is_moving = to.x, to.y, bool(speed.x or speed.y)


def _faults(mission: Scenario, code: int, status: int, result: Result) -> Iterator[str]:
    if (result.error_code, status) != (code, _STATES.get(code, GoalStatus.STATUS_ABORTED)):
        yield f"got code {result.error_code} and status {status}, not {code}: {result.error_msg}"
    elif code == Result.NONE:
        track = trajectory_from_message(result.flown)
        if not TaskMonitor(mission).is_met(track):
            yield "missed its task"
        # The executor's tolerance is half the radius.
        yield from traffic_faults(replace(mission, radius=mission.radius / 2), track)
