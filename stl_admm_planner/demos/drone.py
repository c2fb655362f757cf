"""The simulated drone. It follows `setpoints`, and between missions flies each `trajectory`."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA, Empty, Header
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker

from stl_admm_planner.demos.senses import ExactSenses, RoughSenses
from stl_admm_planner.demos.shared_clock import SharedClock
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.settings import Setpoint
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.scenario_file import load_scenario
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.ros.context import LATCHED, POLL, noted_signals, ros_context
from stl_admm_planner.ros.executor_messages import EXECUTE
from stl_admm_planner.ros.executor_stream import setpoint_from_message
from stl_admm_planner.ros.geometry import points_from_messages, trajectory_to_message
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.stamps import seconds_of, stamp_of
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_TRACK_SEGMENTS
from stl_admm_planner.sim.quadrotor import STEP, Quadrotor
from stl_admm_planner.validation import check_track

_PERIOD = 0.04  # real seconds between two reports on a trajectory; each tick wakes every node
_SILENCE = 10.0  # real seconds without setpoints, after which the stream is taken to have ended
_REACH = 0.1  # seconds by which a setpoint is extrapolated at most
_UNDER_WAY = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING)
_COLOR = ColorRGBA(r=1.0, g=0.75, b=0.1, a=1.0)
_HUBS = [Point(x=x, y=y) for x in (-0.25, 0.25) for y in (-0.25, 0.25)]  # in marker sizes


class DroneNode(Node):
    """With `use_sim_time` it is the source of /clock, which then waits for each setpoint."""

    def __init__(self, clock: SharedClock, namespace: str = "", color: ColorRGBA = _COLOR) -> None:
        # As an argument of this node's own, it comes before the namespace of the process.
        super().__init__(
            "drone", cli_args=["--ros-args", "-r", f"__ns:={namespace}"] if namespace else None
        )
        self._shared, self._color = clock, color
        self._frame = declare(self, "frame_id", "map", "The frame of the map and of trajectories.")
        start = declare(self, "start", [0.0, 0.0, 1.0], "Metres: where the drone first hovers.")
        about = "Metres across the marker."
        self._size = declare(self, "marker_size", 0.4, about, span=(0.01, 100.0))
        about = "Simulated seconds in a real one, while it flies."
        self._speed = declare(self, "speed", 1.0, about, span=(0.01, 1000.0))
        about = "A 2-D scenario file to explore, with rough sensors and wind. Empty means neither."
        world = declare(self, "world", "", about)
        seed = declare(self, "seed", 0, "Of the noise, drift and wind.", span=(0, 2**31 - 1))
        if len(start) != 3 or not np.isfinite(start).all():
            raise InputError("start", "must be three finite coordinates")
        self._quadrotor = Quadrotor(start)
        self._simulated = self.get_parameter("use_sim_time").value
        self.steps, self._free_since = 0, time.time()  # its start, or the end of its last mission
        self._first_stamp = self._now()
        self._senses = ExactSenses(self._frame)
        if world:
            self._senses = RoughSenses(self, self._frame, load_scenario(world), seed)
        self._due = self._reported = self._drawn = self._heard = 0.0  # by time.monotonic
        self._setpoints: list[tuple[float, Setpoint]] = []  # the newest message's
        self._is_moving = False
        self._has_taken_off = False  # in this mission, whose waits are then part of the flight
        # An executor streams even between missions. A trajectory may take the drone from it then.
        self._is_executor_idle = self._has_left_stream = False
        self._log: deque[tuple[float, Floats, Floats]] = deque(maxlen=MAX_TRACK_SEGMENTS)
        self._take_off = Header()
        if self._simulated:
            clock.join(self, self)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._marker = self.create_publisher(Marker, "drone", 1)
        self._flown = self.create_publisher(PolynomialTrajectory, "flown", LATCHED)
        self._commanded = self.create_publisher(PolynomialTrajectory, "commanded", LATCHED)
        self._take_off_topic = self.create_publisher(Header, "take_off", LATCHED)
        self._listening = self.create_publisher(Empty, "listening", LATCHED)
        self.create_subscription(PolynomialTrajectory, "trajectory", self._follow, LATCHED)
        self._stream = self.resolve_topic_name("setpoints")
        self.create_subscription(MultiDOFJointTrajectory, "setpoints", self._take_setpoint, 1)
        status = f"{self.resolve_topic_name(EXECUTE)}/_action/status"
        self.create_subscription(GoalStatusArray, status, self._note_missions, LATCHED)
        self.create_service(Trigger, "publish_flown", self._publish_log)
        self.get_logger().info(f"Hovering. Flights run at up to {self._speed:g} times real time.")
        if self._speed != 1 and not self._simulated:
            self.get_logger().warning("Without use_sim_time, setpoints are flown in real time.")

    @property
    def is_under_way(self) -> bool:
        return self._is_moving or self._has_taken_off

    def advance(self) -> float:
        """Take the steps that are due, and report. Returns the real seconds until the next."""
        began = time.monotonic()
        self._due = max(self._due, began - POLL)  # a slow machine falls behind, and owes nothing
        if self._setpoints and self._has_stream_ended(began - self._heard):
            self._setpoints = []
        if self._setpoints:
            return self._advance_on_stream(began)
        if began >= max(self._due, self._reported + _PERIOD):
            while self._due <= time.monotonic() < began + _PERIOD and self._shared.lets_step(self):
                self._step()
                # A hover keeps to real time, which leaves the processor to the planner.
                self._due += STEP / (self._speed if self._quadrotor.flying else 1.0)
            self._report(began)
        return max(self._due, self._reported + _PERIOD) - time.monotonic()

    def _has_stream_ended(self, silence: float) -> bool:
        return silence > _SILENCE or (silence > POLL and not self.count_publishers(self._stream))

    def _advance_on_stream(self, began: float) -> float:
        before = self.steps
        while began >= self._due and (given := self._setpoint_for(now := self._now())):
            self._steer(now, *given)
            self._due += STEP / (self._speed if self._shared.is_hurried else 1.0)
        # /clock is best-effort, so a tick may be lost.
        if self.steps > before or began > self._reported + POLL:
            self._report(began)
        return self._due - time.monotonic() if self._setpoint_for(self._now()) else POLL

    def _setpoint_for(self, now: float) -> tuple[float, Setpoint] | None:
        """Simulated time waits for it, and real time makes do with the last."""
        if not self._shared.lets_step(self):
            return None
        ahead = (each for each in self._setpoints if each[0] >= now - STEP / 2)
        return next(ahead, None if self._simulated else self._setpoints[-1])

    def _steer(self, now: float, when: float, setpoint: Setpoint) -> None:
        frame, late = self._senses.to_map(), min(max(now - when, -_REACH), _REACH)
        position = frame.points(setpoint.position + late * setpoint.velocity)
        velocity, acceleration = frame.vectors(np.array(setpoint[1:3]))
        if velocity.any() and not self._is_moving:
            self._announce_take_off()
            self.get_logger().info("Flying the setpoints.")
        self._is_moving = bool(velocity.any())
        self._has_taken_off |= self._is_moving and not self._is_executor_idle
        self._senses.flown += STEP * self._is_moving
        self._log.append((now, self._quadrotor.position.copy(), position))
        placed = Setpoint(position, velocity, acceleration, setpoint.yaw + frame.yaw)
        self._quadrotor.steer(placed, self._senses.wind(now))
        self.steps += 1

    def _now(self) -> float:
        return self.steps * STEP if self._simulated else time.time()

    def _note_missions(self, message: GoalStatusArray, info: dict[str, Any]) -> None:
        is_idle = not any(each.status in _UNDER_WAY for each in message.status_list)
        if is_idle and not self._is_executor_idle:
            self._free_since = max(self._free_since, info["source_timestamp"] / 1e9)
        self._is_executor_idle = is_idle
        self._has_left_stream &= self._is_executor_idle
        self._has_taken_off &= not self._is_executor_idle

    def _take_setpoint(self, message: MultiDOFJointTrajectory) -> None:
        if self._has_left_stream:
            return
        try:
            indices, frame_id = range(len(message.points) or 1), self._senses.frame_id
            setpoints = [setpoint_from_message(message, frame_id, index) for index in indices]
        except InputError as error:
            self.get_logger().error(f"Ignored a setpoint. {error}", throttle_duration_sec=2.0)
            return
        if not self._heard:
            self._listening.publish(Empty())
        self._setpoints, self._heard = setpoints, time.monotonic()

    def _follow(self, message: PolynomialTrajectory, info: dict[str, Any]) -> None:
        if self._setpoints and not self._is_executor_idle:
            return
        stamp, sent = seconds_of(message.header.stamp), info["source_timestamp"] / 1e9
        try:
            # Simulated time begins anew with the drone, so there only the time of sending tells.
            if 0 < stamp < self._first_stamp or 0 < sent < self._free_since:
                raise InputError("stamp", "it is from before the drone started, or from a mission")
            if message.header.frame_id != self._frame:
                raise InputError("frame_id", f"'{message.header.frame_id}' is not '{self._frame}'")
            points = [points_from_messages(each.control_points) for each in message.segments]
            curve = Trajectory(points, [each.duration for each in message.segments])
            check_track("segments", curve, 3)
        except InputError as error:
            self.get_logger().error(f"Ignored a trajectory. {error}")
            return
        self._setpoints, self._has_left_stream = [], self._is_executor_idle
        was_flying = self._quadrotor.flying
        self._quadrotor.follow(curve, stamp - self._now())
        self._announce(was_flying)
        self.get_logger().info(f"Flying a trajectory of {curve.duration:.1f} s.")

    def _step(self) -> None:
        was_flying = self._quadrotor.flying
        self._quadrotor.step()
        self.steps += 1
        self._announce(was_flying)

    def _announce(self, was_flying: bool) -> None:
        """Publish the beginning or the end of a trajectory's flight."""
        if self._quadrotor.flying and not was_flying:
            self._announce_take_off()
        elif was_flying and not self._quadrotor.flying:
            self._flown.publish(trajectory_to_message(self._quadrotor.track(), self._take_off))

    def _announce_take_off(self) -> None:
        self._take_off = Header(frame_id=self._frame, stamp=stamp_of(self._now()))
        self._take_off_topic.publish(self._take_off)

    def _publish_log(self, *_: object) -> Trigger.Response:
        """A stream has no end, so its track is published on request."""
        if len(self._log) < 2:
            return Trigger.Response(success=False, message="no setpoints have been followed")
        times, *tracks = map(np.array, zip(*self._log, strict=True))
        self._log.clear()
        header = Header(frame_id=self._frame, stamp=stamp_of(times[0]))
        for topic, points in zip((self._flown, self._commanded), tracks, strict=True):
            line = Trajectory(np.stack([points[:-1], points[1:]], axis=1), np.diff(times))
            topic.publish(trajectory_to_message(line, header))
        return Trigger.Response(success=True)

    def _report(self, began: float) -> None:
        state, now, self._reported = self._quadrotor.state, self._now(), began
        attitude = Rotation.from_quat(state["q"])
        odometry = Odometry(child_frame_id="base_link")
        header, twist = odometry.header, odometry.twist.twist
        header.frame_id, header.stamp = self._senses.frame_id, stamp_of(now)
        drifted = _turned(state["q"], -self._senses.to_map().yaw)
        odometry.pose.pose = _pose(self._senses.sense(now, state["x"]), drifted)
        twist.linear = _fill(Vector3, state["v"] @ attitude.as_matrix())  # in the body
        twist.angular = _fill(Vector3, state["w"])
        self._shared.tick()
        self._odometry.publish(odometry)
        if began >= self._drawn + _PERIOD and self._marker.get_subscription_count():
            self._drawn = began
            self._draw(_pose(state["x"], state["q"]))

    def _draw(self, pose: Pose) -> None:
        self._marker.publish(
            Marker(
                header=Header(frame_id=self._frame),
                ns="drone",
                type=Marker.SPHERE_LIST,
                pose=pose,
                points=[Point(x=hub.x * self._size, y=hub.y * self._size) for hub in _HUBS],
                scale=Vector3(x=self._size / 2, y=self._size / 2, z=self._size / 8),
                color=self._color,
            )
        )


def _pose(position: Floats, quaternion: Floats) -> Pose:
    return Pose(position=_fill(Point, position), orientation=_fill(Quaternion, quaternion))


def _turned(quaternion: Floats, yaw: float) -> Floats:
    """About the world's z."""
    x, y, z, w = quaternion
    return math.cos(yaw / 2) * quaternion + math.sin(yaw / 2) * np.array([-y, x, w, -z])


def _fill(kind: Any, values: Floats) -> Any:
    return kind(**dict(zip("xyzw", values.tolist(), strict=False)))


def run(ros_arguments: Sequence[str]) -> int:
    """Run the node until SIGINT or SIGTERM."""
    signals = noted_signals()
    with ros_context(ros_arguments):
        fly([DroneNode(SharedClock())], signals)
    return 0


def fly(drones: Sequence[DroneNode], signals: list[int]) -> None:
    executor = SingleThreadedExecutor()
    for drone in drones:
        executor.add_node(drone)
    while not signals:
        executor.spin_once(max(min(POLL, *(drone.advance() for drone in drones)), 0.0))
    for drone in drones:
        drone.destroy_node()
