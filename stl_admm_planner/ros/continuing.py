"""The parts of a goal that continue a mission."""

from collections.abc import Callable

from builtin_interfaces.msg import Time

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.ros.geometry import points_from_messages
from stl_admm_planner.validation import check_track

_BILLION = 10**9
SLIP = 1e-3  # seconds by which two stamps for one moment may differ


def read_track(
    message: msg.PolynomialTrajectory, field: str, dimension: int, check: Callable[[], None]
) -> Trajectory | None:
    """None if it has no segments. A 2-D mission drops z, so odometry can be given as it comes."""
    if not message.segments:
        return None
    if message.dimension not in (0, dimension, 3):
        raise InputError(field, f"is {message.dimension}-D, but the mission is {dimension}-D")
    counts = {len(each.control_points) for each in message.segments}
    if len(counts) > 1 or 0 in counts:
        raise InputError(field, "its segments need control points, and the same number each")
    points = []
    for segment in message.segments:
        check()
        points.append(points_from_messages(segment.control_points)[:, :dimension])
    track = Trajectory(points, [each.duration for each in message.segments])
    check_track(field, track, dimension)
    return track


def start_stamp(goal: PlanMission.Goal, elapsed: float) -> Time | None:
    """When the plan starts, if the goal says. A stamped `flown`, `elapsed` s long, ends then."""
    asked, began = _nanoseconds(goal.header.stamp), _nanoseconds(goal.flown.header.stamp)
    if not (began and elapsed):
        return goal.header.stamp if asked else None
    ends = began + round(elapsed * _BILLION)
    if not 0 <= ends < 2**31 * _BILLION:
        raise InputError("flown", "ends at a time that no stamp can hold")
    if asked and abs(gap := (asked - ends) / _BILLION) > SLIP:
        cause = f"is {abs(gap):.4g} s {'after' if gap > 0 else 'before'} the end of flown"
        raise InputError("header.stamp", f"{cause}; leave it zero to start there")
    return Time(sec=ends // _BILLION, nanosec=ends % _BILLION)


def _nanoseconds(stamp: Time) -> int:
    return int(stamp.sec * _BILLION + stamp.nanosec)
