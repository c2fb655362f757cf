"""The stream of setpoints. It has a thread, a node and so a clock of its own."""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Transform, Twist
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.pilot import GUARD
from stl_admm_planner.execution.settings import Setpoint
from stl_admm_planner.ros.context import POLL
from stl_admm_planner.ros.stamps import now_of, seconds_of, stamp_of
from stl_admm_planner.ros.wire import BODY
from stl_admm_planner.runtime.arrays import Floats

PERIOD = 0.02  # seconds
# MAVROS forwards a point from a timer with this period, which the next message restarts. So it
# must be under PERIOD, and not 0, at which that timer would spin.
TIME_FROM_START = 0.005  # seconds
# The times of all the setpoints that no new course can change any more.
_SETTLED = np.arange(TIME_FROM_START, GUARD, PERIOD).tolist()

Source = Callable[[float], Setpoint]


def setpoints_to_message(setpoints: Sequence[Setpoint], header: Header) -> MultiDOFJointTrajectory:
    """They are PERIOD apart."""
    points = [_point(each, TIME_FROM_START + k * PERIOD) for k, each in enumerate(setpoints)]
    return MultiDOFJointTrajectory(header=header, joint_names=[BODY], points=points)


def _point(setpoint: Setpoint, time: float) -> MultiDOFJointTrajectoryPoint:
    """The yaw rate stays 0: MAVROS does not turn it from ENU to NED, so its sign would be wrong."""
    pose, velocity, acceleration = Transform(), Twist(), Twist()
    vectors = pose.translation, velocity.linear, acceleration.linear
    for vector, values in zip(vectors, setpoint[:3], strict=True):
        vector.x, vector.y, vector.z = values.tolist()
    pose.rotation.z, pose.rotation.w = math.sin(setpoint.yaw / 2), math.cos(setpoint.yaw / 2)
    return MultiDOFJointTrajectoryPoint(
        transforms=[pose],
        velocities=[velocity],
        accelerations=[acceleration],
        time_from_start=Duration(nanosec=round(time * 1e9)),
    )


def setpoint_from_message(
    message: MultiDOFJointTrajectory, frame_id: str, index: int = 0
) -> tuple[float, Setpoint]:
    """One point, and the time that it is for. Raises InputError."""
    if message.header.frame_id != frame_id:
        raise InputError("frame_id", f"'{message.header.frame_id}' is not '{frame_id}'")
    point = message.points[index] if message.points else MultiDOFJointTrajectoryPoint()
    if not (point.transforms and point.velocities and point.accelerations):
        raise InputError("points", "each needs a transform, a velocity and an acceleration")
    pose, turn = point.transforms[0], point.transforms[0].rotation
    parts = pose.translation, point.velocities[0].linear, point.accelerations[0].linear
    position, velocity, acceleration = np.array([[each.x, each.y, each.z] for each in parts])
    if not np.isfinite([*position, *velocity, *acceleration, turn.z, turn.w]).all():
        raise InputError("points", "one is not finite")
    time = seconds_of(message.header.stamp) + seconds_of(point.time_from_start)
    return time, Setpoint(position, velocity, acceleration, 2 * math.atan2(turn.z, turn.w))


class Stream:
    """Publishes what its source gives, on `setpoints`. `tick` is called before each, on its thread.

    With `is_lockstep` a message has every setpoint that is settled, which saves round trips.

    Attributes:
        source: None is silence.
        frame_id: Of the setpoints.
        last: The newest setpoint.
    """

    def __init__(self, owner: Node, tick: Callable[[float], None], is_lockstep: bool) -> None:
        self._times = _SETTLED if is_lockstep else _SETTLED[:1]
        self.source: Source | None = None
        self.last: Setpoint | None = None
        self.frame_id, self._tick = "", tick
        self._node = Node(
            f"_{owner.get_name()}_stream",
            namespace=owner.get_namespace(),
            use_global_arguments=False,  # or it would take its owner's name
            cli_args=["--ros-args", "-r", f"/clock:={owner.resolve_topic_name('/clock')}"],
            parameter_overrides=[owner.get_parameter("use_sim_time")],
            start_parameter_services=False,
            enable_rosout=False,
        )
        topic = owner.resolve_topic_name("setpoints")
        self._publisher = self._node.create_publisher(MultiDOFJointTrajectory, topic, 10)
        self._node.create_timer(PERIOD, self._send)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._spin, name="stream", daemon=True)
        self._thread.start()

    def now(self) -> float:
        """It runs on while the owner is busy, even in simulated time."""
        return now_of(self._node)

    def hold(self, position: Floats, yaw: float) -> None:
        self.last = held = Setpoint(position, np.zeros(3), np.zeros(3), yaw)
        self.source = lambda _: held

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._node.destroy_node()

    def _spin(self) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self._node)
        while not self._closing.is_set():
            executor.spin_once(POLL)

    def _send(self) -> None:
        self._tick(now := self.now())
        if (source := self.source) is not None:
            header = Header(frame_id=self.frame_id, stamp=stamp_of(now))
            setpoints = [source(now + ahead) for ahead in self._times]
            self.last = setpoints[0]
            self._publisher.publish(setpoints_to_message(setpoints, header))
