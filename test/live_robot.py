"""An executor and a planner in other processes, with the test as their robot and their clock."""

import contextlib
import sys
import time
from dataclasses import replace

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point
from live_server import COMMAND, GIVE_UP, ROOT, in_namespace, running
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stl_admm_planner import Box, Limits, Scenario
from stl_admm_planner.action import ExecuteMission, PlanMission
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.executor_messages import mission_from_scenario
from stl_admm_planner.ros.executor_planner import PLANS
from stl_admm_planner.ros.executor_stream import PERIOD, setpoint_from_message
from stl_admm_planner.ros.frames import FrameSender
from stl_admm_planner.ros.stamps import stamp_of

STAGED = [sys.executable, str(ROOT / "test" / "staged_executor.py")]
SPEED, ACCELERATION = 2.0, 3.0
HALL = Scenario(
    task="F A",
    start=(1, 2),
    workspace=Box((0, 0), (12, 4)),
    regions={"A": Box((10, 1), (11.5, 3))},
    radius=0.3,
    limits=Limits(velocity=SPEED, acceleration=ACCELERATION),
    robustness="spatial",
)


class Robot:
    """It is always at its last setpoint, and time moves on when the next one has come."""

    def __init__(self, node, planner, executor):
        self.node, self.planner, self.executor = node, planner, executor
        self.to_map = Frame.turned(2.0, np.array([3.0, -1.0, 0.5]))
        self.now, self.has_odometry, self.stream, self.feedback = 0.0, True, [], []
        self.stamp_of_transform = lambda now: now
        self.position, self._ticked = self.to_map.inverse().points(np.array([1.0, 2.0, 1.0])), 0.0
        self._clock = node.create_publisher(Clock, "clock", 10)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self.maps = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._frames = FrameSender(node)
        node.create_subscription(MultiDOFJointTrajectory, "setpoints", self._follow, 10)
        self.plans, self.reports = [], []
        node.create_subscription(PlanMission.Result, "plans", self.plans.append, PLANS)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._note_reports, 10)
        self.client = ActionClient(node, ExecuteMission, "execute_mission")
        self.planning = ActionClient(node, PlanMission, "plan_mission")
        self.until(lambda: self.client.server_is_ready() and self.planning.server_is_ready())
        self.until(lambda: self.stream)
        self.wait(0.5)  # the clock ran free until now, and may have been ahead of the stream
        # Only then has the executor itself found the planner, the odometry and the transform.
        self.until(lambda: self.reports_of("executor", DiagnosticStatus.OK))
        self.reports.clear()

    @property
    def place(self):
        return self.to_map.points(self.position)

    @property
    def speed(self):
        return np.linalg.norm(self.stream[-1][1].velocity)

    def reports_of(self, node, level=None):
        """The diagnostics of the "planner" or the "executor"."""
        name = f"{self.node.get_namespace()}/stl_admm_{node}"
        return [each for each in self.reports if each.name == name and level in (None, each.level)]

    def until(self, condition):
        deadline = time.monotonic() + GIVE_UP
        while not condition():
            assert time.monotonic() < deadline
            assert self.executor.poll() in (None, 0)
            if time.monotonic() > self._ticked + 0.1:  # a tick may be lost
                self._tick(0 if self.stream else PERIOD)
            rclpy.spin_once(self.node, timeout_sec=0.05)

    def wait(self, seconds):
        end = self.now + seconds
        self.until(lambda: self.now >= end)

    def answer(self, future):
        self.until(future.done)
        return future.result()

    def call(self, name, kind=Trigger, **fields):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        return self.answer(client.call_async(kind.Request(**fields)))

    def deliver(self, topic, message):
        """Return once both nodes have it. The clock is quick, and would not wait for DDS."""
        self.until(lambda: topic.get_subscription_count() >= 2)
        topic.publish(message)
        self.until(lambda: topic.wait_for_all_acked(Duration(seconds=0.1)))

    def send(self, goal):
        self.feedback = heard = []
        return self.answer(self.client.send_goal_async(goal, lambda m: heard.append(m.feedback)))

    def take_off(self, scenario=HALL, on_live_map=False):
        """Send a mission to the hall's far end, and return once it is well under way."""
        near = Box((0.5, 1), (2, 3)) if self.place[0] > 6 else scenario.regions["A"]
        goal = mission_from_scenario(replace(scenario, regions={**scenario.regions, "A": near}))
        goal.map.use_node_map = on_live_map
        handle = self.send(goal)
        ended = handle.get_result_async()
        self.until(lambda: self.speed > 1 or ended.done())
        assert not ended.done(), ended.result()
        return handle, ended

    def _tick(self, step):
        self.now, self._ticked = self.now + step, time.monotonic()
        stamp = stamp_of(self.now)
        self._frames.send("map", "odom", self.to_map, stamp_of(self.stamp_of_transform(self.now)))
        self._clock.publish(Clock(clock=stamp))
        if self.has_odometry:
            message = Odometry(header=Header(frame_id="odom", stamp=stamp))
            message.pose.pose.position = Point(**dict(zip("xyz", self.position, strict=True)))
            self._odometry.publish(message)

    def _note_reports(self, message):
        self.reports.extend(message.status)

    def _follow(self, message):
        self.stream.append(setpoint_from_message(message, "odom"))
        self.position = self.stream[-1][1].position
        if self.stream[-1][0] > self.now:
            self._tick(PERIOD)


@contextlib.contextmanager
def flying(name):
    options = [*in_namespace(name), "-r", f"/clock:=/{name}/clock", "-p", "use_sim_time:=true"]
    own = ["-p", f"regions_file:={ROOT / 'examples' / 'stlcg.yaml'}"]
    own += ["-p", "lockstep:=true", "-p", "patience:=4.0"]
    remaps = ["-r", f"/tf:=/{name}/tf"]
    node = rclpy.create_node("robot", namespace=name, cli_args=["--ros-args", *remaps])
    with (
        running(*COMMAND, "serve", *options, *remaps) as planner,
        running(*STAGED, "execute", *options, *remaps, *own) as executor,
    ):
        yield Robot(node, planner, executor)
    node.destroy_node()
