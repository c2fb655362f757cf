"""The gaps between the executor's setpoints, in real time, while plans and maps keep it busy.

Run `python -m benchmarks.stream_gaps [--seconds N]`. A gap is between the times at which DDS
took two messages from the executor, so delays in this process do not count.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.qos import QoSProfile
from trajectory_msgs.msg import MultiDOFJointTrajectory

from benchmarks.loopback import serving, stay_on_loopback
from benchmarks.map_updates import warehouse
from stl_admm_planner import Box, Limits, Scenario
from stl_admm_planner.action import ExecuteMission, PlanMission
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.ros.context import LATCHED, POLL, ros_context
from stl_admm_planner.ros.executor_messages import EXECUTE, mission_from_scenario
from stl_admm_planner.ros.executor_stream import PERIOD
from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.ros.stamps import seconds_of

_CELLS = 2000  # along a side of the map
_MAP_PERIOD = 1.0  # seconds, as from SLAM
_AHEAD = 6.0  # seconds along the plan at which a cell is blocked
_TARGET = 0.1  # seconds
_GIVE_UP = 900.0  # seconds; long enough to compile the kernels
_STOPS = {"A": (57, 1.5), "B": (57, 56.5), "C": (1.2, 56.5), "D": (29.2, 34.5)}
_TOUR = Scenario(
    task=" & ".join(f"F {name}" for name in _STOPS),
    start=(1.2, 1.5),
    regions={name: Box(np.subtract(at, 0.8), np.add(at, 0.8)) for name, at in _STOPS.items()},
    radius=0.3,
    limits=Limits(velocity=2.0, acceleration=3.0),
    robustness="spatial",
)


class _Robot:
    """It is always at its last setpoint, and notes when each was sent."""

    def __init__(self, node: Node) -> None:
        self._node, self._pose = node, Odometry()
        self._pose.header.frame_id, at = "map", self._pose.pose.pose.position
        at.x, at.y = map(float, _TOUR.start)
        self._grid = grid_to_message(warehouse(_CELLS, _CELLS))
        self.sent: list[float] = []
        self.beats: list[float] = []
        self.plans: list[tuple[float, Trajectory]] = []
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._maps = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._maps.publish(self._grid)
        node.create_timer(PERIOD, self._report)
        every = QoSProfile(depth=1000)
        node.create_subscription(MultiDOFJointTrajectory, "setpoints", self._follow, every)
        node.create_subscription(PlanMission.Result, "plans", self._note_plan, every)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._note_beat, every)
        self.client = ActionClient(node, ExecuteMission, EXECUTE)

    def until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + _GIVE_UP
        while not condition():
            if time.monotonic() > deadline:
                raise SystemExit("The nodes do not answer.")
            rclpy.spin_once(self._node, timeout_sec=POLL)

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def block_the_plan(self) -> None:
        began, plan = self.plans[-1]
        column, row = (
            plan(time.time() - began + _AHEAD)[:2] // self._grid.info.resolution
        ).tolist()
        self._grid.data[int(row) * _CELLS + int(column)] = 100
        self._maps.publish(self._grid)

    def _report(self) -> None:
        self._pose.header.stamp = self._node.get_clock().now().to_msg()
        self._odometry.publish(self._pose)

    def _follow(self, message: MultiDOFJointTrajectory, info: dict[str, Any]) -> None:
        self.sent.append(info["source_timestamp"] / 1e9)
        at, to = self._pose.pose.pose.position, message.points[0].transforms[0].translation
        at.x, at.y, at.z = to.x, to.y, to.z

    def _note_plan(self, result: PlanMission.Result) -> None:
        if result.error_code == result.NONE:
            began = seconds_of(result.trajectory.header.stamp)
            self.plans.append((began, trajectory_from_message(result.trajectory)))

    def _note_beat(self, message: DiagnosticArray, info: dict[str, Any]) -> None:
        if message.status[0].name.endswith("/stl_admm_planner"):
            self.beats.append(info["source_timestamp"] / 1e9)


@contextlib.contextmanager
def _executing(namespace: str) -> Iterator[None]:
    command = [sys.executable, "-m", "stl_admm_planner.cli", "execute", "--ros-args"]
    with subprocess.Popen([*command, "-r", f"__ns:={namespace}", "--log-level", "warn"]) as node:
        try:
            yield
        finally:
            node.kill()


def _measure(robot: _Robot, seconds: float) -> bool:
    """Print the figures, and return whether they meet the target."""
    robot.until(lambda: robot.sent and robot.beats and robot.client.server_is_ready())
    marks = [len(robot.sent)]
    robot.wait(seconds / 4)
    marks.append(len(robot.sent))
    goal = mission_from_scenario(replace(_TOUR, map=None))
    goal.map.use_node_map = True
    robot.until((accepted := robot.client.send_goal_async(goal)).done)
    ended = accepted.result().get_result_async()
    robot.until(lambda: robot.plans or ended.done())
    marks.append(len(robot.sent))
    maps = 0
    while maps < seconds / _MAP_PERIOD and not ended.done():
        robot.block_the_plan()
        robot.wait(_MAP_PERIOD)
        maps += 1
    if ended.done():
        raise SystemExit(f"The mission ended early: {ended.result().result.error_msg}")
    marks.append(len(robot.sent))
    print(f"{'gaps, ms':14}{'count':>6}{'median':>8}{'99%':>8}{'worst':>8}")
    gaps = 1e3 * np.diff(robot.sent, prepend=robot.sent[0])
    for name, some in zip(
        ("idle", "first plan", "changing maps"), np.split(gaps, marks)[1:4], strict=True
    ):
        figures = "".join(f"{each:8.1f}" for each in np.percentile(some, (50, 99, 100)))
        print(f"{name:14}{len(some):6}{figures}")
    print(f"{maps} maps and {len(robot.plans)} plans")
    print(f"at most {np.diff(robot.beats).max():.2f} s between the planner's diagnostics")
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    return bool(gaps[marks[0] :].max() <= 1e3 * _TARGET)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40.0, help="of flight")
    arguments, namespace = parser.parse_args(), f"/gaps_{os.getpid()}"
    stay_on_loopback()
    with ros_context([]), serving(namespace), _executing(namespace):
        return 0 if _measure(_Robot(Node("robot", namespace=namespace)), arguments.seconds) else 1


if __name__ == "__main__":
    sys.exit(main())
