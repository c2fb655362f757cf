"""The simulated drone. It flies whatever is published on `trajectory`."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.ros.context import LATCHED, POLL, noted_signals, ros_context
from stl_admm_planner.ros.geometry import points_from_messages, trajectory_to_message
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.sim.quadrotor import STEP, Quadrotor
from stl_admm_planner.validation import check_track

_PERIOD = 0.04  # real seconds between two reports; every tick of /clock wakes every node
_COLOR = ColorRGBA(r=1.0, g=0.75, b=0.1, a=1.0)
_HUBS = [Point(x=x, y=y) for x in (-0.25, 0.25) for y in (-0.25, 0.25)]  # in marker sizes


class DroneNode(Node):
    """With `use_sim_time` it is the simulator, and so the source of /clock."""

    def __init__(self) -> None:
        super().__init__("drone")
        self._frame = declare(self, "frame_id", "map", "The frame of trajectories and odometry.")
        start = declare(self, "start", [0.0, 0.0, 1.0], "Metres: where the drone first hovers.")
        self._size = declare(
            self, "marker_size", 0.4, "Metres across the marker.", span=(0.01, 100.0)
        )
        self._speed = declare(
            self,
            "speed",
            1.0,
            "Simulated seconds in a real one, while it flies.",
            span=(0.01, 1000.0),
        )
        if len(start) != 3 or not np.isfinite(start).all():
            raise InputError("start", "must be three finite coordinates")
        self._quadrotor = Quadrotor(start)
        self._simulated = self.get_parameter("use_sim_time").value
        self._nanoseconds = 0
        self._due = time.monotonic()  # of the next step
        self._take_off = Header()
        self._clock_topic = self.create_publisher(Clock, "/clock", 10) if self._simulated else None
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._marker = self.create_publisher(Marker, "drone", 1)
        self._flown = self.create_publisher(PolynomialTrajectory, "flown", LATCHED)
        self._take_off_topic = self.create_publisher(Header, "take_off", LATCHED)
        self.create_subscription(PolynomialTrajectory, "trajectory", self._follow, LATCHED)
        self.get_logger().info(f"Hovering. Flights run at up to {self._speed:g} times real time.")

    def advance(self) -> float:
        """Take the steps that are due, and report. Returns the real seconds until the next."""
        began = time.monotonic()
        self._due = max(self._due, began - POLL)  # a slow machine falls behind, and owes nothing
        while self._due <= time.monotonic() < began + _PERIOD:
            self._step()
            # A hover keeps to real time, which leaves the processor to the planner.
            self._due += STEP / (self._speed if self._quadrotor.flying else 1.0)
        self._report()
        return min(max(max(self._due, began + _PERIOD) - time.monotonic(), 0.0), POLL)

    def _now(self) -> Time:
        return Time(nanoseconds=self._nanoseconds) if self._simulated else self.get_clock().now()

    def _follow(self, message: PolynomialTrajectory) -> None:
        try:
            if message.header.frame_id != self._frame:
                raise InputError("frame_id", f"'{message.header.frame_id}' is not '{self._frame}'")
            points = [points_from_messages(each.control_points) for each in message.segments]
            curve = Trajectory(points, [each.duration for each in message.segments])
            check_track("segments", curve, 3)
        except InputError as error:
            self.get_logger().error(f"Ignored a trajectory. {error}")
            return
        delay = (Time.from_msg(message.header.stamp).nanoseconds - self._now().nanoseconds) / 1e9
        was_flying = self._quadrotor.flying
        self._quadrotor.follow(curve, delay)
        self._announce(was_flying)
        self.get_logger().info(f"Flying a trajectory of {curve.duration:.1f} s.")

    def _step(self) -> None:
        was_flying = self._quadrotor.flying
        self._quadrotor.step()
        self._nanoseconds += round(STEP * 1e9)
        self._announce(was_flying)

    def _announce(self, was_flying: bool) -> None:
        """Publish the beginning or the end of a flight."""
        if self._quadrotor.flying and not was_flying:
            self._take_off = Header(frame_id=self._frame, stamp=self._now().to_msg())
            self._take_off_topic.publish(self._take_off)
        elif was_flying and not self._quadrotor.flying:
            self._flown.publish(trajectory_to_message(self._quadrotor.track(), self._take_off))

    def _report(self) -> None:
        state, stamp = self._quadrotor.state, self._now().to_msg()
        if self._clock_topic is not None:
            self._clock_topic.publish(Clock(clock=stamp))
        pose = Pose(position=_fill(Point, state["x"]), orientation=_fill(Quaternion, state["q"]))
        odometry = Odometry(
            header=Header(frame_id=self._frame, stamp=stamp), child_frame_id="base_link"
        )
        odometry.pose.pose = pose
        velocity = Rotation.from_quat(state["q"]).apply(state["v"], inverse=True)  # in the body
        odometry.twist.twist = Twist(
            linear=_fill(Vector3, velocity), angular=_fill(Vector3, state["w"])
        )
        self._odometry.publish(odometry)
        self._marker.publish(
            Marker(
                header=Header(frame_id=self._frame),
                ns="drone",
                type=Marker.SPHERE_LIST,
                pose=pose,
                points=[Point(x=hub.x * self._size, y=hub.y * self._size) for hub in _HUBS],
                scale=Vector3(x=self._size / 2, y=self._size / 2, z=self._size / 8),
                color=_COLOR,
            )
        )


def _fill(kind: Any, values: Floats) -> Any:
    return kind(**dict(zip("xyzw", values.tolist(), strict=False)))


def run(ros_arguments: Sequence[str]) -> int:
    """Run the node until SIGINT or SIGTERM."""
    signals = noted_signals()
    with ros_context(ros_arguments):
        node = DroneNode()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not signals:
            # Sleep apart from the spin, which the node's own /clock would wake at once.
            time.sleep(node.advance())
            for _ in range(3):  # the clock, a trajectory and a service call may all be waiting
                executor.spin_once(0)
        node.destroy_node()
    return 0
