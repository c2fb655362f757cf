"""Times ros/wire.py against the plain way, in which rclpy converts one object for each point."""

import statistics
import time
from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped, Transform, Twist, Vector3
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.serialization import serialize_message
from rclpy.time import Time
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from stl_admm_planner import Trajectory
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.ros import wire
from stl_admm_planner.runtime.arrays import Floats

_TURNS = 5


def plain_path(curve: Trajectory, header: Header, height: float, times: Floats) -> Path:
    start, poses = Time.from_msg(header.stamp), []
    for since, (x, y, z) in zip(times, wire.lifted(curve(times), height).tolist(), strict=True):
        own = Header(frame_id=header.frame_id, stamp=(start + _duration(since)).to_msg())
        poses.append(PoseStamped(header=own, pose=Pose(position=Point(x=x, y=y, z=z))))
    return Path(header=header, poses=poses)


def plain_multi_dof(
    curve: Trajectory, header: Header, height: float, times: Floats
) -> MultiDOFJointTrajectory:
    states = wire.lifted(curve(times), height), padded(curve(times, 1)), padded(curve(times, 2))
    vectors = ([Vector3(x=x, y=y, z=z) for x, y, z in each.tolist()] for each in states)
    points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=position)],
            velocities=[Twist(linear=velocity)],
            accelerations=[Twist(linear=acceleration)],
            time_from_start=_duration(since).to_msg(),
        )
        for since, position, velocity, acceleration in zip(times, *vectors, strict=True)
    ]
    return MultiDOFJointTrajectory(header=header, joint_names=[wire.BODY], points=points)


def plain_markers(drawings: Sequence[wire.Drawing]) -> MarkerArray:
    markers = [deepcopy(marker) for marker, _ in drawings]
    for marker, (_, points) in zip(markers, drawings, strict=True):
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
    return MarkerArray(markers=markers)


def _duration(seconds: float) -> Duration:
    return Duration(nanoseconds=round(seconds * 1e9))


def _milliseconds(work: Callable[[], object]) -> float:
    spans = []
    for _ in range(_TURNS):
        began = time.thread_time()
        work()
        spans.append(time.thread_time() - began)
    return 1e3 * statistics.median(spans)


def _row(name: str, spliced: Callable[..., bytes], plain: Callable[..., object], *given) -> str:
    ours, message = _milliseconds(partial(spliced, *given)), plain(*given)
    building = _milliseconds(partial(plain, *given))
    converting = _milliseconds(partial(serialize_message, message))
    return f"| {name} | {ours:.1f} | {building + converting:.0f} | {converting:.0f} |"


def main() -> None:
    random, header = np.random.default_rng(0), Header(frame_id="map")
    print("| Message | From arrays | From objects | Of that, in one call |\n|---|---|---|---|")
    for seconds in (30, 360):
        curve = Trajectory(random.random((seconds, 6, 3)), np.ones(seconds))
        given = curve, header, 0.0, wire.sample_times(curve, 0.05)
        print(_row(f"`path`, {seconds} s of flight", wire.path_bytes, plain_path, *given))
        name = f"`multi_dof_trajectory`, {seconds} s"
        print(_row(name, wire.multi_dof_bytes, plain_multi_dof, *given))
    mesh = wire.Drawing(Marker(header=header), random.random((60_000, 3)))
    print(_row("A marker of 20,000 triangles", wire.markers_bytes, plain_markers, [mesh]))


if __name__ == "__main__":
    main()
